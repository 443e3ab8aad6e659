"""What users do to a matrix before they decompose it."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp


def _scaled(weights: np.ndarray, power: float) -> sp.dia_array:
    return sp.diags_array(np.where(weights > 0, weights, 1) ** power)


def _log_normalized(A: sp.csr_array) -> sp.csr_array:
    """Single-cell counts: each row scaled to a sum of 10,000, and then log1p."""
    return (1e4 * _scaled(A.sum(axis=1), -1) @ A).log1p()


def _tf_idf(A: sp.csr_array) -> sp.csr_array:
    from sklearn.feature_extraction.text import TfidfTransformer

    return TfidfTransformer().fit_transform(A)


def _degree_normalized(A: sp.csr_array) -> sp.csr_array:
    return _scaled(A.sum(axis=1), -0.5) @ A @ _scaled(A.sum(axis=0), -0.5)


def _graph(A: sp.csr_array) -> sp.csr_array:
    """The symmetric adjacency matrix of rows and columns. It has each singular value twice."""
    return sp.block_array([[None, A], [A.T, None]], format="csr")


TRANSFORMS: dict[str, Callable[[sp.csr_array], sp.csr_array]] = {
    "log-normalized": _log_normalized,
    "tf-idf": _tf_idf,
    "degree-normalized": _degree_normalized,
    "graph": _graph,
}
