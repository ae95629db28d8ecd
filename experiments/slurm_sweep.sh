#!/bin/sh
# The sweep of critical_value_sweep.py as a Slurm array: one job for each n and censored fraction.
# Every D is read off the same samples, so D stays a list within each job.
#
#     experiments/slurm_sweep.sh hydra.launcher.partition=NAME [key=value...]
#
# Run it from a folder that the nodes share. If it is cut off, run it again: it continues.
set -eu
exec simkm run --multirun \
    study="$(dirname "$0")/critical_value_sweep.yaml" \
    n=50,200,1000 censored=0.2,0.5,0.8 \
    hydra/launcher=slurm hydra.launcher.timeout_min=30 hydra.launcher.mem_gb=2 \
    out=results/runs/slurm_sweep "$@"
