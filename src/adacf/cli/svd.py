import argparse
import sys
from typing import Any

import numpy as np

from adacf.cli.formats import read_matrix
from adacf.cli.output import check_output
from adacf.cli.parser import file_options
from adacf.files import atomic_writer
from adacf.lowrank.api import svd
from adacf.ratings.read import read_ratings


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.file)
    arrays: dict[str, Any] = {}
    if (matrix := read_matrix(options.file)) is None:
        ratings = read_ratings(options.file, **file_options(options))
        matrix = ratings.to_matrix()
        arrays = {
            "users": np.array(ratings.user_ids.tolist()),
            "items": np.array(ratings.item_ids.tolist()),
        }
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
        with atomic_writer(options.output) as file:
            np.savez(file, U=result.U, s=result.s, Vt=result.Vt, error=result.error, **arrays)
    values = [f"{value:.6g}" for value in result.s]
    print(
        "{:,} x {:,} matrix:".format(*matrix.shape),
        f"rank {result.rank}, relative error {result.error:.6g}",
    )
    print("singular values:", *(values if len(values) <= 8 else [*values[:6], "...", values[-1]]))
