# The quick study, and the defaults of every other. docs/harness.md explains each key.
study: quick
title: Quick study
datasets: [ml-2016]
seeds: [0]
tolerance: 0.5
ranks: []
center: false
svd_methods: [auto, fast-pca, randqb-ei, baseline, svds]
methods:
  - adaptive-cf
  - released-cf
  - rmf
  - libmf
  - svd-model
  - fast-svt
  - neumf
  - global-mean
  - biases
  - bayesian-cf
ranking_methods: [ranking-cf, popular, pure-svd-tuned, ease-tuned]
method_files: []
cutoffs: [20]
metrics: [ndcg, recall, coverage]
tuning_metric: ndcg@20
reference: []
significance_test: t-test
probes: [] # also called diagnostics
threads: 1
exclusive: false
claims: false
replace: false
budget: {seconds: 600, memory_mb: 8000}
data_dir: data
sources: {}
svd_seeds: []
one_seed: []
time_limits: {}
parameters: {}
variants: {}
overrides: {}
