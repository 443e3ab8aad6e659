# After a kill, a plain rerun carries on. The workflow holds a lock of its own that cannot go stale.
rerun-incomplete: true
nolock: true
scheduler: greedy
