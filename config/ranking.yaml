# Top-N recommendation: `make ranking`. FilmTrust and MovieTweetings have no download; docs/reference.md says
# where their files go.
study: ranking
title: Top-N recommendation
datasets:
  - ml-latest-small
  - filmtrust
  - movietweetings
  - book-crossing
  - ml-latest-small-by-time
  - movietweetings-by-time
  - amazon-beauty
  - gowalla
  - amazon-cds
  - synthetic-2m
  - synthetic-20m
seeds: [0, 1, 2]
one_seed: [ranking-no-bands, ranking-no-network, ranking-no-learning, ranking-no-ratings, ranking-no-regression]
budget: {seconds: 3600, memory_mb: 16000}
# One trial of these can take minutes. A table says where the limit ended a search.
time_limits: {ials-tuned: 150, slim-tuned: 240, chebycf-tuned: 240}
svd_methods: []
methods: []
ranking_methods:
  - ranking-cf
  - popular-tuned
  - pure-svd-tuned
  - ease-tuned
  - item-knn-tuned
  - rp3beta-tuned
  - rp3beta-by-target
  - ials-tuned
  - chebycf-tuned
  - slim-tuned
  - bayesian-lists
  - adaptive-lists
  - ranking-no-bands
  - ranking-no-network
  - ranking-no-learning
  - ranking-no-ratings
  - ranking-no-regression
variants:
  # A whole search of iALS takes hours on the two large sets. These are its best points on
  # validation after a quarter of an hour, before it had tried more than 512 factors.
  ials-book-crossing:
    method: ials
    parameters: {factors: 512, regularization: 0.001, unobserved: 0.1}
    label: iALS, partly tuned
  ials-512:
    method: ials
    parameters: {factors: 512, regularization: 0.001, unobserved: 0.03}
    label: iALS, partly tuned
  # On ml-latest-small, 30 samples of EASE's grid miss its best point. This part is tried whole.
  ease-dense:
    method: ease-tuned
    parameters:
      {regularization: [64, 128, 256, 512, 1024], value_power: [0, 0.5, 1, 2, 3, 5], positives_only: false}
    label: EASE, tuned
  # One fit takes minutes on Book-Crossing. This penalty is the best there without the values.
  ease-book-crossing:
    method: ease-tuned
    parameters: {regularization: 64, value_power: [0.5, 1, 2], positives_only: false}
    label: EASE, partly tuned
  rp3beta-by-target:
    {method: rp3beta-tuned, parameters: {by_target: true}, label: "RP3beta pruned by target, tuned"}
  ranking-2-threads: {method: ranking-cf, threads: 2, label: "RankingCF, 2 threads (ours)"}
  ranking-no-bands: {method: ranking-cf, parameters: {without: bands}, label: RankingCF without spectral bands}
  ranking-no-network: {method: ranking-cf, parameters: {without: network}, label: RankingCF with a linear re-ranker}
  ranking-no-learning: {method: ranking-cf, parameters: {without: learning}, label: RankingCF without re-ranking}
  ranking-no-ratings: {method: ranking-cf, parameters: {without: ratings}, label: RankingCF blind to ratings}
  ranking-no-regression:
    {method: ranking-cf, parameters: {without: regression}, label: RankingCF without the regression}
  ranking-no-times: {method: ranking-cf, parameters: {without: times}, label: RankingCF blind to times}
overrides:
  ml-latest-small: # the searches of minutes take one seed
    time_limits: {ials-tuned: 540}
    swap: {ease-tuned: ease-dense}
    one_seed:
      - item-knn-tuned
      - slim-tuned
      - ranking-no-bands
      - ranking-no-network
      - ranking-no-learning
      - ranking-no-ratings
      - ranking-no-regression
  movietweetings:
    one_seed:
      - item-knn-tuned
      - chebycf-tuned
      - slim-tuned
      - ease-tuned
      - ranking-no-bands
      - ranking-no-network
      - ranking-no-learning
      - ranking-no-ratings
      - ranking-no-regression
  book-crossing:
    seeds: [0]
    time_limits: {slim-tuned: 600, chebycf-tuned: 600}
    swap: {ials-tuned: ials-book-crossing, ease-tuned: ease-book-crossing}
  ml-latest-small-by-time: &by-time
    seeds: [0] # every seed has the same split
    ranking_methods:
      - ranking-cf
      - popular-tuned
      - recent-tuned
      - pure-svd-tuned
      - ease-tuned
      - item-knn-tuned
      - rp3beta-tuned
      - rp3beta-by-target
      - ials-tuned
      - chebycf-tuned
      - ranking-no-times
  movietweetings-by-time: *by-time
  amazon-beauty:
    one_seed: [chebycf-tuned, slim-tuned, ranking-no-bands, ranking-no-network, ranking-no-learning]
    ranking_methods:
      - ranking-cf
      - implicit-als
      - popular
      - pure-svd-tuned
      - ease-tuned
      - item-knn-tuned
      - rp3beta-tuned
      - rp3beta-by-target
      - ials-tuned
      - chebycf-tuned
      - slim-tuned
      - ranking-no-bands
      - ranking-no-network
      - ranking-no-learning
  gowalla: # one fit of EASE takes over ten minutes, so SLIM stands in
    time_limits: {slim-tuned: 600}
    one_seed:
      [item-knn-tuned, rp3beta-tuned, rp3beta-by-target, chebycf, slim-tuned, ranking-no-bands, ranking-no-network, ranking-no-learning]
    ranking_methods:
      - ranking-cf
      - implicit-als
      - popular
      - pure-svd-tuned
      - item-knn-tuned
      - rp3beta-tuned
      - rp3beta-by-target
      - ials-512
      - chebycf
      - slim-tuned
      - ranking-no-bands
      - ranking-no-network
      - ranking-no-learning
  amazon-cds:
    seeds: [0]
    time_limits: {ials-tuned: 480, slim-tuned: 600, chebycf-tuned: 600}
    ranking_methods:
      [ranking-cf, popular, pure-svd-tuned, ease-tuned, item-knn-tuned, rp3beta-tuned, rp3beta-by-target, ials-tuned, chebycf-tuned, slim-tuned]
  synthetic-2m: &stand-in
    seeds: [0]
    exclusive: true
    ranking_methods: [ranking-cf, ranking-2-threads]
  synthetic-20m: *stand-in
