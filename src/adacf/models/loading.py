"""`adacf.load`, and the migrations that give an older file today's arrays and its old answers.

A new format adds a migration here, and its files to tests/models/released. A BayesianCF of format 1
gets values that leave its predictions and its lists as they were. A RankingCF before format 4 keeps
the settings that it was fitted with.
"""

import json
from typing import Any

import numpy as np

from adacf.files import PathLike
from adacf.models.adaptive import AdaptiveCF
from adacf.models.base import Recommender
from adacf.models.bayesian import BayesianCF
from adacf.models.bayesian.intervals import STORED_NAMES, Uncertainty
from adacf.models.combined import CombinedCF
from adacf.models.fitted import Arrays
from adacf.models.ranker import RankingCF
from adacf.models.ranker.corpus import Signals
from adacf.models.storage import read_model

MODELS: dict[str, type[Recommender]] = {
    model.kind: model for model in (AdaptiveCF, BayesianCF, RankingCF, CombinedCF)
}


def load(path: PathLike) -> Recommender:
    """Open what `save` wrote to this path. A cut, foreign or newer file raises ValueError."""
    header, arrays = read_model(path)
    if str(header.get("kind")) not in MODELS:
        raise ValueError(f"{path} holds a model of kind {header.get('kind')!r}; upgrade adacf")
    try:
        arrays = upgraded(header, arrays)
        return MODELS[header["kind"]].from_saved(header, arrays)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as fault:
        raise ValueError(f"{path} is damaged: its parts do not fit ({fault})") from fault


def upgraded(header: dict[str, Any], arrays: Arrays) -> Arrays:
    version, kind = header["version"], header["kind"]
    if version < 4:
        header["reading"] = {}
        arrays = arrays | _features_4(arrays)
    if (version, kind) == (1, "bayesian"):
        return arrays | _bayesian_2(arrays)
    if version < 4 and kind == "ranking":
        header["settings"] = {"horizon": None, "include_seen": False} | header["settings"]
        return arrays | _ranking_4(header["settings"], arrays)
    return arrays


def _features_4(arrays: Arrays) -> Arrays:
    """No column had a format of its own, or stood for several."""
    if "feature_columns" not in arrays:
        return {}
    columns: list[Any] = json.loads(arrays["feature_columns"].tobytes())
    columns = [[*column, "", []] for column in columns]
    return {"feature_columns": np.frombuffer(json.dumps(columns).encode(), np.uint8)}


def _ranking_4(settings: dict[str, Any], arrays: Arrays) -> Arrays:
    """The settings alone decided on order and repeats. Popularity was that of all time, every item
    of a catalogue was new, and ratings neither repelled nor made items similar."""
    has_events = "event_offsets" in arrays
    signals = Signals(
        times="times" in arrays,
        order=has_events and settings["horizon"] is not None,
        repeats=has_events and settings["include_seen"],
        content="appeal" in arrays,
    )
    return {
        "signals": np.array(signals, np.int8),
        "fading": np.array(0.0),
        "unsold": np.array([0.0, 1.0]),
    }


def _bayesian_2(arrays: Arrays) -> Arrays:
    """Version 1 had no residual kNN, and a hard clip. Fold-in's prior had no features: its mean was
    the unknown user, and its spread that of the users whose vectors are well determined."""
    vectors = np.column_stack([arrays["user_bias"], arrays["user_factors"]]).astype(float)
    counts, items = np.diff(arrays["user_offsets"]), len(arrays["item_bias"]) - 1
    deviations = (vectors[:-1] - vectors[-1]) * np.sqrt(counts / counts.sum())[:, None]
    covariance = deviations.T @ deviations
    covariance[0, 0] += 0.01
    intervals = Uncertainty.uncalibrated(np.ones(len(vectors)), np.ones(items + 1))
    return dict(zip(STORED_NAMES, intervals, strict=True)) | {
        "loadings": np.empty((items, 0)),
        "activity": np.array([0.0, 1.0, 0.0, 0.0]),
        "coefficients": np.outer([0, 0, 1], vectors[-1]),
        "covariance": covariance,
        "close_weights": np.empty(0),
        "close_items": np.empty(0, np.int32),
        "close_offsets": np.zeros(items + 1, np.int32),
        "gain": np.array(0.0),
        "softness": np.array(0.0),
    }
