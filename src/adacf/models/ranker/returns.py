"""What was bought and sent back, with nothing of it kept. It is no pair of the training data."""

import numpy as np
import scipy.sparse as sp

from adacf.models.lookup import History


def without_returns(history: History, width: int) -> tuple[History, sp.csr_array | None]:
    """A history of counts as a fit would take it, and the items of which nothing was kept."""
    if not (is_return := history.values < 0).any():
        return history, None
    totals = np.bincount(history.items, np.nan_to_num(history.values, nan=1), width)
    is_back = np.zeros(width, bool)
    is_back[history.items[is_return]] = totals[history.items[is_return]] <= 0
    return history.take(~is_return & ~is_back[history.items]), sp.csr_array(is_back[None])


def returned_by(returned: sp.csr_array, users: np.ndarray) -> sp.csr_array | None:
    """The rows of these users, of whom -1 is an unknown one. None if they are all empty."""
    has_any = (users >= 0) & (returned.indptr[users + 1] > returned.indptr[users])
    if not has_any.any():
        return None
    own = returned[users[has_any]]
    offsets = own.indptr[np.append(0, np.cumsum(has_any))]
    return sp.csr_array((own.data, own.indices, offsets), (len(users), returned.shape[1]))
