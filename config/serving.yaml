# What RankingCF costs to serve and to update, beside implicit's ALS: `make serving`.
study: serving
title: The cost of serving RankingCF
datasets: [gowalla, ml-latest-small, ml-latest-small-by-time]
budget: {seconds: 1200, memory_mb: 8000}
diagnostics: [serving]
svd_methods: []
methods: []
ranking_methods: []
