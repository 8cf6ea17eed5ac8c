#!/usr/bin/env bash
# A small, long job for the driver, which submits and replaces its own worker jobs:
#
#     sbatch jobs/driver.sbatch study=table1 cluster.jobs=50 cluster.account=physics
#
# Submit it with syncstudy on PATH. The arguments are those of `syncstudy run`. After a requeue,
# whether SLURM's or this script's own near the time limit, it goes on from the store.
#SBATCH --job-name=syncstudy-driver
#SBATCH --time=24:00:00
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120

# The worker jobs must not inherit this job's size.
unset SLURM_MEM_PER_CPU SLURM_MEM_PER_NODE SLURM_CPUS_PER_TASK SLURM_CPU_BIND
syncstudy run cluster=slurm cluster.adaptive=true "$@" &
driver=$!
trap 'kill -TERM $driver; wait $driver; scontrol requeue "$SLURM_JOB_ID"; exit' USR1
trap 'kill -TERM $driver; wait $driver; exit' TERM
wait $driver
