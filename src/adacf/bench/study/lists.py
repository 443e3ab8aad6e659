"""A config's lists of methods: adding the user's files, checking the names, and the references."""

from pathlib import Path
from typing import Any

from adacf.bench.config.study import Settings, StudyConfig
from adacf.bench.methods import name_of
from adacf.bench.printed import PAPER
from adacf.bench.registry import SVD, TASKS, Task
from adacf.bench.study.entries import TUNED, Entries
from adacf.plugins import SPLITTERS, unknown


def add_method_files(config: StudyConfig, entries: Entries) -> None:
    """A path in a list becomes its method's name. A file that no list names joins one."""
    lists = [level.listed(task) for level in config.levels for task in TASKS.values()]
    for listed in lists:
        listed[:] = dict.fromkeys(entries.add_file(n) if n.endswith(".py") else n for n in listed)
    for name in map(entries.add_file, config.method_files):
        if not any({name, name.removesuffix(TUNED)} & set(listed) for listed in lists):
            for level in config.levels:
                level.listed(entries[name].task).append(name)


def pass_on_to_tuned(config: StudyConfig, entries: Entries) -> None:
    """A setting for NAME goes to NAME-tuned, where the study lists only that."""
    listed = {name for level in config.levels for t in TASKS.values() for name in level.listed(t)}
    listed |= {name for override in config.overrides.values() for name in override.swap.values()}

    def meant(given: str) -> str:
        name = name_of(Path(given)) if given.endswith(".py") else given
        return name + TUNED if name not in listed and name + TUNED in listed else name

    def renamed(key: str, by_method: dict[str, Any]) -> dict[str, Any]:
        for given in by_method:
            if (name := meant(given)) != given and name in by_method:
                raise ValueError(f"config {key}: {given} and {name} are one method here")
        return {meant(name): value for name, value in by_method.items()}

    config.parameters = renamed("parameters", config.parameters)
    for level in config.levels:
        level.one_seed[:] = map(meant, level.one_seed)
        if level.time_limits:
            level.time_limits = renamed("time_limits", level.time_limits)
    for override in config.overrides.values():
        override.swap = renamed("swap", override.swap)
    entries.clear()  # those so far lack their parameters


def check_names(config: StudyConfig, entries: Entries) -> None:
    for dataset in (*config.datasets, *config.sources, *config.overrides):
        if dataset not in config.catalogue:
            raise unknown("data set", dataset, config.catalogue)
    names = [*config.parameters, *config.variants]
    names += [name for level in config.levels for name in (*level.one_seed, *level.time_limits)]
    names += [name for override in config.overrides.values() for name in override.swap]
    for name in names:
        entries[name]  # which raises if there is no such method
    for dataset in config.datasets:
        entry = config.catalogue[dataset]
        if SPLITTERS.find(entry.split or "random").units is None and entry.folds:
            raise ValueError(f"the split {entry.split} has no folds; random, users and items have")
        is_judged = config.claims and dataset in PAPER and config.settings(dataset).methods
        if is_judged and entry.rating_split != "random":
            raise ValueError("the claims rest on the paper's 90/5/5: add `rating_split: random`")
    for dataset in (*config.datasets, *config.overrides):
        settings = config.settings(dataset)
        for task in TASKS.values():
            for name in settings.listed(task):
                if (own := entries[name].task) != task:
                    raise ValueError(f"{name!r} belongs under {own.key}, not {task.key}")
                if dataset in config.datasets:
                    _check_can_run(name, entries, settings)


def _check_can_run(name: str, entries: Entries, settings: Settings) -> None:
    entry, task = entries[name], entries[name].task
    entry.input_files()  # which raises if one is missing
    if entry.space and not task.holds_out:
        raise ValueError(f"{name} has a range, but an SVD's settings are tried in order; list them")
    if task is SVD and settings.ranks:
        return
    searched = [key for key, values in entry.grid.items() if len(values) > 1]
    if searched and not task.holds_out:
        raise ValueError(
            f"{searched[0]} of {name} has several values, but without `ranks` this task has "
            "nothing to choose by; give one value, or a variant for each"
        )
    if entry.needs_rank and task.rank_source not in settings.listed(task):
        raise ValueError(
            f"{name!r} takes its rank from {task.rank_source!r}: "
            f"add that to {task.key}, or set parameters.{name}.rank"
        )


def on_any_data(config: StudyConfig, task: Task) -> list[str]:
    """The task's methods that run on some data set of the study."""
    lists = (config.settings(dataset).listed(task) for dataset in config.datasets)
    return list(dict.fromkeys(name for listed in lists for name in listed))


def comparable(config: StudyConfig) -> list[str]:
    """The study's methods of the tasks that have a reference."""
    return [name for task in TASKS.values() if task.reference for name in on_any_data(config, task)]


def listed_reference(config: StudyConfig, given: str) -> str | None:
    """The method that a `reference` means, if the study runs it."""
    stem = name_of(Path(given)) if given.endswith(".py") else given
    return next((name for name in (stem, stem + TUNED) if name in comparable(config)), None)


def references(config: StudyConfig, entries: Entries) -> dict[str, str]:
    """By the key of a task's list. By default the usual one, the user's own, or the first."""
    lists = {task: on_any_data(config, task) for task in TASKS.values() if task.reference}
    chosen = {}
    for task, listed in lists.items():
        usual = [name for name in listed if name == task.reference]
        own = [name for name in listed if isinstance(entries[name].source, Path)]
        if listed:
            chosen[task.key] = [*usual, *own, *listed][0]
    named: dict[str, str] = {}
    for found in filter(None, (listed_reference(config, name) for name in config.reference)):
        if (key := entries[found].task.key) in named:
            raise ValueError(f"config reference: {named[key]} and {found} are both for {key}")
        named[key] = found
    return chosen | named
