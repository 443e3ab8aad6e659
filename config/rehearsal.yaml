# The paper's study, with synthetic stand-ins for two of its data sets: `make rehearsal`.
study: rehearsal
title: Rehearsal of the paper's study, with two synthetic stand-ins
work: paper
exclusive: true # as the jobs that it shares with the paper's study
datasets: [ml-latest-small, synthetic-hetrec2011, book-crossing, synthetic-ml-20m]
rating_split: random # the paper's 90/5/5
claims: true
diagnostics: [theorem, curve]
svd_methods: [fast-pca, randqb-ei, svds, baseline]
methods: [adaptive-cf, released-cf, rmf, libmf, svd-model, fast-svt, neumf, global-mean, biases]
ranking_methods: []
seeds: [0, 1, 2]
svd_seeds: [0, 1, 2]
budget: {seconds: 40000, memory_mb: 10000} # the paper's own limit of time
overrides: # jobs of minutes take one seed
  book-crossing: {svd_seeds: [0]}
  synthetic-ml-20m: {seeds: [0], svd_seeds: [0]}
