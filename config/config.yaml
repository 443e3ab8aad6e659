# The quick study, which every other overrides. docs/reference.md has each key, with its default.
study: quick
title: Quick study
datasets: [ml-2016]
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
