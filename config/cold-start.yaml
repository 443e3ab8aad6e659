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
budget: {seconds: 240, memory_mb: 8000}
svd_methods: []
methods: []
ranking_methods: [ranking-cf, random, content-knn-tuned, ials-features-tuned]
variants:
  ranking-no-features: {method: ranking-cf, parameters: {features: false}, label: RankingCF without features}
  ranking-shuffled:
    {method: ranking-cf, parameters: {features: shuffled}, label: RankingCF with shuffled features}
  bayesian-no-features: {method: bayesian-cf, parameters: {features: false}, label: BayesianCF without features}
  bayesian-shuffled:
    {method: bayesian-cf, parameters: {features: shuffled}, label: BayesianCF with shuffled features}
overrides:
  beauty-mixed: &mixed
    ranking_methods:
      [ranking-cf, ranking-no-features, ranking-shuffled, popular, content-knn-tuned, ials-features-tuned, hybrid-tuned]
  toys-mixed: *mixed
  citeulike-mixed: *mixed
  beauty-attributes: &next {ranking_methods: [ranking-cf, ranking-no-features]}
  toys-attributes: *next
  ml-latest-small-cold:
    ranking_methods: []
    methods: [bayesian-cf, bayesian-no-features, bayesian-shuffled, biases, content-ridge-tuned]
  synthetic-text: {ranking_methods: [ranking-cf, ranking-no-features]}
