"""scikit-learn's PCA of a sparse matrix, which runs ARPACK."""

from adacf.bench.methods.base import Method, Skip, SvdTask, Triplets
from adacf.bench.tasks.svd.grids import TOLERANCES


def run(task: SvdTask, dtype: str = "float32", tol: float = 0) -> Triplets:
    from sklearn.decomposition import PCA

    if not task.center:
        raise Skip("it needs `ranks` and `center`")
    pca = PCA(task.rank, svd_solver="arpack", tol=tol, random_state=task.seed)
    scores = pca.fit_transform(task.matrix.astype(dtype))
    return scores / pca.singular_values_, pca.singular_values_, pca.components_


METHOD = Method(
    "svd", "scikit-learn PCA", run, TOLERANCES, {"sklearn.decomposition": "scikit-learn"}
)
