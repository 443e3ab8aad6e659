import argparse
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adacf.cli.inputs import fitted, read, read_core, saved_model, split_file
from adacf.cli.output import score_lines
from adacf.evaluation.scoring import chosen_metrics, cutoffs_of
from adacf.evaluation.splitting import folds, rows_from_the_past
from adacf.models.base import Recommender
from adacf.models.combined import model_for
from adacf.models.evaluation import evaluate
from adacf.models.ranker import RankingCF
from adacf.plugins import SPLITTERS
from adacf.ratings.table import Ratings


def run(options: argparse.Namespace) -> None:
    cutoffs = cutoffs_of(options.cutoffs or 20)
    metrics = chosen_metrics(options.metrics or ["ndcg", "recall", "precision", "coverage"])
    how: dict[str, Any] = {
        "relevant": "above-mean" if options.relevant is None else options.relevant
    }
    how |= {"by": options.by, "negatives": options.negatives, "seed": options.seed}
    by_fold, tested = [], 0
    for model, test in _models_and_tests(options):
        by_fold.append(evaluate(model, test, cutoffs, metrics=metrics, **how))
        tested += len(test)
    table = pd.DataFrame(by_fold)
    scores, spreads = table.mean().to_dict(), table.std().dropna().to_dict()
    over_folds = f", as the mean ± the standard deviation of {len(table)} folds" if spreads else ""
    print(f"{type(model).__name__} on {tested:,} test {test.kind}{over_folds}")
    if isinstance(model, RankingCF):
        print(model.decided_)
    kinds = {"": "recommendations"}
    if "new_users" in scores:
        kinds = {"": "of all items", "new_": "of the items that are new to the user"}
    among = f" among {options.negatives} sampled negatives" if options.negatives else ""
    unit = "cases" if options.by and SPLITTERS.find(options.by).cases else "users"
    for n in cutoffs:
        shown = {
            f"{name}@{n}": (m.label.lower() if m.label.istitle() else m.label, m.format)
            for name, m in metrics.items()
        }
        for prefix, kind in kinds.items():
            print(f"top-{n} {kind}{among}, for {scores[f'{prefix}users']:,.0f} {unit}:")
            print(*score_lines(scores, shown, prefix, spreads), sep="\n")
    if "rmse" in scores:
        errors = {"rmse": ("RMSE", ".4f"), "mae": ("MAE", ".4f")}
        print("ratings:", *score_lines(scores, errors, "", spreads), sep="\n")


def _models_and_tests(options: argparse.Namespace) -> Iterator[tuple[Recommender, Ratings]]:
    """One pair, or one for each fold."""
    model = saved_model(options, options.file)
    if options.test_file:
        only_splits = options.by and SPLITTERS.find(options.by).cases is None
        if only_splits or options.k_core or options.folds or options.test is not None:
            raise ValueError(
                "with a test file, nothing is split: leave out --test, --by, --folds and --k-core"
            )
        earlier = {} if model is None else model.fitted.reading
        test = read(options, options.test_file, earlier=earlier)
        if model is None:
            train = _fair_for(test, read(options, options.file), options)
            model = fitted(options, model_for(train), train)
        yield model, test
        return
    if model is not None:
        raise ValueError(f"{options.file} is a model; name a file of test rows after it")
    parts: Iterable[tuple[Ratings, Ratings]]
    if options.folds is None:
        share = 0.2 if options.test is None else options.test
        parts = [split_file(options, share, options.by, options.file)]
    elif options.test is not None:
        raise ValueError("--folds decides the test's share, so leave out --test")
    else:
        ratings = read_core(options, options.file)
        parts = folds(ratings, options.folds, options.by or "random", options.seed)
    yield from ((fitted(options, model_for(train), train), test) for train, test in parts)


def _fair_for(test: Ratings, train: Ratings, options: argparse.Namespace) -> Ratings:
    """With times, a model would aim at what comes last, and a random test is from any time."""
    if train.times is None:
        return train
    ends = np.full(train.shape[0], -np.inf)
    np.maximum.at(ends, train.users, train.times)
    if not rows_from_the_past(train.user_ids, ends, test):
        return train
    options.notes.append(
        "the test is not later than the training rows, so their times are left out"
    )
    return replace(train, times=None)
