# The SVD at fixed ranks: `make svd`. pbmc3k and 20 Newsgroups have no download; docs/reference.md
# says where their files go.
study: svd
title: The truncated SVD at a fixed rank
datasets:
  [pbmc3k, newsgroups20, gowalla-normalized, gowalla-graph, pbmc3k-centred, synthetic-2m, synthetic-20m]
ranks: [10, 50, 100]
svd_seeds: [0, 1, 2]
one_seed: [primme-tuned, sklearn-tuned] # slow, and the fastest baseline in no case
budget: {seconds: 600, memory_mb: 16000}
methods: []
ranking_methods: []
diagnostics: [kernels]
svd_methods:
  [auto, auto-2-threads, auto-float64, svds-tuned, propack-tuned, primme-tuned, sklearn-tuned, gram-tuned]
variants:
  auto-2-threads: {method: auto, threads: 2, label: "Block Lanczos, 2 threads (ours)"}
  auto-float64: {method: auto, parameters: {rank_dtype: float64}, label: Block Lanczos in float64 (ours)}
overrides:
  pbmc3k-centred:
    ranks: [50]
    center: true
    diagnostics: [pca] # it needs 10 GB of disk for a while
    budget: {seconds: 1800}
    svd_methods: [adaptive-pca, sklearn-pca, sklearn-pca-tuned, irlba]
  synthetic-2m: &stand-in
    ranks: [100]
    svd_methods: [auto, auto-2-threads]
  synthetic-20m: *stand-in
