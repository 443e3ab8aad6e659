"""Whether records may stand in one table: they need the same data, split and protocol."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from adacf.bench.records.data import DataRecord
from adacf.bench.records.reading import Record
from adacf.bench.records.run import RunRecord, TopNProtocol

# The fields of a data set's record that decide what is tested.
_DECISIVE = {
    "data": ("sha256",),
    "split": ("split", "splitter", "test", "rating_split", "without_repeats", "folds"),
    "protocol": tuple(TopNProtocol.model_fields),
}
# The fields on which the runs of one task must agree: on each seed, and on all.
_OF_A_SEED = {"split_sha256": "split", "group_counts": "split"}
_OF_A_TASK = {"tolerance": "tolerance", "ranks": "ranks", "center": "centring"}


def data_difference(first: DataRecord, second: DataRecord, rated: bool) -> str | None:
    """What the two differ in, if they do. `rated` says whether both have rating methods' runs."""
    for what, keys in _DECISIVE.items():
        for key in (key for key in keys if rated or key != "rating_split"):
            if (one := getattr(first, key)) != (other := getattr(second, key)):
                return what if key == "sha256" else f"{what} ({key}: {one} and {other})"
    return None


def disagreement(data: DataRecord, runs: Iterable[RunRecord]) -> str | None:
    """Why these runs do not belong with the data and with each other, if they do not."""
    first_with: dict[tuple[object, ...], RunRecord] = {}
    for run in runs:
        if run.dataset != data.dataset or run.data_sha256 not in ("", data.sha256):
            return f"{run.title} was run on other data"
        for key in TopNProtocol.model_fields.keys() & run.model_fields_set:
            if run.value(key) != getattr(data, key):
                return f"{run.title} was run under another protocol ({key}: {run.value(key)})"
        if first_with.setdefault((run.name, run.seed), run) is not run:
            return f"{run.title} has two records"
        for key, what in (_OF_A_SEED | _OF_A_TASK).items():
            if key in run.model_fields_set and run.value(key) not in ("", []):
                scope = key, run.kind, run.seed if key in _OF_A_SEED else None
                if (other := first_with.setdefault(scope, run)).value(key) != run.value(key):
                    return f"{other.title} and {run.title} differ in their {what}"
    return None


def check_agreement(records: Mapping[Path, Record]) -> None:
    """Each path is in its data set's folder."""
    for folder in dict.fromkeys(path.parent.name for path in records):
        own = {path: record for path, record in records.items() if path.parent.name == folder}
        data = next((r for r in own.values() if isinstance(r, DataRecord)), None)
        runs = (record for record in own.values() if isinstance(record, RunRecord))
        if data and (why := disagreement(data, runs)):
            raise ValueError(f"the records in {next(iter(own)).parent} cannot be compared: {why}")
