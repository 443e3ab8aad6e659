"""`AdaptivePCA.fit_transform`, for a centred matrix."""

import numpy as np

from adacf.bench.methods.base import Method, Skip, SvdTask, Triplets
from adacf.lowrank.pca import AdaptivePCA


def run(task: SvdTask, dtype: str = "float32") -> Triplets:
    if not task.center:
        raise Skip("it needs `ranks` and `center`")
    pca = AdaptivePCA(task.rank, threads=task.threads, random_state=task.seed)
    scores = pca.fit_transform(task.matrix.astype(dtype))
    return (
        np.divide(scores, pca.singular_values_, out=scores),
        pca.singular_values_,
        pca.components_,
    )


METHOD = Method("svd", "AdaptivePCA (ours)", run)
