# The next click of a new session: `make sessions`.
study: sessions
title: The next click of a new session
datasets: [diginetica, yoochoose]
seeds: [0]
cutoffs: [20]
metrics: [hit_rate, mrr]
tuning_metric: mrr@20
reference: next
budget: {seconds: 900, memory_mb: 16000}
svd_methods: []
methods: []
ranking_methods: [next, popular, markov-tuned, pctm-tuned, stan-tuned]
variants:
  next: {method: ranking-cf, parameters: {horizon: auto}, label: RankingCF (ours)}
