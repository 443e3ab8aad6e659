"""PCA of dense matrices, of files and on Dask, beside scikit-learn's, scanpy's and Dask's own.

The matrices are synthetic: noisy copies of the data set's rows. Each solver has a fresh process,
so that the memory which it adds is its own.
"""

import multiprocessing
import resource
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.cells import noisy_copies, scaled, variable_genes, write_h5ad
from adacf.bench.data.stored import load_ratings
from adacf.bench.diagnostics.pca_solvers import OURS, SOLVERS, on_cluster
from adacf.bench.jobs.job import Job
from adacf.bench.measure import Meter, release_freed_memory, time_limit
from adacf.bench.records import Fields

RANK, CELLS, GENES = 50, 48_600, 2_000
# Rows, columns and rank: tall, square and wide.
GRID = [
    (200_000, 50, 10),
    (50_000, 500, 20),
    (5_000, 200, 10),
    (3_000, 3_000, 50),
    (1_000, 1_000, 10),
    (2_000, 10_000, 50),
    (200, 10_000, 10),
]
# Beyond these, that solver of scikit-learn's is far behind.
MOST_FULL_WORK, LONGEST_COVARIANCE = 3e9, 3_000
FILE_BYTES, LARGER, CAP_BYTES = 1e9, 10, 2_500_000_000
ENOUGH_SECONDS, MOST_REPEATS = 3.0, 9
SCRATCH = "pca-"


class Case(NamedTuple):
    label: str
    path: Path
    rank: int
    solvers: list[str]  # ours is the first
    reference: str | None  # the solver whose values, in float64 if dense, count as right
    dtype: str = "float32"
    cap: int | None = None


def run(job: Job) -> Fields:
    real = load_ratings(job.inputs.ratings).to_matrix()
    rows: list[Fields] = []
    # Beside the data, since the system's temporary folder may be small, or be memory.
    beside = Path(job.inputs.ratings).parent
    for left in beside.glob(f"{SCRATCH}*"):  # by a run that was killed
        shutil.rmtree(left)
    with tempfile.TemporaryDirectory(prefix=SCRATCH, dir=beside) as folder:
        for case in _cases(real, Path(folder)):
            with time_limit(job.budget.seconds):
                rows += _compared(case)
    return {"cases": rows}


def _cases(real: sp.csr_array, folder: Path) -> Iterator[Case]:
    """Each file is written just before its turn, in place of the last."""
    dense, sparse, file = folder / "dense.npy", folder / "sparse.npz", folder / "cells.h5ad"
    exact = "scikit-learn, covariance_eigh"
    for rows, columns, rank in [*GRID, (CELLS, GENES, RANK)]:
        np.save(dense, scaled(real, rows, columns))
        columns, is_main = min(columns, real.shape[1]), (rows, columns) == (CELLS, GENES)
        peers = [exact] if columns <= LONGEST_COVARIANCE else []
        if not is_main:
            peers += ["scikit-learn, arpack", "scikit-learn, randomized"]
            if rows * columns * min(rows, columns) <= MOST_FULL_WORK:
                peers.append("scikit-learn, full")
        for dtype in ["float32", "float64"] if is_main else ["float32"]:
            yield Case(
                f"Dense {dtype}, {rows:,} x {columns:,}",
                dense,
                rank,
                [OURS, *peers],
                peers[0],
                dtype,
            )
    if all(map(find_spec, ("distributed", "scanpy"))):
        on_dask = [f"{OURS} on Dask", "scanpy on Dask"]
        yield Case(
            f"Dask, dense, {CELLS:,} x {columns:,}",
            dense,
            RANK,
            [*on_dask, "svd_compressed on Dask"],
            exact,
        )
        copies = CELLS // real.shape[0]
        sp.save_npz(
            sparse, whole := sp.vstack([*noisy_copies(variable_genes(real, GENES), copies)]), False
        )
        label = "Dask, sparse, {:,} x {:,}".format(*whole.shape)
        del whole
        yield Case(label, sparse, RANK, on_dask, exact)
    for factor in (1, LARGER) if find_spec("anndata") else ():
        write_h5ad(file, real, copies := factor * int(np.ceil(FILE_BYTES / 8 / real.nnz)))
        shape = f"{copies * real.shape[0]:,} x {real.shape[1]:,}"
        label = f"Sparse h5ad of {file.stat().st_size / 1e9:.1f} GB, {shape}"
        if factor == 1:
            yield Case(label, file, RANK, [f"{OURS} from disk", OURS, "scikit-learn, arpack"], OURS)
        else:
            yield Case(
                f"{label}, in {CAP_BYTES / 1e9:g} GB",
                file,
                RANK,
                [f"{OURS} from disk"],
                None,
                cap=CAP_BYTES,
            )


def _compared(case: Case) -> list[Fields]:
    found = {name: _in_own_process(case, name) for name in case.solvers}
    exact = None
    if case.reference is not None:
        is_known = case.reference in found and (case.dtype == "float64" or case.reference == OURS)
        own = (
            found[case.reference]
            if is_known
            else _in_own_process(case._replace(dtype="float64"), case.reference, 1)
        )
        exact = own["values"]
    for name, row in found.items():
        values = row.pop("values")
        deviation = None if exact is None else float(np.abs(values / exact - 1).max())
        row |= {"case": case.label, "rank": case.rank, "solver": name, "deviation": deviation}
    return list(found.values())


def _in_own_process(case: Case, name: str, repeats: int = MOST_REPEATS) -> Fields:
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    with ProcessPoolExecutor(1, context) as process:
        return process.submit(_measured, case, name, repeats).result()


def _loaded(case: Case) -> Any:
    if case.path.suffix == ".h5ad":
        import h5py
        from anndata.io import read_elem

        with h5py.File(case.path) as file:
            return read_elem(file["X"])
    return (np.load if case.path.suffix == ".npy" else sp.load_npz)(case.path).astype(
        case.dtype, copy=False
    )


def _measured(case: Case, name: str, repeats: int) -> Fields:
    warnings.simplefilter("ignore")
    if case.cap:
        resource.setrlimit(resource.RLIMIT_DATA, (case.cap, case.cap))
    X = case.path if name.endswith("from disk") else _loaded(case)
    if name.endswith("on Dask"):
        return on_cluster(SOLVERS[name], X, case.rank)
    readings: list[Fields] = []
    release_freed_memory()
    while len(readings) < repeats and sum(r["wall_s"] for r in readings) < ENOUGH_SECONDS:
        with Meter() as meter:
            values = SOLVERS[name](X, case.rank)
        readings.append(meter.reading)
    added = max(reading["peak_mb"] for reading in readings) - readings[0]["start_mb"]
    seconds = float(np.median([reading["wall_s"] for reading in readings]))
    return {"wall_s": round(seconds, 5), "added_mb": round(added, 1), "values": values}
