# The next click of a new session: `make sessions`.
study: sessions
title: The next click of a new session
datasets: [diginetica, yoochoose, tmall]
seeds: [0]
cutoffs: [20]
metrics: [hit_rate, mrr]
tuning_metric: mrr@20
budget: {seconds: 900, memory_mb: 16000}
svd_methods: []
methods: []
ranking_methods: [ranking-cf, popular, personal-frequency-tuned, markov-tuned, pctm-tuned, stan-tuned]
