import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from adacf.arrays import write_arrays
from adacf.cli.inputs import note_origin
from adacf.cli.output import check_output
from adacf.cli.parser import file_options
from adacf.io.matrix import Matrix, read_matrix
from adacf.lowrank.api import svd
from adacf.lowrank.on_disk import is_hdf5, on_disk, opened


def _matrix(options: argparse.Namespace) -> Matrix:
    path, *others = options.file
    if Path(path).suffix.lower() in (".h5ad", ".zarr") or is_hdf5(path):
        if others:
            raise ValueError("give one .h5ad or .zarr file at a time")
        return Matrix(on_disk(opened(path, options.layer)))
    if options.layer is not None:
        raise ValueError("--layer is for an .h5ad or .zarr file")
    return read_matrix(options.file, **file_options(options))


def run(options: argparse.Namespace) -> None:
    check_output(options.output, *options.file)
    found = _matrix(options)
    note_origin(options, options.file, found.origin)
    matrix, named = found.values, {"users": found.users, "items": found.items}
    arrays: dict[str, Any] = {side: np.array(ids) for side, ids in named.items() if ids}
    tol = 0.5 if options.tol is None and options.rank is None else options.tol
    names = "rank", "max_rank", "center", "method", "threads", "seed"
    result = svd(
        matrix,
        tol,
        progress=sys.stderr.isatty(),
        **{name: getattr(options, name) for name in names},
    )
    if options.output:
        arrays |= {} if result.mean is None else {"mean": result.mean}
        arrays |= {name: getattr(result, name) for name in ("U", "s", "Vt", "error")}
        write_arrays(options.output, arrays)
    values = [f"{value:.6g}" for value in result.s]
    print(
        "{:,} x {:,} matrix:".format(*matrix.shape),
        f"rank {result.rank}, relative error {result.error:.6g}",
    )
    print("singular values:", *(values if len(values) <= 8 else [*values[:6], "...", values[-1]]))
