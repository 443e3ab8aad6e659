"""What the scikit-learn transformers share."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import assert_all_finite, check_random_state
from sklearn.utils.validation import validate_data

from adacf.lowrank.api import DOUBLE, SINGLE, decompose
from adacf.lowrank.blocks import ArrayBlocks, Blocks
from adacf.lowrank.blockwise import CACHED_CELLS, BlockOperator
from adacf.lowrank.goal import tightest_tolerance
from adacf.lowrank.inputs import as_blocks, checked_matrix
from adacf.lowrank.operators import SparseOperator
from adacf.lowrank.result import SVDResult
from adacf.lowrank.solve import Request
from adacf.native.threads import thread_count


class Transformer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    threads: int | None
    random_state: Any
    progress: bool

    def _decomposed(self, matrix: Any, request: Request, center: bool) -> SVDResult:
        seed = check_random_state(self.random_state).randint(2**31)
        request = replace(request, progress=self.progress, needs_u=False)
        result = decompose(matrix, request, center, None, self.threads, seed)
        if result.rank == 0:  # nothing varies: like scikit-learn, keep a component all the same
            result = decompose(matrix, Request(rank=1), center, None, self.threads, seed)
        return result

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def share_request(share: float, shape: tuple[int, int]) -> Request:
    """For the components that hold this share of the energy."""
    tol = max(float(np.sqrt(1 - share)), tightest_tolerance(DOUBLE))
    return Request(min(shape), tol, converge=True)


def precision_of(X: Any) -> np.dtype:
    return SINGLE if X.dtype == SINGLE else DOUBLE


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
        np.result_type(precision_of(X), components),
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
