#!/bin/bash
# Usage: submit_jobs.sh PARDAL_ARGUMENT...
# Submits both batch scripts, MPI-only and hybrid. The first two get the warning of a time limit,
# for which they wait while the file "hold" exists.
set -eu
scripts=$(dirname "$0")/../../scripts/slurm

await() {
    until "$@"; do
        ((SECONDS < 240)) || { tail ./*.log >&2 && exit 1; }
        sleep 0.02
    done
}

queue_is_empty() {
    [[ -z $(squeue --noheader) ]]
}

for launcher in srun mpirun; do
    touch hold
    job=$(sbatch --parsable --ntasks=2 --output="$launcher-mpi.log" "$scripts/$launcher.sbatch" \
        "$@" --num-lambdas 400 -o "$launcher-mpi.h5")
    await test -e "$launcher-mpi.h5"
    # The same signal, to the same processes, as the script's --signal line asks for.
    target=()
    grep -q -e '--signal=B:USR1' "$scripts/$launcher.sbatch" && target=(--batch)
    scancel --signal=USR1 "${target[@]}" "$job"
    await grep -q 'stopped early' "$launcher-mpi.log"
    rm hold
done
for launcher in srun mpirun; do
    sbatch --ntasks=1 --cpus-per-task=2 --output="$launcher-hybrid.log" \
        "$scripts/$launcher.sbatch" "$@" --num-lambdas 3 -o "$launcher-hybrid.h5"
done
if srun --ntasks=2 --mpi=none "$PARDAL" "$@" &>plain.log; then exit 1; fi
await queue_is_empty

# A command typed at the prompt of 'srun --pty'. script(1) lends srun a terminal.
for plugin in none pmix; do
    typed=$(printf '%q ' "$PARDAL" "$@" --num-lambdas 3 -o "typed-$plugin.h5")
    echo "$typed; exit" | timeout 60 script --quiet --return "typed-$plugin.log" \
        --command "srun --ntasks=2 --mpi=$plugin --pty bash --norc -i"
done
