# The paper's whole study: `make paper`.
study: paper
title: Reproduction of "Efficient Model-Based Collaborative Filtering with Fast Adaptive PCA"
datasets: [ml-latest-small, hetrec2011, book-crossing, ml-20m]
seeds: [0, 1, 2]
svd_seeds: [0, 1, 2]
exclusive: true
claims: true
diagnostics: [theorem, kernels]
budget: {seconds: 420, memory_mb: 16000}
svd_methods: [auto, auto-2-threads, converged, fast-pca, randqb-ei, baseline, baseline-float32, svds, propack, sklearn, gram]
ranking_methods: []
methods:
  - adaptive-cf
  - released-cf
  - rmf
  - rmf-tuned
  - libmf
  - libmf-tuned
  - svd-model
  - svd-model-tuned
  - fast-svt
  - fast-svt-tuned
  - neumf
  - neumf-tuned
  - global-mean
  - biases
  - biases-tuned
  - surprise-tuned
  - cmfrec-tuned
  - myfm
  - myfm-implicit
  - bayesian-cf
variants:
  baseline-float32: {method: baseline, parameters: {dtype: float32}, label: "Alg. 3 in plain SciPy, float32"}
  auto-2-threads: {method: auto, threads: 2, label: "Block Lanczos, 2 threads (ours)"}
  fast-svt-100:
    {method: fast-svt-tuned, parameters: {most_rank: 100}, label: "Fast SVT, tuned up to rank 100"}
overrides:
  ml-latest-small: # small enough for myFM to search its rank
    swap: {myfm-implicit: myfm-implicit-tuned}
  book-crossing:
    # Alg. 3 takes up to 410 s here, so a timeout of svds must come late enough to settle its 6.7x.
    budget: {seconds: 2800}
    time_limits: {propack: 420}
    one_seed: [svds, converged] # svds takes over half an hour, and the other only gives k*
    # With small steps fast SVT goes on gaining a little beyond rank 200, for longer than the budget.
    swap: {fast-svt-tuned: fast-svt-100}
  hetrec2011: {budget: {seconds: 4000}}
  ml-20m:
    budget: {seconds: 40000} # the paper's own limit
    one_seed: [svds, converged]
