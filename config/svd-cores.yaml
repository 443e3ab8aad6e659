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
svd_methods: [auto, svds-tuned, propack-tuned, gram-tuned]
