"""Dense vectors as sparse ones without negative entries, which is what text and tags become too.

A short vector keeps its entries, with the two signs apart. A long one is described by its nearest
landmarks, which are other items: cutting it to a few axes would blur just the close pairs.
"""

import numpy as np
import scipy.sparse as sp

from adacf.models.packing import to_8_bits

MOST_DIMENSIONS = 48  # of a short vector
MOST_LANDMARKS, NEAREST_SHARE, FEWEST_NEAREST = 4096, 96 / 4096, 16
WHITENING = 0.25  # the power of an axis's variance that divides it; 0.5 would make all equal
SAMPLE, ROWS_PER_BLOCK = 20_000, 2048


def _centred(table: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return np.nan_to_num(table - mean, copy=False)


def fitted_directions(table: np.ndarray) -> tuple[np.ndarray, bool] | None:
    """The mean, and under it the axes or the landmarks; and whether they are landmarks.

    None if all vectors are the same. A missing one is a row of NaN.
    """
    present = np.flatnonzero(~np.isnan(table[:, 0]))
    sample = table[np.random.default_rng(0).permutation(present)[:SAMPLE]]
    if len(sample) == 0 or not (np.nanmax(table, axis=0) > np.nanmin(table, axis=0)).any():
        return None
    sample = _centred(sample, mean := sample.mean(axis=0))
    if table.shape[1] <= MOST_DIMENSIONS:
        return np.vstack([mean, np.eye(table.shape[1])]).astype(np.float32), False
    sample /= np.abs(sample).max() or 1
    variances, axes = np.linalg.eigh(sample.T @ sample)
    whitening = axes * np.maximum(variances, 1e-3 * variances.mean() + 1e-30) ** -WHITENING
    landmarks = sample[:MOST_LANDMARKS] @ whitening
    landmarks /= np.linalg.norm(landmarks, axis=1, keepdims=True) + 1e-30
    return np.vstack([mean, to_8_bits(landmarks @ whitening.T)]).astype(np.float32), True


def along_axes(table: np.ndarray, directions: np.ndarray) -> sp.csr_array:
    reduced = _centred(table, directions[0]) @ directions[1:].T
    return sp.csr_array(np.maximum(np.hstack([reduced, -reduced]), 0))


def by_landmarks(table: np.ndarray, directions: np.ndarray) -> sp.csr_array:
    """How much nearer each of the nearest landmarks is than the next one."""
    mean, landmarks = directions[0], directions[1:]
    count = min(max(FEWEST_NEAREST, int(NEAREST_SHARE * len(landmarks))), len(landmarks) // 2)
    blocks = []
    for block in np.array_split(table, 1 + len(table) // ROWS_PER_BLOCK):
        likeness = _centred(block, mean) @ landmarks.T
        likeness -= np.partition(likeness, -count - 1, axis=1)[:, [-count - 1]]
        blocks.append(sp.csr_array(np.maximum(likeness, 0, out=likeness)))
    return sp.vstack(blocks, format="csr")
