"""Choosing the best N of a row of scores."""

import numpy as np


def top_n(
    scores: np.ndarray, counts: np.ndarray, excluded: np.ndarray, n: int, min_ratings: int
) -> np.ndarray:
    """The best n items that are not excluded, best first; of equals, the more often rated.

    A score that rests on under `min_ratings` ratings is mostly noise, so such items only fill a
    list that would otherwise be short.
    """
    allowed = np.ones(len(scores), bool)
    allowed[excluded] = False
    supported = counts >= min_ratings
    chosen = _best(scores, counts, allowed & supported, n)
    if len(chosen) < n:
        rest = _best(scores, counts, allowed & ~supported, n - len(chosen))
        chosen = _ordered(np.concatenate([chosen, rest]), scores, counts)
    return chosen


def _best(scores: np.ndarray, counts: np.ndarray, among: np.ndarray, n: int) -> np.ndarray:
    candidates = scores[among]
    if 0 < n < len(candidates):
        among = among & (scores >= np.partition(candidates, -n)[-n])
    return _ordered(np.flatnonzero(among), scores, counts)[:n]


def _ordered(items: np.ndarray, scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return items[np.lexsort((-counts[items], -scores[items]))]


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Rows of length 1, or of zeros where only rounding gives a row a direction."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    usable = lengths > 1e-7 * lengths.max(initial=0)
    return np.divide(vectors, lengths, out=np.zeros(vectors.shape, vectors.dtype), where=usable)
