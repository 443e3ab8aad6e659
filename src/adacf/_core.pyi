from typing import Any

import numpy as np

CORE_BANDS: int
GIBBS_WIDTH: int
PANEL_WIDTH: int

def simd_paths() -> list[str]: ...
def simd() -> str: ...
def set_simd(name: str) -> None: ...
def csr32(offsets: np.ndarray, indices: np.ndarray, values: np.ndarray, cols: int) -> Any: ...
def csr64(offsets: np.ndarray, indices: np.ndarray, values: np.ndarray, cols: int) -> Any: ...
def pair_dots(
    left: np.ndarray, right: np.ndarray, rows: np.ndarray, cols: np.ndarray, threads: int
) -> np.ndarray: ...
def sgd_epoch(
    left: np.ndarray,
    right: np.ndarray,
    rows: np.ndarray,
    cols: np.ndarray,
    ratings: np.ndarray,
    learning_rate: float,
    regularization: float,
    threads: int,
) -> None: ...
def gibbs_rows(*arguments: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def item_neighbours(
    by_user: Any,
    by_item: Any,
    keys: np.ndarray,
    scales: np.ndarray,
    targets: np.ndarray,
    most: int,
    threads: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def transitions(
    events: Any, most: int, threads: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def content_neighbours(
    rows: Any, postings: Any, first: int, most: int, threads: int
) -> tuple[np.ndarray, np.ndarray]: ...
def best_unseen(
    scores: np.ndarray, seen: Any, places: np.ndarray, n: int, threads: int
) -> np.ndarray: ...
def feature_layout(
    weightings: list[str],
    bands: int,
    of_items: list[str],
    of_users: list[str],
    trends: list[str],
    groups: dict[str, tuple[str, ...]],
) -> Any: ...
def candidates(
    layout: Any,
    tables: dict[str, Any],
    network: list[np.ndarray],
    known_items: int,
    new_items: int,
    threads: int,
) -> tuple[np.ndarray, np.ndarray]: ...
def reranker_gradient(*arguments: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def operand32(
    offsets: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    cols: int,
    scale: float,
    transposed: bool,
) -> Any: ...
def operand64(
    offsets: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    cols: int,
    scale: float,
    transposed: bool,
) -> Any: ...
def panel_inner(a: np.ndarray, b: np.ndarray, threads: int) -> np.ndarray: ...
def panel_product(a: np.ndarray, small: np.ndarray, out: np.ndarray, threads: int) -> None: ...
def shared_sums(values: Any, weights: Any, rows: np.ndarray, cols: np.ndarray) -> np.ndarray: ...
def borrowed(offsets: np.ndarray, indices: np.ndarray, values: np.ndarray, cols: int) -> Any: ...
def moments(matrix: np.ndarray, of_rows: bool) -> tuple[np.ndarray, np.ndarray]: ...
def dense_multiply(matrix: np.ndarray, block: np.ndarray, threads: int) -> np.ndarray: ...
def dense_multiply_transposed(
    matrix: np.ndarray, block: np.ndarray, threads: int
) -> np.ndarray: ...
def dense_multiply_gram(matrix: np.ndarray, block: np.ndarray, threads: int) -> np.ndarray: ...
