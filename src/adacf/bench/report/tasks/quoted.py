"""Figures that others published for the fixed splits. They are quoted, not measured here."""

from typing import NamedTuple


class Quoted(NamedTuple):
    method: str
    recall: float | None
    ndcg: float | None
    source: str
    cutoff: int = 20


QUOTED = {
    "gowalla": [
        Quoted("ChebyCF", 0.1941, 0.1616, "its README"),
        Quoted("NESCL", 0.1917, 0.1617, "its README"),
        Quoted("SimpleX", 0.1872, 0.1557, "the BARS leaderboard"),
        Quoted("LightGCN", 0.1830, 0.1554, "RecZoo"),
        Quoted("GF-CF", 0.1849, 0.1518, "the BARS leaderboard"),
        Quoted("EASE", 0.1765, 0.1467, "the BARS leaderboard"),
    ],
    "amazon-beauty": [Quoted("SimpleX", 0.1721, 0.1028, "RecZoo")],
    "amazon-cds": [Quoted("SimpleX", 0.1763, 0.1145, "the literature")],
    # With one test item a user, recall is the hit rate.
    "beauty-5core": [
        Quoted("PCTM", None, 0.0635, "Petrov et al. 2026", 10),
        Quoted("BSARec", 0.1008, None, "its authors", 10),
        Quoted("SASRec", None, 0.0537, "Petrov et al. 2026", 10),
    ],
    "toys-5core": [
        Quoted("PCTM", None, 0.0738, "Petrov et al. 2026", 10),
        Quoted("SeqRules", 0.1142, None, "Petrov et al. 2026", 10),
        Quoted("SASRec", None, 0.0575, "Petrov et al. 2026", 10),
    ],
    "sports-5core": [Quoted("SeqRules", 0.0626, 0.0371, "the literature", 10)],
    "ml-1m-sequences": [Quoted("LRURec", 0.3264, 0.1930, "its authors", 10)],
}
