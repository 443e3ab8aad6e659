# What `adacf bench --data FILE` runs on a user's data. Without ratings, `methods` are passed over.
svd_methods: []
ranking_methods:
  - ranking-cf
  - popular-tuned
  - pure-svd-tuned
  - ease-tuned
  - item-knn-tuned
  - rp3beta-tuned
  - rp3beta-by-target
  - ials-tuned
  - bayesian-lists
methods:
  - bayesian-cf
  - adaptive-cf
  - biases-tuned
  - global-mean
  - rmf-tuned
  - libmf-tuned
  - svd-model-tuned
  - fast-svt
  - neumf
  - surprise-tuned
  - cmfrec-tuned
  - myfm
  - myfm-implicit
variants:
  rp3beta-by-target:
    {method: rp3beta-tuned, parameters: {by_target: true}, label: "RP3beta pruned by target, tuned"}
