# The SVD at fixed ranks, with two cores on both sides: `make svd-cores`.
study: svd-cores
title: The truncated SVD on two cores
datasets: [pbmc3k, newsgroups20, gowalla-normalized, gowalla-graph]
ranks: [10, 50, 100]
svd_seeds: [0]
threads: 2
budget: {seconds: 600, memory_mb: 16000}
methods: []
ranking_methods: []
diagnostics: []
svd_methods: [auto, auto-float64, svds-tuned, propack-tuned, gram-tuned]
variants: # the matrices are float64, so this is what `adacf.svd(A, rank=k)` does with no option
  auto-float64: {method: auto, parameters: {rank_dtype: float64}, label: Block Lanczos in float64 (ours)}
