# What `adacf bench --data FILE` runs on a user's ratings.
svd_methods: []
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
