"""Several studies as one, such as those of two machines.

Records whose data, split, protocol or tuning metric differ are refused, and so are two settings or
two results under one name. The tests are paired over users where the .users.npz files came along,
and otherwise over the records' groups of users.
"""

import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from adacf.bench.records import (
    OK,
    STUDY_FILE,
    DataRecord,
    Fields,
    Record,
    RunRecord,
    StudyRecord,
    data_difference,
    read_study,
)
from adacf.bench.registry import RANKING, TASKS
from adacf.bench.report.pins import figures_of, moved_figures
from adacf.bench.report.publish import publish
from adacf.bench.report.results import Results

Item = TypeVar("Item")


def merge(folders: Sequence[Path], output: Path) -> None:
    """Of a job that several have, the first one's record counts."""
    parts = [*map(Results, folders)]
    if output.resolve() in map(Path.resolve, folders):
        raise ValueError(f"{output} is one of the studies to merge; give another folder with -o")
    if _holds_other_files(output):
        raise ValueError(f"{output} holds something else than a merged study; give another with -o")
    try:
        study, records = joined_study(parts), _joined_records(parts)
    except ValueError as fault:
        raise ValueError(f"{' and '.join(map(str, folders))} cannot be merged: {fault}") from None
    publish(study, output, records, _tests_that_hold(parts, study))


def _holds_other_files(folder: Path) -> bool:
    if (folder / STUDY_FILE).exists():
        return not read_study(folder / STUDY_FILE).merged
    return folder.exists() and any(folder.iterdir())


def _union(lists: Iterable[Iterable[Item]]) -> list[Item]:
    return [*dict.fromkeys(item for items in lists for item in items)]


def joined_study(parts: list[Results]) -> StudyRecord:
    """The first one's title, references and test; and the metrics that all have."""
    studies = [part.study for part in parts]
    joined: Fields = {
        key: _union(getattr(study, key) for study in studies)
        for key in ("datasets", "stood_in", *(task.key for task in TASKS.values()))
    }
    joined["merged"] = _union(study.merged or [study.study] for study in studies)
    joined["claims"] = any(study.claims for study in studies)
    joined["references"] = {k: v for study in studies[::-1] for k, v in study.references.items()}
    missing = (pair for study in studies for pair in study.missing.items())
    joined["missing"] = {name: why for name, why in missing if name not in joined["datasets"]}
    if len(tolerances := {study.tolerance for study in studies if study.svd_methods}) > 1:
        raise ValueError("their SVD's tolerances differ")
    joined["tolerance"] = min(tolerances, default=studies[0].tolerance)
    if top_n := [study for study in studies if study.listed(RANKING.key)]:
        if len(tuned_by := _union([study.tuning_metric] for study in top_n)) > 1:
            raise ValueError(f"their methods were tuned by {' and by '.join(tuned_by)}")
        first = top_n[0]
        metrics = {n: m for n, m in first.metrics.items() if all(n in s.metrics for s in top_n)}
        cutoffs = [n for n in first.cutoffs if all(n in study.cutoffs for study in top_n)]
        if not (metrics and cutoffs):
            raise ValueError("they have no metric and cut-off in common")
        joined |= {"metrics": metrics, "cutoffs": cutoffs, "tuning_metric": tuned_by[0]}
    return studies[0].model_copy(update=joined | {"study": "merged"})


def _joined_records(parts: list[Results]) -> dict[Path, Record]:
    chosen: dict[tuple[str, ...], tuple[Path, Record]] = {}
    by_method: dict[tuple[str, str], RunRecord] = {}
    repeated = 0
    for number, part in enumerate(parts, 1):
        for path, record in part.files.items():
            if isinstance(record, RunRecord):
                record = _with_a_host(record, f"unknown-{number}")
                _check_same_method(
                    by_method.setdefault((record.dataset, record.name), record), record
                )
            _, earlier = chosen.setdefault(path.parts[-2:], (path, record))
            if isinstance(record, DataRecord) and isinstance(earlier, DataRecord):
                rated = [p for p in parts[:number] if p.is_rated(record.dataset)]
                if what := data_difference(earlier, record, part in rated[1:]):
                    raise ValueError(f"they differ in the {what} of {record.dataset}")
                if rated[:1] == [part]:  # only its record tells how the ratings were split
                    chosen[path.parts[-2:]] = (path, record)
            elif isinstance(record, RunRecord) and isinstance(earlier, RunRecord):
                if earlier.status != OK or (earlier.outdated and record.status == OK):
                    chosen[path.parts[-2:]] = (path, record)
                elif earlier is not record and record.status == OK:
                    _check_same_result(earlier, record)
                    repeated += 1
    if repeated:
        warnings.warn(
            f"{repeated} jobs ran more than once, and the first record counts", stacklevel=1
        )
    return dict(chosen.values())


def _with_a_host(record: RunRecord, host: str) -> RunRecord:
    """Old records name none, and those of two folders must not pass for one machine's."""
    if record.machine.host:
        return record
    return record.with_fields({"machine": record.machine.model_copy(update={"host": host})})


def _check_same_method(first: RunRecord, other: RunRecord) -> None:
    for key in "kind", "method", "grid", "fixed", "threads":
        values = first.value(key), other.value(key)
        if None not in values and values[0] != values[1]:
            raise ValueError(
                f"{first.name} on {first.dataset} has the setting {values[0]} in one, and "
                f"{values[1]} in another; give one of them a variant's name"
            )


def _check_same_result(first: RunRecord, other: RunRecord) -> None:
    expected, found = figures_of(first), figures_of(other)
    shared = {key: value for key, value in expected.items() if key in found}
    if moved := next(moved_figures(first, shared, found), None):
        raise ValueError(
            f"{first.title} on {first.dataset} has the {moved.figure} {moved.pinned:g} in one, and "
            f"{moved.now:g} in another"
        )


def _tests_that_hold(parts: list[Results], study: StudyRecord) -> Fields:
    """Those on a data set that only one of the studies has."""
    return {
        key: tests
        for part in parts
        for key, tests in part.significance.items()
        if part.study.significance_test == study.significance_test
        and sum(key.split("/")[0] in other.data for other in parts) == 1
    }
