"""The errors of stored predictions, overall, for each user and by slice, and their calibration."""

from collections.abc import Mapping

import numpy as np

from adacf.bench.data.stored import TEST, TRAIN, load_part
from adacf.bench.jobs.job import Inputs, ScoreJob
from adacf.bench.records import USER_GROUPS, Fields, rounded
from adacf.bench.tasks.rating.job import LEVEL
from adacf.evaluation.slices import item_slices, user_slices
from adacf.evaluation.splitters import count_unknown
from adacf.ratings.table import Ratings


def parts(inputs: Inputs) -> tuple[Ratings, Ratings]:
    return load_part(inputs.ratings, inputs.split, TRAIN), load_part(
        inputs.ratings, inputs.split, TEST
    )


def score(
    outputs: Mapping[str, np.ndarray], train: Ratings, test: Ratings, _: ScoreJob
) -> tuple[Fields, dict[str, np.ndarray]]:
    """The record's scores, and each user's sums of absolute and of squared errors, with counts."""
    predictions = np.clip(outputs["predictions"], train.values.min(), train.values.max())
    errors, groups = predictions - test.values, test.users % USER_GROUPS
    users, owners = np.unique(test.users, return_inverse=True)
    counts = np.bincount(train.users, minlength=train.shape[0])
    slices = {name: rows[owners] for name, rows in user_slices(counts[users]).items()}
    popularity = np.bincount(train.items, minlength=train.shape[1])
    slices |= {name: items[test.items] for name, items in item_slices(popularity).items()}
    record: Fields = {"scored": len(errors), "mae": float(np.abs(errors).mean())}
    by_user = {"users": users, "mae": np.bincount(owners, np.abs(errors))}
    by_user["mae counts"] = np.bincount(owners)
    every = {"rmse": np.ones(len(errors), bool)} | {f"rmse:{n}": rows for n, rows in slices.items()}
    for key, rows in (pair for pair in every.items() if pair[1].any()):
        record[key] = _root_mean_square(errors[rows])
        by_user[key] = np.bincount(owners, errors**2 * rows)
        by_user[f"{key} counts"] = np.bincount(owners, rows)
    record |= {
        "mean_rmse": _root_mean_square(train.values.mean() - test.values),
        "slices": {name: np.count_nonzero(rows) for name, rows in slices.items()},
        "unknown": count_unknown(train, test),
        "group_counts": np.bincount(groups, minlength=USER_GROUPS).tolist(),
        "group_errors": rounded(np.bincount(groups, np.abs(errors), USER_GROUPS), 7),
        "group_squares": rounded(np.bincount(groups, errors**2, USER_GROUPS), 7),
    }
    if "partly_scored" in outputs and (kept := outputs["partly_scored"]).any():
        record["partial"] = {"mae": float(np.abs(errors[kept]).mean()), "share": float(kept.mean())}
    if "low" in outputs:
        record["intervals"] = calibration(outputs["low"], outputs["high"], predictions, train, test)
    if "fold_in" in outputs:
        record["as_new_rmse"] = fold_in_errors(outputs["fold_in"], predictions, test)
    return record, by_user


def _root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def calibration(
    low: np.ndarray, high: np.ndarray, predictions: np.ndarray, train: Ratings, test: Ratings
) -> Fields:
    """Counts of the ratings covered and tried, which can be pooled over seeds, and mean widths."""
    covered = (low <= test.values) & (test.values <= high)
    counts = np.bincount(train.users, minlength=train.shape[0])
    places = np.argsort(np.argsort(counts, kind="stable"))[test.users] / len(counts)
    fifths = {"least_active": covered[places < 0.2], "most_active": covered[places >= 0.8]}
    # The one width that covers as many ratings, cut to the rating range as ours are.
    half = np.sort(np.abs(predictions - test.values))[max(covered.sum(), 1) - 1]
    fixed = np.clip(
        [predictions - half, predictions + half], train.values.min(), train.values.max()
    )
    return {
        "level": LEVEL,
        "held": {name: [int(p.sum()), len(p)] for name, p in ({"all": covered} | fifths).items()},
        "width": float(np.mean(high - low)),
        "fixed_width": float(np.mean(fixed[1] - fixed[0])),
    }


def fold_in_errors(fold_in: np.ndarray, predictions: np.ndarray, test: Ratings) -> Fields:
    shown, pairs = ~np.isnan(fold_in), {"new": fold_in, "known": predictions}
    return {name: _root_mean_square((found - test.values)[shown]) for name, found in pairs.items()}
