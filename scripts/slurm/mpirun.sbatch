#!/bin/bash
# Runs pardal under Open MPI's mpirun. Before the time limit it saves, and the job goes back into
# the queue.
#
#   MPI only:  sbatch --nodes=2 --ntasks-per-node=32 mpirun.sbatch cv data.h5 -o cv.h5
#   hybrid:    sbatch --nodes=2 --ntasks-per-node=4 --cpus-per-task=8 mpirun.sbatch cv data.h5 -o cv.h5
#
# PARDAL names the program. SLURM's signal never reaches mpirun's ranks, so it goes to this shell
# (B:), which passes it on.
#SBATCH --job-name=pardal
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# Only a fit can continue. Any other command that is stopped would only start again.
resume=()
for word in "$@"; do
    case $word in
    solve | path | cv) resume=(--resume) && break ;;
    predict | verify | info | generate | help) break ;;
    esac
done

export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# mpirun ignores --cpus-per-task when it binds ranks.
placement=(-n "${SLURM_NTASKS:-1}" --map-by "slot:PE=$OMP_NUM_THREADS")
# PE counts cores, but SLURM's CPUs may be hardware threads. Then there are too few cores.
mpirun "${placement[@]}" true &>/dev/null || placement+=(--use-hwthread-cpus)
mpirun "${placement[@]}" "${PARDAL:-pardal}" "$@" "${resume[@]}" &
launcher=$!
trap 'signalled=1; kill -USR1 "$launcher"' USR1
while
    signalled=
    wait "$launcher"
    status=$?
    [[ $signalled ]]
do :; done

if ((status == 75 && ${#resume[@]} && ${SLURM_RESTART_COUNT:-0} < ${PARDAL_MOST_RESTARTS:-20})); then
    # The last task of an array has the array's own SLURM_JOB_ID, which stands for every task.
    job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
