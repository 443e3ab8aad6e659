# What `adacf bench --data FILE` runs on a user's data. Without ratings, `methods` are passed over.
svd_methods: []
ranking_methods:
  - ranking-cf
  - popular-tuned
  - pure-svd-tuned
  - ease-tuned
  - item-knn-tuned
  - rp3beta-tuned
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
