# `make benchmark`: the headline speed ratios, on synthetic data, against those of results/extended.
study: benchmark
title: Headline speed ratios, on synthetic data
datasets: [synthetic-hetrec]
rating_split: random # the paper's 90/5/5
exclusive: true
svd_methods: [auto, fast-pca, randqb-ei, baseline, baseline-float32, svds, sklearn, gram]
methods: [libmf, bayesian-cf]
ranking_methods: []
variants:
  baseline-float32: {method: baseline, parameters: {dtype: float32}, label: "Alg. 3 in plain SciPy, float32"}
parameters:
  libmf: {rank: 64, learning_rate: 0.1, epochs: 30}
