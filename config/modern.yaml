# The paper's data, with tuned baselines, modern solvers and our models: `make modern`.
# It reuses the jobs that it shares with the paper's study.
study: modern
title: Tuned baselines, modern solvers and our models on the paper's data
work: paper
exclusive: true # as the jobs that it shares with the paper's study
datasets: [ml-latest-small, hetrec2011, book-crossing, ml-20m]
rating_split: random # the paper's 90/5/5
seeds: [0, 1, 2]
svd_seeds: [0, 1, 2]
diagnostics: [kernels]
budget: {seconds: 40000, memory_mb: 10000}
time_limits: {propack: 420}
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
    one_seed: [svds, converged] # svds takes over half an hour, and the other only gives k*
    # With small steps fast SVT goes on gaining a little beyond rank 200, for longer than the budget.
    swap: {fast-svt-tuned: fast-svt-100}
  ml-20m:
    seeds: [0]
    svd_seeds: [0]
    # A search that is cut short keeps its best trial. myFM's implicit features do not fit in memory.
    time_limits:
      {rmf-tuned: 3600, libmf-tuned: 3600, svd-model-tuned: 3600, fast-svt-tuned: 3600, neumf-tuned: 3600, surprise-tuned: 3600, cmfrec-tuned: 3600}
    swap: {myfm-implicit: myfm}
