#!/usr/bin/env bash
# A whole study inside one allocation, with a worker for each task on however many nodes:
#
#     sbatch --nodes=4 --ntasks-per-node=32 jobs/allocation.sbatch study=table1
#
# Submit it with syncstudy on PATH. The arguments are those of `syncstudy run`. After a requeue,
# whether SLURM's or this script's own near the time limit, it goes on from the store.
#SBATCH --job-name=syncstudy
#SBATCH --time=04:00:00
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --mem-per-cpu=2G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120

syncstudy run cluster=allocation "$@" &
driver=$!
trap 'kill -TERM $driver; wait $driver; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
trap 'kill -TERM $driver; wait $driver; exit' TERM
wait $driver
