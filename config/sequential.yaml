# Next-item and next-basket prediction: `make sequential`. docs/reference.md says where the files
# without a download go.
study: sequential
title: Next-item prediction
datasets: [beauty-5core, beauty-5core-shuffled, toys-5core, sports-5core, ml-1m-sequences, online-retail]
seeds: [0]
cutoffs: [10, 20]
metrics: [ndcg, hit_rate]
tuning_metric: ndcg@10
trials: 100 # with 30, PCTM ends some percent below its published figures
budget: {seconds: 2700, memory_mb: 16000}
svd_methods: []
methods: []
ranking_methods: [ranking-cf, ranking-no-order, popular, markov-tuned, pctm-tuned]
variants:
  ranking-no-order: {method: ranking-cf, parameters: {horizon: any}, label: RankingCF blind to order}
  ranking-no-transitions:
    {method: ranking-cf, parameters: {without: transitions}, label: RankingCF without transition counts}
  ranking-no-context:
    {method: ranking-cf, parameters: {without: context}, label: RankingCF without sequence kNN}
  ranking-no-network:
    {method: ranking-cf, parameters: {without: network}, label: RankingCF with a linear re-ranker}
  ranking-no-repeats:
    {method: ranking-cf, parameters: {without: repeats}, label: RankingCF without repeat features}
  # The setting that its authors give for long histories. The budget leaves no time for a search.
  sasrec-long: {method: sasrec, parameters: {length: 200, dropout: 0.2}, label: SASRec}
overrides:
  beauty-5core: &ablated
    ranking_methods:
      - ranking-cf
      - ranking-no-order
      - popular
      - markov-tuned
      - pctm-tuned
      - sasrec
      - ranking-no-transitions
      - ranking-no-context
      - ranking-no-network
  toys-5core: &with-sasrec
    ranking_methods: [ranking-cf, ranking-no-order, popular, markov-tuned, pctm-tuned, sasrec]
  sports-5core: *with-sasrec
  ml-1m-sequences:
    <<: *ablated
    swap: {sasrec: sasrec-long}
    trials: 30 # each is slow here, and PCTM is far behind SASRec
  online-retail:
    ranking_methods:
      - ranking-cf
      - ranking-no-order
      - popular
      - markov-tuned
      - pctm-tuned
      - personal-frequency-tuned
      - tifu-knn-tuned
      - ranking-no-repeats
