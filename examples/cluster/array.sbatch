#!/bin/sh
# Eight seeds as a Slurm job array. From this folder, on a file system that the nodes share:
#
#   id=$(sbatch --parsable array.sbatch | cut -d';' -f1)
#   sbatch --dependency="afterany:$id" --wrap "ptml merge records/$id/*.json"
#
#SBATCH --job-name=ptml
#SBATCH --array=1-8
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=01:00:00
set -eu
records=records/$SLURM_ARRAY_JOB_ID
mkdir -p "$records"

# Both limits lie below Slurm's, so that ptml stops itself and records the estimate that it has.
ptml run job.ptml --threads "$SLURM_CPUS_PER_TASK" --memory 3G --timeout 3400 \
  --seed "$SLURM_ARRAY_TASK_ID" --record "$records/$SLURM_ARRAY_TASK_ID.json"
