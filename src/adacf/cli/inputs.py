"""Reading a command's files, be they data, matrices or models, and fitting a model to them."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from adacf.cli import tell
from adacf.cli.parser import file_options, table_options
from adacf.evaluation.splitting import k_core, split, usual_splitter
from adacf.io.catalogue import ids_of, read_catalogue
from adacf.io.matrix import is_numpy_archive
from adacf.io.options import Options, advising
from adacf.io.ratings import ratings_from
from adacf.models.base import Recommender
from adacf.models.loading import MODELS, load
from adacf.models.ranker import RankingCF
from adacf.plugins import SPLITTERS
from adacf.ratings.table import Ratings


def note_origin(options: argparse.Namespace, files: Sequence[str], origin: str) -> None:
    if origin:
        name = f"{files[0]} and the rest" if len(files) > 1 else files[0]
        options.notes.append(f"{name}: {origin}")


def read(options: argparse.Namespace, *files: str, earlier: Mapping[str, Any] = {}) -> Ratings:
    """`earlier` is how a model's own data was read."""
    known: frozenset[str] = frozenset()
    if getattr(options, "item_features", None) and not earlier:
        known = ids_of(catalogue(options).set_index("item"))
    reading = Options(earlier=earlier, known_items=known, **file_options(options))
    ratings = ratings_from(files, reading)
    note_origin(options, files, ratings.origin)
    return ratings


def goal_of(options: argparse.Namespace) -> dict[str, Any]:
    """The keywords of RankingCF that were given."""
    goal: dict[str, Any] = {}
    if horizon := getattr(options, "horizon", None):
        goal["horizon"] = None if horizon == "any" else horizon
    if (include_seen := getattr(options, "include_seen", None)) is not None:
        goal["include_seen"] = include_seen
    return goal


def saved_model(options: argparse.Namespace, *files: str) -> Recommender | None:
    """None if the files are data."""
    if len(files) > 1 or not is_numpy_archive(files[0]):
        return None
    if getattr(options, "model", None):
        raise ValueError(f"--model is for a data file, but {files[0]} is a model already")
    model = load(files[0])
    aims_at_next = getattr(model, "horizon", None) == "next" or getattr(model, "uses_order_", False)
    decided = {"horizon": "next" if aims_at_next else None, "include_seen": model.include_seen_}
    for name, value in goal_of(options).items():
        if decided[name] != value:
            flag, how = name.replace("_", "-"), "without" if value else "with"
            advice = "give --new-only here" if value is False else "give that to `adacf fit`"
            raise ValueError(f"{files[0]} was fitted {how} --{flag}; {advice}")
    threads = getattr(options, "threads", None)
    model = model if threads is None else model.set_params(threads=threads)
    if getattr(options, "item_features", None):
        model.add_items(catalogue(options))
    return model


def catalogue(options: argparse.Namespace) -> pd.DataFrame:
    """It is read once, since it may be a pipe."""
    if "catalogue" not in options:
        reading = Options(encoding=options.file_encoding, **table_options(options, "item-features"))
        with advising("read_items", "item-features-"):
            options.catalogue = read_catalogue(options.item_features, reading, shares_encoding=True)
        note_origin(options, [options.item_features], options.catalogue.attrs["origin"])
    return options.catalogue


def fitted(
    options: argparse.Namespace,
    default: type[RankingCF],
    train: Ratings,
    validation: Ratings | None = None,
) -> Recommender:
    if (goal := goal_of(options)) and options.model not in (None, "ranking"):
        raise ValueError("--horizon and --include-seen are for --model ranking")
    kind = MODELS[options.model] if options.model else default
    model = kind(options.seed, options.threads, **goal)
    features = catalogue(options) if options.item_features else None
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

        model.fit(train, validation, item_features=features, on_step=show)
    if features is not None:
        types = ", ".join(f"{name!r} as {kind}" for name, kind in model.item_features_.items())
        new = np.count_nonzero(model.data.item_counts == 0)
        options.notes.append(f"{options.item_features}: {types}; {new:,} items have no rows")
    return model


def read_core(options: argparse.Namespace, *files: str) -> Ratings:
    ratings = read(options, *files)
    if options.k_core:
        before, ratings = len(ratings), k_core(ratings, **options.k_core)
        if len(ratings) == 0:
            raise ValueError("the k-core is empty; give a smaller --k-core")
        options.notes.append(
            f"the k-core keeps {len(ratings):,} of {before:,} rows, "
            "by {:,} users of {:,} items".format(*ratings.shape)
        )
    return ratings


def split_file(
    options: argparse.Namespace, share: float, by: str | None, *files: str
) -> tuple[Ratings, Ratings]:
    """Without `by`, the data decides how."""
    ratings = read_core(options, *files)
    if by is None:
        by = "leave-one-out" if options.horizon == "next" else usual_splitter(ratings)
        options.notes.append(f"the test is {SPLITTERS.find(by).described(share)}")
    train, test = split(ratings, share, by, options.seed)
    if len(test) == 0:
        raise ValueError("the split leaves no test row; the data or the share is too small")
    return train, test
