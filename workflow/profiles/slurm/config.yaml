# The account, the partition and the limits are not set here: `nlsw init slurm` writes slurm.yaml.
executor: slurm
jobs: 1000
latency-wait: 90
keep-going: true
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 1
