# The account, partition and limits for SLURM jobs.
# nlsw reads this file from the folder in which it is run. Every key is optional.

# account: my-project
# partition: compute
# qos: normal
# max_cores: 16          # per job
# max_memory_mb: 64000   # per job
# max_minutes: 720       # per job; longer cases go on in further jobs
# max_jobs: 20
# shard_minutes: 10      # work is split until a job takes about this long
