"""The benchmark harness: the commands behind the Snakemake rules."""
