"""Sampled negatives: ranking each user's relevant items among a few others, as older papers do."""

import numpy as np
import scipy.sparse as sp


def with_negatives(
    relevant: sp.csr_array, known: sp.csr_array, count: int, seed: int | None
) -> sp.csr_array:
    """By row: its relevant items, and `count` that are drawn evenly from those not `known` to it.

    A row has fewer only if there are no more.
    """
    rng, known = np.random.default_rng(seed), sp.csr_array(known + relevant).sorted_indices()
    rows = []
    for own in np.split(known.indices, known.indptr[1:-1])[: known.shape[0]]:
        others = known.shape[1] - len(own)
        places = rng.choice(others, min(count, others), replace=False)
        rows.append(places + np.searchsorted(own - np.arange(len(own)), places, side="right"))
    offsets, items = np.cumsum([0, *map(len, rows)]), np.concatenate([np.empty(0, int), *rows])
    drawn = sp.csr_array((np.ones(len(items), bool), items, offsets), relevant.shape)
    return sp.csr_array(drawn + relevant.astype(bool))


def kept_among(lists: np.ndarray, among: sp.csr_array, n: int) -> np.ndarray:
    """Of each list, the first n items that are in its row of `among`."""
    is_kept = among.toarray().astype(bool)[np.arange(len(lists))[:, None], lists] & (lists >= 0)
    places = np.argsort(~is_kept, axis=1, kind="stable")[:, :n]
    return np.take_along_axis(np.where(is_kept, lists, -1), places, axis=1)
