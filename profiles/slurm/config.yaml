# snakemake --profile profiles/slurm --configfile config/paper.yaml
executor: slurm
jobs: 50
latency-wait: 60
# A job first asks for what it is expected to need. Each retry asks for more, and the last for the
# whole budget. Add slurm_partition and slurm_account under default-resources as your site needs.
retries: 2
