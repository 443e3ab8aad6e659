# The paper's study: `make paper`.
study: paper
title: Reproduction of "Efficient Model-Based Collaborative Filtering with Fast Adaptive PCA"
datasets: [ml-latest-small, hetrec2011, book-crossing, ml-20m]
rating_split: random # the paper's 90/5/5
claims: true
exclusive: true # the claims are ratios of times, which jobs side by side would distort
diagnostics: [theorem, curve]
svd_methods: [fast-pca, randqb-ei, svds, baseline]
methods: [adaptive-cf, released-cf, rmf, libmf, svd-model, fast-svt, neumf, global-mean, biases]
ranking_methods: []
seeds: [0, 1, 2]
svd_seeds: [0, 1, 2]
budget: {seconds: 40000, memory_mb: 10000} # the paper's own limit of time
overrides: # jobs of minutes take one seed
  book-crossing: {svd_seeds: [0]}
  ml-20m: {seeds: [0], svd_seeds: [0]}
