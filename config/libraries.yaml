# A model of each of four libraries, each in an environment of its own: `make libraries`.
study: libraries
title: Four libraries under one protocol
datasets: [ml-latest-small]
trials: 8
svd_methods: []
methods: []
ranking_methods: [ranking-cf, ease-tuned, cornac-bpr, implicit-bm25, lenskit-als, recbole-vae]
variants:
  cornac-bpr:
    method: cornac
    label: Cornac's BPR, tuned
    parameters:
      model: BPR
      k: 64
      max_iter: 100
      positives_only: [false, true]
      learning_rate: {low: 0.003, high: 0.1, log: true}
      lambda_reg: {low: 0.001, high: 0.1, log: true}
  implicit-bm25:
    method: implicit
    label: implicit's BM25 neighbours, tuned
    parameters:
      model: nearest_neighbours.BM25Recommender
      positives_only: [false, true]
      K: {low: 20, high: 2000, log: true}
      B: {low: 0.0, high: 1.0}
  lenskit-als:
    method: lenskit
    label: LensKit's implicit ALS, tuned
    parameters:
      model: als.ImplicitMFScorer
      embedding_size: 32
      positives_only: [false, true]
      weight: {low: 0.3, high: 30.0, log: true}
      regularization: {low: 1.0, high: 100.0, log: true}
  recbole-vae:
    method: recbole
    label: RecBole's Mult-VAE, tuned
    parameters:
      model: MultiVAE
      train_batch_size: 128
      positives_only: [false, true]
      epochs: [5, 10, 20, 40]
