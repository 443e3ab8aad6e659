"""Figures that others published for the fixed splits. They are quoted, not measured here."""

from typing import NamedTuple


class Quoted(NamedTuple):
    method: str
    recall: float
    ndcg: float
    source: str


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
}
