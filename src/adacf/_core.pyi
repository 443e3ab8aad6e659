from typing import Any

import numpy as np

GIBBS_WIDTH: int
PANEL_WIDTH: int
FIRST_VIEW_SIGNAL: int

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
    rate: float,
    penalty: float,
    threads: int,
) -> None: ...
def gibbs_rows(*arguments: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def item_neighbours(
    by_user: Any, by_item: Any, keys: np.ndarray, most: int, threads: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]: ...
def best_unseen(
    scores: np.ndarray, seen: Any, places: np.ndarray, n: int, threads: int
) -> np.ndarray: ...
def shortlists(*arguments: Any) -> tuple[np.ndarray, np.ndarray]: ...
def operand32(
    offsets: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    cols: int,
    scale: float,
    turned: bool,
) -> Any: ...
def operand64(
    offsets: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    cols: int,
    scale: float,
    turned: bool,
) -> Any: ...
def panel_inner(a: np.ndarray, b: np.ndarray, threads: int) -> np.ndarray: ...
def panel_product(a: np.ndarray, small: np.ndarray, out: np.ndarray, threads: int) -> None: ...
