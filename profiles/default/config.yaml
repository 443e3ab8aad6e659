__use_yte__: true
__definitions__:
  - from adacf.bench.workflow.scheduling import local_memory_mb
# After a kill, a plain rerun carries on. The workflow holds a lock of its own that cannot go stale.
rerun-incomplete: true
nolock: true
scheduler: greedy
# Snakemake's usual rate over a longer period, which wakes it far less often.
max-jobs-per-timespan: 6000/1m
resources:
  local_mb: ?local_memory_mb()
