# Next-item and next-basket prediction: `make sequential`. docs/datasets.md says where the files
# without a download go.
study: sequential
title: Next-item prediction
datasets: [beauty-5core, beauty-5core-shuffled, toys-5core, sports-5core, ml-1m-sequences, online-retail]
seeds: [0]
cutoffs: [10, 20]
metrics: [ndcg, hit_rate]
tuning_metric: ndcg@10
reference: next
budget: {seconds: 2700, memory_mb: 16000}
svd_methods: []
methods: []
ranking_methods: [next, ranking-cf, popular, markov-tuned, pctm-tuned]
variants:
  next: {method: ranking-cf, parameters: {horizon: next}, label: "RankingCF, next item (ours)"}
  next-no-transitions:
    {method: ranking-cf, parameters: {horizon: next, without: transitions}, label: Next item without transition counts}
  next-no-context:
    {method: ranking-cf, parameters: {horizon: next, without: context}, label: Next item without sequence kNN}
  next-no-order:
    {method: ranking-cf, parameters: {horizon: next, without: order}, label: Next item without order features}
  next-no-network:
    {method: ranking-cf, parameters: {horizon: next, without: network}, label: Next item with a linear re-ranker}
  next-no-repeats:
    {method: ranking-cf, parameters: {horizon: next, without: repeats}, label: Next item without repeat features}
  unseen-only: {method: ranking-cf, parameters: {repeats: false}, label: RankingCF without seen items}
  # The setting that its authors give for long histories. The budget leaves no time for a search.
  sasrec-long: {method: sasrec, parameters: {length: 200, dropout: 0.2}, label: SASRec}
overrides:
  beauty-5core: &ablated
    ranking_methods:
      - next
      - ranking-cf
      - popular
      - markov-tuned
      - pctm-tuned
      - sasrec
      - next-no-transitions
      - next-no-context
      - next-no-order
      - next-no-network
  ml-1m-sequences:
    <<: *ablated
    swap: {sasrec: sasrec-long}
  online-retail:
    ranking_methods:
      - next
      - ranking-cf
      - unseen-only
      - popular
      - markov-tuned
      - pctm-tuned
      - personal-frequency
      - personal-frequency-tuned
      - tifu-knn-tuned
      - next-no-order
      - next-no-repeats
