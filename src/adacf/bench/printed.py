"""The values that the paper prints, by our names for its data and methods."""

from typing import NamedTuple


class Printed(NamedTuple):
    label: str
    counts: tuple[int, int, int]  # users, items, ratings
    rating_range: tuple[float, float]
    svd_ranks: dict[str, int]
    optimal_rank: int
    speed_ups: dict[str, float]  # Sp1 and Sp2, by the slower method
    rank: int
    mae: dict[str, float]
    seconds: dict[str, float]  # "rmf" is its time to reach the adaptive CF's accuracy


def _by_method(*values: float | None) -> dict[str, float]:
    names = "adaptive-cf", "rmf", "libmf", "svd-model", "fast-svt", "neumf"
    return {name: value for name, value in zip(names, values, strict=False) if value is not None}


PAPER = {
    "ml-latest-small": Printed(
        "ml-latest-small",
        (610, 9_724, 100_836),
        (0.5, 5),
        {"randqb-ei": 118, "fast-pca": 118},
        117,
        {"randqb-ei": 1.8, "svds": 1.7},
        220,
        _by_method(0.661, 0.706, 0.865, 0.754, 0.744, 0.630),
        _by_method(22.6, None, 52.4, 60.6, 459),
    ),
    "hetrec2011": Printed(
        "hetrec2011",
        (2_113, 10_109, 855_598),
        (0.5, 5),
        {"randqb-ei": 328, "fast-pca": 327},
        325,
        {"randqb-ei": 1.4, "svds": 2.5},
        60,
        _by_method(0.577, 0.577, 0.634, 0.702, 0.621, 0.559),
        _by_method(60.7, 1662, 431, 106, 1269),
    ),
    "book-crossing": Printed(
        "Book-Crossing",
        (21_795, 48_631, 249_533),
        (0.5, 10),
        {"randqb-ei": 3012, "fast-pca": 3014},
        3004,
        {"randqb-ei": 2.8, "svds": 6.7},
        160,
        _by_method(1.42, 1.33, 1.51, 1.58, 1.60, 1.25),
        _by_method(107, 804, 445, 1258, 3552),
    ),
    "ml-20m": Printed(
        "MovieLens-20M",
        (138_492, 26_744, 20_000_263),
        (0.5, 5),
        {"randqb-ei": 883, "fast-pca": 883},
        879,
        {"randqb-ei": 2.1, "svds": 5.3},
        520,
        _by_method(0.653, 0.632, 0.758, None, 0.669, 0.603),
        _by_method(2114, 20154, 10347, None, 6080),
    ),
}
# The times that no claim rests on, for showing the tables whole.
SVD_SECONDS: dict[str, dict[str, float]] = {
    "ml-latest-small": {"randqb-ei": 3.83, "svds": 3.0, "fast-pca": 1.75},
    "hetrec2011": {"randqb-ei": 40.3, "svds": 71.8, "fast-pca": 29.1},
    "book-crossing": {"randqb-ei": 2739, "svds": 6758, "fast-pca": 1004},
    "ml-20m": {"randqb-ei": 1476, "svds": 3722, "fast-pca": 704},
}
RMF_SECONDS = {"ml-latest-small": 1510, "hetrec2011": 6542, "book-crossing": 4488}
BLOCK_SIZE = 20
MEMORY_MB = {"fast-pca": 1400, "svds": 1200}  # on MovieLens-20M
METHOD_LABELS = {
    "adaptive-cf": "adaptive CF",
    "rmf": "RMF",
    "libmf": "LibMF",
    "svd-model": "SVD model",
    "fast-svt": "fast SVT",
    "neumf": "NeuMF",
    "fast-pca": "Alg. 3",
    "randqb-ei": "Alg. 2",
    "svds": "svds",
}
