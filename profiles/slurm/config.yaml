# snakemake --profile profiles/slurm --configfile config/paper.yaml
executor: slurm
jobs: 50
latency-wait: 60
# Timed jobs get a node to themselves. Add slurm_partition and slurm_account as your site needs.
set-resources:
  tune:
    slurm_extra: "'--exclusive'"
  fit:
    slurm_extra: "'--exclusive'"
  diagnostic:
    slurm_extra: "'--exclusive'"
