# Next-item and next-basket prediction: `make sequential`. docs/datasets.md says where the files
# without a download go.
study: sequential
title: Next-item prediction
datasets: [beauty-5core, ml-1m-sequences]
seeds: [0]
cutoffs: [10, 20]
metrics: [ndcg, hit_rate, recall]
tuning_metric: ndcg@10
budget: {seconds: 2700, memory_mb: 16000}
svd_methods: []
methods: []
ranking_methods: [sasrec]
variants:
  sasrec-long: {method: sasrec, parameters: {length: 200, dropout: 0.2}, label: SASRec}
overrides:
  ml-1m-sequences:
    swap: {sasrec: sasrec-long}
