#!/bin/bash
# Takes the scaling benchmark's wall times in one allocation. Submit it from the top of the
# repository, with any options of scripts/scaling.sh:
#
#   sbatch --nodes=4 --ntasks-per-node=64 scripts/scaling/job.sbatch --data /scratch/me --output docs
#
# It launches by srun, with the plugin in SLURM_MPI_TYPE or else pmix. '--wall mpirun' overrides that.
#SBATCH --job-name=pardal-scaling
#SBATCH --time=02:00:00
#SBATCH --exclusive

# A node's first run fills its page cache, so each time is the median of three.
exec scripts/scaling.sh --wall srun --repeats 3 --program "${PARDAL_BUILD:-.build}/pardal" "$@"
