# A shop's back-test: `make shop`. Each model is fitted on the orders before a day, and tested on what
# the returning customers bought in the next month.
study: shop
title: A shop's next month
datasets: [retail-june, retail-june-new, retail-november, retail-november-new]
cutoffs: [10]
tuning_metric: ndcg@10
budget: {seconds: 900, memory_mb: 8000}
time_limits: {ials-tuned: 90}
svd_methods: []
methods: []
ranking_methods:
  - ranking-cf
  - popular
  - recent-tuned
  - personal-frequency-tuned
  - tifu-knn-tuned
  - pctm-tuned
  - ease-tuned
  - rp3beta-tuned
  - ials-tuned
overrides:
  retail-june-new: &new-to-the-customer
    ranking_methods:
      [ranking-cf, popular, recent-tuned, tifu-knn-tuned, pctm-tuned, ease-tuned, rp3beta-tuned, ials-tuned]
  retail-november-new: *new-to-the-customer
