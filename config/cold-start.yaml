# Item features and new items: `make cold-start`.
study: cold-start
title: Item features and new items
datasets:
  - beauty-cold
  - toys-cold
  - citeulike-cold
  - beauty-mixed
  - toys-mixed
  - citeulike-mixed
  - beauty-attributes
  - toys-attributes
  - ml-latest-small-cold
  - synthetic-text
seeds: [0]
cutoffs: [10, 20]
metrics: [ndcg, hit_rate]
reference: [ranking-cf, bayesian-cf]
budget: {seconds: 600, memory_mb: 8000}
svd_methods: []
methods: []
ranking_methods: [ranking-cf, random, content-knn-tuned, ials-features-tuned]
variants:
  # On two sets, samples of the whole grid end below this part on validation. It is tried whole.
  ials-features-dense:
    method: ials-features-tuned
    parameters:
      {regularization: [0.003, 0.01], feature_regularization: [0.1, 1.0], unobserved: [0.01, 0.03], factors: [256, 512]}
    label: iALS with features, tuned
  ranking-no-features: {method: ranking-cf, parameters: {features: false}, label: RankingCF without features}
  ranking-shuffled:
    {method: ranking-cf, parameters: {features: shuffled}, label: RankingCF with shuffled features}
  bayesian-no-features: {method: bayesian-cf, parameters: {features: false}, label: BayesianCF without features}
  bayesian-shuffled:
    {method: bayesian-cf, parameters: {features: shuffled}, label: BayesianCF with shuffled features}
overrides:
  toys-cold: &dense
    swap: {ials-features-tuned: ials-features-dense}
  toys-mixed: &mixed
    ranking_methods:
      [ranking-cf, ranking-no-features, ranking-shuffled, popular, content-knn-tuned, ials-features-tuned, hybrid-tuned]
  beauty-mixed: {<<: [*mixed, *dense]}
  citeulike-mixed: *mixed
  beauty-attributes: &next {ranking_methods: [ranking-cf, ranking-no-features]}
  toys-attributes: *next
  ml-latest-small-cold:
    ranking_methods: []
    methods: [bayesian-cf, bayesian-no-features, bayesian-shuffled, biases, content-ridge-tuned]
  synthetic-text: {ranking_methods: [ranking-cf, ranking-no-features]}
