"""What the scikit-learn transformers share."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.utils import assert_all_finite
from sklearn.utils.validation import validate_data

from adacf.lowrank._blocks import ArrayBlocks, Blocks
from adacf.lowrank._blockwise import CACHED_CELLS, BlockOperator
from adacf.lowrank._inputs import as_blocks, checked_matrix
from adacf.lowrank.operators import SparseOperator
from adacf.native.threads import thread_count


def validated(estimator: Any, X: Any, reset: bool, least_samples: int = 1) -> Any:
    """The solver's own first pass finds NaN and infinity, so a fit is spared another."""
    if (blocks := as_blocks(X)) is None:
        accepted: dict[str, Any] = {
            "accept_sparse": ("csr", "csc"),
            "dtype": [np.float64, np.float32],
        }
        return validate_data(
            estimator,
            X,
            reset=reset,
            ensure_min_samples=least_samples,
            ensure_all_finite=not reset,
            **accepted,
        )
    checked_matrix(blocks)
    if blocks.shape[0] < least_samples:
        raise ValueError(f"the matrix has 1 sample, but {least_samples} are needed")
    # A matrix of the same width gets scikit-learn's own checks of the number of features.
    validate_data(estimator, sp.csr_array((1, blocks.shape[1])), reset=reset, accept_sparse=True)
    return blocks


def signed(components: np.ndarray) -> np.ndarray:
    """With each row's largest entry positive."""
    largest = components[np.arange(len(components)), np.abs(components).argmax(axis=1)]
    return components * np.sign(largest)[:, None]


def projected(
    X: Any, components: np.ndarray, mean: np.ndarray | None, threads: int | None, progress: bool
) -> np.ndarray:
    """(X - mean) @ components.T, without a copy of a dense X."""
    dtype, threads = (
        np.result_type(np.float32 if X.dtype == np.float32 else float, components),
        thread_count(threads),
    )
    axes = np.ascontiguousarray(components.T, dtype)
    if sp.issparse(X):
        scores = SparseOperator(X, dtype, threads) @ axes
        return scores if mean is None else np.subtract(scores, mean @ axes, out=scores)
    blocks = X if isinstance(X, Blocks) else ArrayBlocks(X, CACHED_CELLS * threads)
    blocks.progress = progress and not blocks.is_in_memory
    stored = BlockOperator(blocks, dtype, threads, mean=mean)
    scores = (stored.T if blocks.is_transposed else stored) @ axes
    if not blocks.is_in_memory:
        assert_all_finite(scores, input_name="X")
    return scores
