"""What was bought and sent back, with nothing of it kept. It is no pair of the training data."""

import numpy as np
import scipy.sparse as sp

from adacf.models.lookup import History


def without_returns(
    histories: list[History], width: int
) -> tuple[list[History], sp.csr_array | None]:
    """Histories of counts as a fit would take them, and the items of which each kept nothing."""
    if not any((history.values < 0).any() for history in histories):
        return histories, None
    kept, returned = [], []
    for history in histories:
        totals = np.bincount(history.items, np.nan_to_num(history.values, nan=1), width)
        is_return, is_back = history.values < 0, np.zeros(width, bool)
        is_back[history.items[is_return]] = totals[history.items[is_return]] <= 0
        kept.append(history.take(~is_return & ~is_back[history.items]))
        returned.append(sp.csr_array(is_back[None]))
    return kept, sp.vstack(returned, format="csr")


def returned_by(returned: sp.csr_array, users: np.ndarray) -> sp.csr_array | None:
    """The rows of these users, of whom -1 is an unknown one. None if they are all empty."""
    has_any = (users >= 0) & (returned.indptr[users + 1] > returned.indptr[users])
    if not has_any.any():
        return None
    own = returned[users[has_any]]
    offsets = own.indptr[np.append(0, np.cumsum(has_any))]
    return sp.csr_array((own.data, own.indices, offsets), (len(users), returned.shape[1]))
