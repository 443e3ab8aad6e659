import argparse
from dataclasses import replace

import numpy as np

from adacf.cli.inputs import fitted, read, saved_model, split_file
from adacf.cli.output import score_lines
from adacf.evaluation.scoring import chosen_metrics, cutoffs_of
from adacf.evaluation.splitting import rows_from_the_past
from adacf.models.combined import model_for
from adacf.models.evaluation import evaluate
from adacf.models.ranker import RankingCF
from adacf.ratings.table import Ratings


def run(options: argparse.Namespace) -> None:
    cutoffs = cutoffs_of(options.cutoffs or 20)
    metrics = chosen_metrics(options.metrics or ["ndcg", "recall", "precision", "coverage"])
    if options.test_file and (options.by or options.k_core or options.test is not None):
        raise ValueError("with a test file, nothing is split: leave out --test, --by and --k-core")
    model = saved_model(options, options.file)
    if options.test_file:
        earlier = {} if model is None else model.fitted.reading
        test = read(options, options.test_file, earlier=earlier)
        if model is None:
            train = _fair_for(test, read(options, options.file), options)
            model = fitted(options, model_for(train), train)
    elif model is not None:
        raise ValueError(f"{options.file} is a model; name a file of test rows after it")
    else:
        share = 0.2 if options.test is None else options.test
        train, test = split_file(options, share, options.by, options.file)
        model = fitted(options, model_for(train), train)
    relevant = "above-mean" if options.relevant is None else options.relevant
    scores = evaluate(model, test, cutoffs, metrics=metrics, relevant=relevant)
    print(f"{type(model).__name__} on {len(test):,} test {test.kind}")
    if isinstance(model, RankingCF):
        print(model.decided_)
    kinds = {"": "recommendations"}
    if "new_users" in scores:
        kinds = {"": "of all items", "new_": "of the items that are new to the user"}
    for n in cutoffs:
        shown = {
            f"{name}@{n}": (m.label.lower() if m.label.istitle() else m.label, m.format)
            for name, m in metrics.items()
        }
        for prefix, kind in kinds.items():
            print(f"top-{n} {kind}, for {scores[f'{prefix}users']:,} users:")
            print(*score_lines(scores, shown, prefix), sep="\n")
    if "rmse" in scores:
        print("ratings:\n  this model  RMSE {rmse:.4f}  MAE {mae:.4f}".format(**scores))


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
