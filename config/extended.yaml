# Beyond the paper: more real data for accuracy, and synthetic stand-ins for time and memory.
# The first three have no download; docs/reference.md says where their files go.
study: extended
title: Extended study
datasets:
  [filmtrust, movietweetings, jester, amazon-music, synthetic-hetrec, synthetic-1m, synthetic-2m, synthetic-20m]
rating_split: random # the paper's 90/5/5
seeds: [0, 1, 2]
svd_seeds: [0, 1, 2]
budget: {seconds: 900, memory_mb: 16000}
svd_methods: []
ranking_methods: []
methods:
  - adaptive-cf
  - global-mean
  - biases-tuned
  - libmf
  - libmf-tuned
  - surprise-tuned
  - cmfrec-tuned
  - myfm
  - myfm-implicit-tuned
  - bayesian-cf
  - bayesian-no-pca
  - bayesian-rank-5
variants:
  baseline-float32: {method: baseline, parameters: {dtype: float32}, label: "Alg. 3 in plain SciPy, float32"}
  auto-2-threads: {method: auto, threads: 2, label: "Block Lanczos, 2 threads (ours)"}
  bayesian-2-threads: {method: bayesian-cf, threads: 2, label: "BayesianCF, 2 threads (ours)"}
  bayesian-no-pca:
    {method: bayesian-cf, parameters: {pca_priors: false}, label: BayesianCF without PCA priors}
  bayesian-rank-5: {method: bayesian-cf, parameters: {fixed_rank: 5}, label: BayesianCF at rank 5}
parameters:
  libmf: {rank: 64, learning_rate: 0.1, epochs: 30} # the one fit that BayesianCF's cost is measured in
overrides:
  jester: # one fit of myFM takes ten minutes here, too long to search its rank
    swap: {myfm-implicit-tuned: myfm-implicit}
    budget: {seconds: 3600}
  amazon-music:
    seeds: [0]
    methods:
      [adaptive-cf, global-mean, biases-tuned, libmf, libmf-tuned, surprise-tuned, cmfrec-tuned, myfm, myfm-implicit-tuned, bayesian-cf]
  synthetic-hetrec:
    diagnostics: [kernels]
    svd_methods: [auto, auto-2-threads, fast-pca, randqb-ei, baseline, baseline-float32, svds, propack, sklearn, gram]
    methods: [adaptive-cf, rmf, libmf, bayesian-cf, bayesian-2-threads]
  synthetic-1m:
    svd_methods: [auto, converged, baseline, baseline-float32, gram]
    methods: [libmf, bayesian-cf]
  synthetic-2m:
    svd_methods: [auto, auto-2-threads, converged, baseline, baseline-float32]
    methods: [libmf, bayesian-cf, bayesian-2-threads]
  synthetic-20m:
    diagnostics: [kernels]
    svd_methods: [auto, auto-2-threads, converged, fast-pca, baseline, baseline-float32, svds, propack, sklearn]
    time_limits: {svds: 50, propack: 50, sklearn: 50} # enough to bound their ratio to ours
    methods: [adaptive-cf, rmf, libmf, bayesian-cf, bayesian-2-threads]
