# A job array that outlives its time limit: each job saves, is requeued, and continues.
defaults:
  - submitit_slurm

partition: null      # the cluster's default
timeout_min: 60
cpus_per_task: 1     # simkm starts one worker for each
mem_gb: 4
signal_delay_s: 60   # the warning before the limit
max_num_timeout: 100 # requeues for each job
array_parallelism: 256
