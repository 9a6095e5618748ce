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

export OMP_NUM_THREADS=${SLURM_CPUS_PER_TASK:-1}
# srun does not inherit --cpus-per-task in SLURM 22.05.
srun --mpi="${SLURM_MPI_TYPE:-pmix}" --cpus-per-task="$OMP_NUM_THREADS" \
    "${PARDAL:-pardal}" "$@" --resume
status=$?

if ((status == 75 && ${SLURM_RESTART_COUNT:-0} < ${PARDAL_MOST_RESTARTS:-20})); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
