"""The names in a study's lists, and the methods and settings that they stand for."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adacf.bench.config.study import StudyConfig, Variant
from adacf.bench.methods import load_method, method_names, module_of, name_of
from adacf.bench.methods.base import Method
from adacf.bench.records import Range
from adacf.bench.registry import TASKS, Task
from adacf.plugins import unknown

TUNED = "-tuned"


@dataclass(frozen=True)
class Entry:
    """A method, with its parameters filled in."""

    method: Method
    base: str
    source: str | Path  # a module of the package, or a user's file
    label: str
    parameters: dict[str, Any]
    grid: dict[str, list[Any]]
    space: dict[str, Range]
    threads: int

    @property
    def start(self) -> dict[str, Any]:
        """The defaults of the searched parameters, where a record can hold them."""
        defaults = self.method.defaults.items()
        searched = {key: value for key, value in defaults if key in self.grid | self.space}
        return {k: v for k, v in searched.items() if isinstance(v, int | float | str | None)}

    @property
    def task(self) -> Task:
        return TASKS[self.method.kind]

    def input_files(self) -> list[Path]:
        """A relative path is looked for beside the method's file, and in the working folder."""
        folders = [self.source.parent, Path()] if isinstance(self.source, Path) else [Path()]
        files = []
        for given in self.method.inputs:
            paths = (folder / Path(given).expanduser() for folder in folders)
            if not (found := [path for path in paths if path.exists()]):
                raise ValueError(f"{given}, an input of {self.base}, is missing")
            files += found
        return files

    @property
    def needs_rank(self) -> bool:
        unset = self.parameters.get("rank", 0) is None and "rank" not in self.grid | self.space
        return unset and self.task.rank_source is not None


class Entries(dict[str, Entry]):
    """By name. Each is worked out on first use."""

    def __init__(self, config: StudyConfig) -> None:
        self.config = config
        self.files: dict[str, Path] = {}

    def add_file(self, given: str) -> str:
        """Returns the name under which a user's method runs: with its search, if it has one."""
        path = Path(given).expanduser().resolve()
        name, method = name_of(path), load_method(path)
        taken = name in method_names() or name in self.config.variants or name.endswith(TUNED)
        if taken or self.files.setdefault(name, path) != path:
            raise ValueError(f"the name {name!r} is taken; rename the method file {given}")
        return name + TUNED if method.can_be_tuned else name

    def __missing__(self, name: str) -> Entry:
        variant = self.config.variants.get(name)
        full = variant.method if variant else name
        base = full.removesuffix(TUNED)
        if base not in (known := [*method_names(), *self.files]):
            tuned = [other + TUNED for other in known if self._find(other)[0].can_be_tuned]
            raise unknown("method", full, [*known, *tuned, *self.config.variants])
        method, source = self._find(base)
        if full != base and not method.can_be_tuned:
            raise ValueError(f"unknown method {full!r}: {base!r} has nothing to tune")
        is_tuned = full != base
        if variant is None:
            label = f"{method.label}, tuned" if is_tuned else method.label
            variant = Variant.model_construct(method=name, label=label)
        given = variant.parameters | self.config.parameters.get(name, {})
        parameters, grid, space = _fixed_and_searched(name, method, is_tuned, given)
        label, threads = variant.label, variant.threads or self.config.threads
        self[name] = Entry(method, base, source, label, parameters, grid, space, threads)
        return self[name]

    def _find(self, base: str) -> tuple[Method, str | Path]:
        if base in self.files:
            return load_method(self.files[base]), self.files[base]
        return module_of(base).METHOD, module_of(base).__name__


def _fixed_and_searched(
    name: str, method: Method, is_tuned: bool, given: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, list[Any]], dict[str, Range]]:
    """The fixed parameters, the grid and the space. A given value fixes a parameter, and a given
    list or range searches it."""
    for key in given:
        if not method.takes(key):
            raise unknown(f"parameter of {name}", key, method.defaults)
    own = {key: list(values) for key, values in method.grid.items()}
    own |= {key: _searched(name, key, each) for key, each in method.space.items()}
    searched = (own if is_tuned else {}) | given
    grid = {key: values for key, values in searched.items() if isinstance(values, list)}
    space = {key: span for key, span in searched.items() if isinstance(span, Range)}
    fixed = {k: v for k, v in (method.defaults | given).items() if k not in grid | space}
    return _as_recorded(name, fixed), _as_recorded(name, grid), space


def _searched(name: str, key: str, distribution: Any) -> Any:
    """One of Optuna's, as a list of values or a `Range`."""
    if hasattr(distribution, "choices"):
        return list(distribution.choices)
    try:
        return Range(**{field: getattr(distribution, field) for field in Range.model_fields})
    except (AttributeError, ValueError):
        raise ValueError(
            f"the space of {name} needs one of optuna.distributions for {key}, with more than one "
            f"value, and not {distribution!r}"
        ) from None


def _as_recorded(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """As a record will hold them. NumPy's numbers become Python's."""

    def checked(key: str, value: Any) -> Any:
        try:
            return json.loads(json.dumps(value, default=lambda v: v.item(), allow_nan=False))
        except (AttributeError, TypeError, ValueError):
            raise ValueError(
                f"the parameter {key} of {name} needs a default that a record can hold: "
                "a finite number, a text, a truth value, None, or a list of those"
            ) from None

    return {key: checked(key, value) for key, value in settings.items()}
