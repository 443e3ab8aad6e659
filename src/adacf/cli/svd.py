import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np

from adacf.arrays import write_arrays
from adacf.cli.inputs import note_origin, read_matrix
from adacf.cli.output import check_output
from adacf.cli.parser import file_options
from adacf.io._matrix import Matrix, read_table_matrix
from adacf.lowrank.api import svd
from adacf.lowrank.on_disk import on_disk, opened


def _stored(options: argparse.Namespace) -> Any | None:
    """None if the files are tables."""
    (path, *others), is_annotated = (
        options.file,
        Path(options.file[0]).suffix.lower() in (".h5ad", ".zarr"),
    )
    if is_annotated and others:
        raise ValueError("give one .h5ad or .zarr file at a time")
    if options.layer is not None and not is_annotated:
        raise ValueError("--layer is for an .h5ad or .zarr file")
    if is_annotated:
        return on_disk(opened(path, options.layer))
    return None if others else read_matrix(path)


def run(options: argparse.Namespace) -> None:
    check_output(options.output, *options.file)
    stored = _stored(options)
    found = (
        read_table_matrix(options.file, **file_options(options))
        if stored is None
        else Matrix(stored)
    )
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
