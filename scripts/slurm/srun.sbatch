#!/bin/bash
# Runs pardal under srun. Before the time limit it saves, and the job goes back into the queue.
#
#   MPI only:  sbatch --nodes=2 --ntasks-per-node=32 srun.sbatch cv data.h5 -o cv.h5
#   hybrid:    sbatch --nodes=2 --ntasks-per-node=4 --cpus-per-task=8 srun.sbatch cv data.h5 -o cv.h5
#
# PARDAL names the program, and SLURM_MPI_TYPE the plugin that 'srun --mpi=list' offers.
#SBATCH --job-name=pardal
#SBATCH --time=01:00:00
#SBATCH --signal=USR1@120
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
# srun does not inherit --cpus-per-task in SLURM 22.05.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$OMP_NUM_THREADS" \
    "${PARDAL:-pardal}" "$@" "${resume[@]}"
status=$?

if ((status == 75 && ${#resume[@]} && ${SLURM_RESTART_COUNT:-0} < ${PARDAL_MOST_RESTARTS:-20})); then
    # The last task of an array has the array's own SLURM_JOB_ID, which stands for every task.
    job=${SLURM_ARRAY_TASK_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
    scontrol requeue "${job:-$SLURM_JOB_ID}"
fi
exit "$status"
