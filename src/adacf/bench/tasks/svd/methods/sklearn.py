"""scikit-learn's randomized_svd in float32, with its own choice of power iterations."""

from adacf.bench.methods.base import Grid, Method, SvdTask, Triplets


def run(
    task: SvdTask,
    rank: int | None = None,
    dtype: str = "float32",
    iterations: int | str = "auto",
    spare_share: float = 0.0,
) -> Triplets:
    from sklearn.utils.extmath import randomized_svd

    assert rank is not None
    spare, A = 10 + int(spare_share * rank), task.matrix.astype(dtype)
    return randomized_svd(A, rank, n_oversamples=spare, n_iter=iterations, random_state=task.seed)


# With only its usual 10 spare columns, a large rank would need hundreds of iterations.
GRID: Grid = {"spare_share": [1.0], "iterations": [4, 7, 10, 15, 22, 33, 50]}
METHOD = Method(
    "svd", "scikit-learn randomized_svd", run, GRID, {"sklearn.utils.extmath": "scikit-learn"}
)
