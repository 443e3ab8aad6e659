"""The metrics of stored recommendations, overall, for each user, and by slice."""

from collections.abc import Mapping

import numpy as np

from adacf.bench.data.stored import TEST, TRAIN, VALIDATION, load_part
from adacf.bench.errors import Skip
from adacf.bench.jobs.job import Inputs, ScoreJob
from adacf.bench.records import USER_GROUPS, Fields, rounded
from adacf.evaluation.scoring import chosen_metrics
from adacf.evaluation.slices import item_slices, user_slices
from adacf.evaluation.splitters import count_unknown
from adacf.evaluation.top_n import (
    Values,
    apply_metrics,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.plugins import SPLITTERS
from adacf.ratings.table import Ratings

# Every record has these at a cut-off of 20, under their bare names, whatever the study asks for.
USUAL_METRICS, USUAL_CUTOFF = ("recall", "ndcg", "precision", "coverage"), 20


def parts(inputs: Inputs) -> tuple[Ratings, Ratings]:
    return load_part(inputs.ratings, inputs.split, TRAIN, VALIDATION), load_part(
        inputs.ratings, inputs.split, TEST
    )


def score(
    outputs: Mapping[str, np.ndarray], train: Ratings, test: Ratings, job: ScoreJob
) -> tuple[Fields, Values]:
    """The record's scores, and each user's."""
    histories, owners = train, np.arange(train.shape[0])
    unknown = count_unknown(train, test)
    if cases_of := SPLITTERS.find(job.splitter).cases:
        (histories, test, owners), unknown = cases_of(test), {}
    threshold = relevance_threshold(train.values, train.meaning, job.relevant, test.values)
    relevant = relevant_items(test, threshold)[outputs["users"]]
    if not (kept := np.diff(relevant.indptr) > 0).any():
        raise Skip("no user has both training rows and a relevant test item")
    users, lists, relevant = outputs["users"][kept], outputs["items"][kept], relevant[kept]
    user_counts = np.diff(histories.pattern().indptr)
    counts = np.bincount(train.items, minlength=train.shape[1]), len(np.unique(train.users))
    metrics, cutoffs = chosen_metrics(job.metrics), job.cutoffs
    values = apply_metrics(metrics, cutoffs, lists, relevant, *counts)

    main = dict([next(iter(metrics.items()))])
    slices = {name: (rows, relevant) for name, rows in user_slices(user_counts[users]).items()}
    for name, items in item_slices(counts[0]).items():
        among = relevant.multiply(items).tocsr()
        among.eliminate_zeros()
        slices[name] = np.diff(among.indptr) > 0, among
    for name, (rows, among) in (pair for pair in slices.items() if pair[1][0].any()):
        ((key, found),) = apply_metrics(
            main, [max(cutoffs)], lists[rows], among[rows], *counts
        ).items()
        values[f"{key}:{name}"] = np.full(len(users), np.nan) if found.ndim else found
        if found.ndim:
            values[f"{key}:{name}"][rows] = found

    usual = apply_metrics(chosen_metrics(USUAL_METRICS), [USUAL_CUTOFF], lists, relevant, *counts)
    usual, groups = (
        dict(zip(USUAL_METRICS, usual.values(), strict=True)),
        owners[users] % USER_GROUPS,
    )
    allowed = train.shape[1] if job.include_seen else train.shape[1] - user_counts[users]
    possible = np.minimum(min(max(cutoffs), job.negatives or np.inf), allowed)
    record = {key: mean_of(column) for key, column in (usual | values).items()} | {
        "scored": len(users),
        "short_lists": np.count_nonzero((lists[:, : max(cutoffs)] >= 0).sum(axis=1) < possible),
        "slices": {name: np.count_nonzero(rows) for name, (rows, _) in slices.items()},
        "unknown": unknown,
        "group_counts": np.bincount(groups, minlength=USER_GROUPS).tolist(),
        "group_ndcg": rounded(np.bincount(groups, usual["ndcg"], USER_GROUPS), 7),
    }
    return record, _by_owner(values, owners[users])


def _by_owner(values: Values, owners: np.ndarray) -> Values:
    """The cases of one session are not independent, so a test takes their sum and their count."""
    users, places = np.unique(owners, return_inverse=True)
    by_user = {"users": users}
    for key, column in values.items():
        if column.ndim:
            by_user[key] = np.bincount(places, np.nan_to_num(column))
            by_user[f"{key} counts"] = np.bincount(places, ~np.isnan(column)).astype(np.int32)
    return by_user
