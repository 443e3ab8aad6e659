"""The solvers of the PCA diagnostic. Each gives the centred matrix's leading singular values."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.decomposition import PCA

from adacf.bench.measure import Meter, peak_mb, release_freed_memory
from adacf.bench.records import Fields
from adacf.lowrank.pca import AdaptivePCA

OURS = "AdaptivePCA (ours)"
WORKERS, BLOCKS = 2, 8
Solver = Callable[[Any, int], np.ndarray]


def _ours(X: Any, rank: int) -> np.ndarray:
    return AdaptivePCA(rank, threads=1).fit(X).singular_values_


def _sklearn(solver: str, X: Any, rank: int) -> np.ndarray:
    return PCA(rank, svd_solver=solver, random_state=0).fit(X).singular_values_


def _scanpy(X: Any, rank: int) -> np.ndarray:
    """Its coordinates stay a graph of tasks, so like the others it is timed without them."""
    import anndata
    import scanpy

    scanpy.pp.pca(adata := anndata.AnnData(X), rank, svd_solver="covariance_eigh")
    return np.sqrt(adata.uns["pca"]["variance"] * X.shape[0])  # on Dask, it divides by n


def _compressed(X: Any, rank: int) -> np.ndarray:
    """With as many power iterations as scikit-learn's randomized solver takes."""
    from dask.array.linalg import svd_compressed

    return svd_compressed(X - X.mean(axis=0), rank, n_power_iter=7, iterator="QR", seed=0)[
        1
    ].compute()


SOLVERS: dict[str, Solver] = {
    **dict.fromkeys((OURS, f"{OURS} from disk", f"{OURS} on Dask"), _ours),
    **{
        f"scikit-learn, {name}": partial(_sklearn, name)
        for name in ("covariance_eigh", "arpack", "randomized", "full")
    },
    "scanpy on Dask": _scanpy,
    "svd_compressed on Dask": _compressed,
}


def on_cluster(solver: Solver, X: Any, rank: int) -> Fields:
    """The blocks are on the workers already, and a small run has paid for imports and compiling."""
    import dask.array as da
    from distributed import Client, LocalCluster, wait

    X = sp.csr_matrix(X) if sp.issparse(X) else X
    cluster = LocalCluster(
        n_workers=WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=50,
    )
    with cluster, Client(cluster) as client:
        chunks = -(-X.shape[0] // BLOCKS), -1
        wait(array := da.from_array(X, chunks, asarray=False, name=False).persist())
        solver(array[:: max(1, X.shape[0] // 500), :100].persist(), 2)
        del X
        starts = client.run(_started)
        release_freed_memory()
        with Meter() as meter:
            values = solver(array, rank)
        peaks = client.run(peak_mb)
    added = (
        meter.reading["peak_mb"]
        - meter.reading["start_mb"]
        + sum(peaks.values())
        - sum(starts.values())
    )
    return {"wall_s": meter.reading["wall_s"], "added_mb": round(added, 1), "values": values}


def _started() -> float:
    release_freed_memory()
    with Meter() as meter:  # which forgets the peak so far
        pass
    return meter.reading["start_mb"]
