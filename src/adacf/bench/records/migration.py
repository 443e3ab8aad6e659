"""From records of format 1 to format 2. Nothing else knows what an earlier release wrote.

Format 1 gained fields with each release. One that is absent gets its class's default, unless the
release meant something else by its absence: those are filled in here.
"""

from adacf.bench.records.run import Fields

_METRICS = {
    name: {"label": label, "higher_is_better": True, "format": form}
    for name, label, form in [
        ("ndcg", "nDCG", ".4f"),
        ("recall", "Recall", ".4f"),
        ("coverage", "Coverage", ".1%"),
    ]
}
_TESTS = {
    "random": "a random 20% of the rows",
    "time": "each user's latest 20%",
    "published": "the published one",
}
_LABELS = {
    "Tuned solver": "Block Lanczos",
    "released predictor": "authors' code",
    "with a linear mix": "with a linear re-ranker",
    "RankingCF's shortlist as it is": "RankingCF without re-ranking",
    "the SVD's bands": "spectral bands",
}
_PARAMETERS = {
    "penalty": "regularization",
    "bias_penalty": "bias_regularization",
    "rate": "learning_rate",
    "liked": "positives_only",
}
# Only these had them. A user's method keeps the names that the user gave.
_RENAMED_IN = {
    *("ease", "ials", "implicit-als", "popular", "pure-svd", "recent", "rp3beta"),
    *("cmfrec", "libmf", "neumf", "rmf", "surprise"),
}


def migrate_study(study: Fields) -> Fields:
    return {
        "metrics": _METRICS,
        "cutoffs": [20],
        "tuning_metric": "nDCG@20",
        "references": {"ranking_methods": "ranking-cf", "methods": "adaptive-cf"},
    } | study


def migrate_data(data: Fields) -> Fields:
    test = _TESTS.get(data.get("split", "random"), "")
    return {"test": test, "meaning": data.get("values", "ratings")} | data


def migrate_run(run: Fields, global_mean: Fields) -> Fields:
    """`global_mean` is that method's record on the same split, or empty if the study has none."""
    run = dict(run)
    if "label" in run:
        for old, new in _LABELS.items():
            run["label"] = run["label"].replace(old, new)
    if run.get("method") in _RENAMED_IN:
        for key in run.keys() & {"parameters", "grid"}:
            run[key] = _renamed(run[key])
        for key in run.keys() & {"search", "search_lost"}:
            run[key] = [_renamed(trial) for trial in run[key]]
    if run["kind"] == "ranking":
        for name in ("ndcg", "recall", "precision", "coverage"):
            if name in run:
                run.setdefault(f"{name}@20", run[name])
    if run["kind"] == "cf" and "rmse" in global_mean:
        run.setdefault("mean_rmse", global_mean["rmse"])
    return run


def _renamed(parameters: Fields) -> Fields:
    return {_PARAMETERS.get(name, name): value for name, value in parameters.items()}
