"""RankingCF: an item graph, the signals of a history on it, and a network that mixes them."""
