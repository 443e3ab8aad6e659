# snakemake --profile profiles/slurm --configfile config/paper.yaml
executor: slurm
jobs: 50
latency-wait: 60
# Timed jobs get a node to themselves. Add slurm_partition and slurm_account as your site needs.
set-resources:
  run:
    slurm_extra: "'--exclusive'"
  probe:
    slurm_extra: "'--exclusive'"
