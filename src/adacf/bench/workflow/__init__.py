"""What runs a study under Snakemake: launching, progress, scheduling and a failed run's report."""
