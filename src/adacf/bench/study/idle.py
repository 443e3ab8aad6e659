"""Every setting of a study takes effect, or is an error."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from adacf.bench.config.dataset import DatasetEntry
from adacf.bench.config.study import Override, Settings, StudyConfig
from adacf.bench.methods import name_of
from adacf.bench.registry import SVD, TASKS
from adacf.bench.study.entries import TUNED, Entries
from adacf.bench.study.lists import comparable, listed_reference
from adacf.plugins import SPLITTERS, unknown

Keys = tuple[str, ...]  # the path to a setting
Idle = Iterator[tuple[Keys, str]]  # each setting that has no effect, and why
LISTS = "datasets", *(task.key for task in TASKS.values())
NOT_LISTED = "no list of the study runs that method"


def refuse_idle_settings(
    config: StudyConfig, entries: Entries, layers: Sequence[dict[str, Any]]
) -> None:
    """A later layer may run part of a study by replacing one of its lists. What the layers before
    it say of the rest is no mistake."""
    last = max((at for at, layer in enumerate(layers) if layer.keys() & LISTS), default=0)
    for keys, reason in _idle(config, entries):
        if any(_has(layer, keys) for layer in layers[last:]):
            raise ValueError(f"config {'.'.join(keys)} has no effect: {reason}")


def _has(given: Any, keys: Keys) -> bool:
    """A method may go by its file, or by its name without the search."""
    if not keys:
        return given not in ([], {})
    if not isinstance(given, dict | list):
        return False
    for key in given:
        name = name_of(Path(key)) if str(key).endswith(".py") else key
        is_meant = name in (keys[0], keys[0].removesuffix(TUNED))
        if is_meant and _has(given[key] if isinstance(given, dict) else key, keys[1:]):
            return True
    return False


def _idle(config: StudyConfig, entries: Entries) -> Idle:
    for key in "catalogue", "sources", "overrides":
        others = (name for name in getattr(config, key) if name not in config.datasets)
        yield from (((key, name), "it is not among the `datasets`") for name in others)
    yield from _idle_in_study(config, entries)
    yield from _idle_in_level(config, entries, config, config.datasets)
    for dataset in config.datasets:
        for keys, reason in _idle_in_entry(config.catalogue[dataset], config.settings(dataset)):
            yield ("catalogue", dataset, *keys), reason
        if config.catalogue[dataset].stands_for:
            yield ("sources", dataset), "a stand-in is generated"
        if override := config.overrides.get(dataset):
            for keys, reason in _idle_in_level(config, entries, override, [dataset]):
                yield ("overrides", dataset, *keys), reason


def _methods(settings: Settings) -> list[str]:
    return [name for task in TASKS.values() for name in settings.listed(task)]


def _is_split(settings: Settings) -> bool:
    return bool(settings.methods or settings.ranking_methods or "curve" in settings.diagnostics)


def _idle_in_study(config: StudyConfig, entries: Entries) -> Idle:
    every = [*map(config.settings, config.datasets)]
    run = {name for settings in every for name in _methods(settings)}
    for key in "parameters", "variants":
        yield from (((key, name), NOT_LISTED) for name in getattr(config, key) if name not in run)
    for name in config.reference:
        if listed_reference(config, name) is None:
            yield ("reference",), str(unknown("reference", name, comparable(config)))
    for name in (name for name in run if entries[name].task is SVD):
        if all(settings.ranks for settings in every if name in settings.svd_methods):
            yield ("parameters", name, "rank"), "`ranks` gives the ranks"
            yield ("variants", name, "parameters", "rank"), "`ranks` gives the ranks"
    for name, variant in config.variants.items():
        for key in variant.parameters.keys() & config.parameters.get(name, {}).keys():
            yield ("variants", name, "parameters", key), f"parameters.{name} replaces it"
    if not any(settings.ranking_methods for settings in every):
        for key in "cutoffs", "metrics", "tuning_metric":
            yield (key,), "there are no `ranking_methods`"
    if not any(map(_is_split, every)):
        yield ("significance_test",), "there are no `methods` or `ranking_methods` to test"
    if not any((s.svd_methods or "kernels" in s.diagnostics) and not s.ranks for s in every):
        yield ("tolerance",), "no SVD runs to a tolerance"
    if all(name in config.variants and config.variants[name].threads for name in run):
        yield ("threads",), "no method is left to take it"
    rated = (d for d in config.datasets if config.settings(d).methods)
    has_it = any(config.catalogue[d].rating_split == config.rating_split for d in rated)
    if config.rating_split != "same" and not has_it:
        yield ("rating_split",), "no data set without a split of its own has `methods`"


# By key: whether a data set with these settings has a use for it, and what to say if none has.
_USES: dict[str, tuple[Callable[[Settings], Any], str]] = {
    "seeds": (
        lambda s: _is_split(s) or (len(s.seeds) == 1 and not s.svd_seeds),
        "nothing is split, and the SVD's random starts are `svd_seeds`",
    ),
    "svd_seeds": (lambda s: s.svd_methods, "there are no `svd_methods`"),
    "ranks": (lambda s: s.svd_methods or "kernels" in s.diagnostics, "there are no `svd_methods`"),
    "center": (lambda s: s.ranks or not s.center, "it needs `ranks`"),
}


def _idle_in_level(
    config: StudyConfig, entries: Entries, level: Settings, datasets: list[str]
) -> Idle:
    """The study's own settings, or one data set's overrides."""

    def reached_by(key: str) -> list[Settings]:
        own = (
            d for d in datasets if key not in config.overrides.get(d, Override()).model_fields_set
        )
        return [*map(config.settings, own if level is config else datasets)]

    for key in Settings.model_fields.keys() - {"budget", "time_limits"}:  # those two are merged
        if not reached_by(key):
            yield (key,), "every data set overrides it"
    for key, (has_use, reason) in _USES.items():
        if not any(map(has_use, reached_by(key))):
            yield (key,), reason
    tuned = (entries[n] for s in reached_by("trials") for n in (*s.methods, *s.ranking_methods))
    if not any(entry.grid or entry.space for entry in tuned):
        yield ("trials",), "no method is tuned on validation rows"
    for name in level.one_seed:
        if not any(name in _methods(settings) for settings in reached_by("one_seed")):
            yield ("one_seed", name), NOT_LISTED
    for name, seconds in level.time_limits.items():
        budgets = [s.budget.seconds for s in map(config.settings, datasets) if name in _methods(s)]
        if not any(seconds <= budget for budget in budgets):
            yield ("time_limits", name), "budget.seconds is lower" if budgets else NOT_LISTED
    if isinstance(level, Override):
        owners = {t: level if t.key in level.model_fields_set else config for t in TASKS.values()}
        listed = {name for task, owner in owners.items() for name in owner.listed(task)}
        yield from ((("swap", name), NOT_LISTED) for name in level.swap.keys() - listed)


def _idle_in_entry(entry: DatasetEntry, settings: Settings) -> Idle:
    def each(reason: str, *keys: str) -> Idle:
        return (((key,), reason) for key in keys)

    has_own_split = settings.ranking_methods or (
        _is_split(settings) and entry.rating_split != "random"
    )
    if not has_own_split:
        reason = "no method gets that split"
        yield from each(reason, "split", "test", "folds", "test_share", "without_repeats")
    if not settings.ranking_methods:
        reason = "there are no `ranking_methods`"
        yield from each(reason, "relevant", "new_items_only", "negatives")
        if not entry.test:
            yield from each(reason, "include_seen")
    if not _is_split(settings):
        yield from each("no method takes features", "features", "words")
    if not settings.methods and entry.rating_split == "random":
        yield from each("there are no `methods`", "rating_split")
    if SPLITTERS.find(entry.split or "random").cases:
        yield from each("a held-out user has no earlier items to leave out", "without_repeats")
    if entry.test:
        yield from each("the test file is the test", "test_share")
    elif entry.folds:
        yield from each("the folds decide it", "test_share")
    elif entry.split == "leave-one-out":
        yield from each("leave-one-out takes one row a user", "test_share")
    if not (entry.test or SPLITTERS.find(entry.split or "random").temporal):
        yield from each("only a split by time uses times", "times", "shuffle_ties")
    if not entry.file:
        yield from each("no file is read", "read", "member", "sha256", "member_sha256")
    elif entry.file.endswith(".npz") or entry.format:
        yield from each("that format has no options for reading", "read", "member")
    if entry.stands_for:
        yield from each("a stand-in has that of the real data set", "filter")
    if entry.features:
        yield from each("the features are the file's", "words")
        if entry.features.format:
            yield ("features", "read"), f"{entry.features.format} has no options for reading"
