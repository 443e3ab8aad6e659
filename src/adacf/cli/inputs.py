"""Reading a command's files, and fitting a model to them."""

import argparse
from collections.abc import Sequence

from tqdm import tqdm

from adacf.cli import tell
from adacf.cli.formats import is_numpy_archive
from adacf.cli.parser import file_options
from adacf.evaluation._split import k_core, split
from adacf.io._read import read_ratings
from adacf.models.base import Recommender
from adacf.models.loading import MODELS, load
from adacf.ratings.table import Ratings


def note_origin(options: argparse.Namespace, files: Sequence[str], origin: str) -> None:
    if origin:
        options.notes.append(f"{files[0]}{' and the rest' * (len(files) > 1)}: {origin}")


def read(options: argparse.Namespace, *files: str) -> Ratings:
    ratings = read_ratings(files, **file_options(options))
    note_origin(options, files, ratings.origin)
    return ratings


def saved_model(options: argparse.Namespace, *files: str) -> Recommender | None:
    """None if the files are data."""
    if len(files) > 1 or not is_numpy_archive(files[0]):
        return None
    if getattr(options, "model", None):
        raise ValueError(f"--model is for a data file, but {files[0]} is a model already")
    model = load(files[0])
    threads = getattr(options, "threads", None)
    return model if threads is None else model.set_params(threads=threads)


def fitted(
    options: argparse.Namespace, default: str, train: Ratings, validation: Ratings | None = None
) -> Recommender:
    model = MODELS[options.model or default](options.seed, options.threads)
    tell(options)
    # disable=None shows it only on a terminal.
    with tqdm(
        desc=f"fitting {type(model).__name__} to {len(train):,} {train.kind}",
        bar_format="{desc} [{elapsed}]",
        disable=None,
        leave=False,
    ) as line:

        def show(row: dict[str, float]) -> None:
            score = "RMSE {rmse:.4f}" if "rmse" in row else "nDCG {ndcg:.4f}"
            line.set_description_str(f"step {{step}}: held-out {score}".format(**row))

        return model.fit(train, validation, on_step=show)


def split_file(options: argparse.Namespace, share: float, *files: str) -> tuple[Ratings, Ratings]:
    ratings = read(options, *files)
    if options.k_core:
        before, ratings = len(ratings), k_core(ratings, **options.k_core)
        if len(ratings) == 0:
            raise ValueError("the k-core is empty; give a smaller --k-core")
        options.notes.append(
            f"the k-core keeps {len(ratings):,} of {before:,} rows, "
            "by {:,} users of {:,} items".format(*ratings.shape)
        )
    train, test = split(ratings, share, options.by or "random", options.seed)
    if len(test) == 0:
        raise ValueError("the split leaves no test row; the data or the share is too small")
    return train, test
