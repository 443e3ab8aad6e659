"""scikit-learn's randomized_svd in float32, with its own choice of power iterations."""

from adacf.bench.methods.base import Method, SvdTask, Triplets


def run(task: SvdTask, rank: int | None = None, dtype: str = "float32") -> Triplets:
    from sklearn.utils.extmath import randomized_svd

    return randomized_svd(task.matrix.astype(dtype), rank, random_state=task.seed)


METHOD = Method(
    "svd", "scikit-learn randomized_svd", run, requires={"sklearn.utils.extmath": "scikit-learn"}
)
