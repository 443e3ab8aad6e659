"""From the work folder to the results: the records, and the tests on each user's scores."""

import warnings
from pathlib import Path

import numpy as np

from adacf.bench.records import (
    OK,
    STUDY_FILE,
    Fields,
    Record,
    RunRecord,
    StudyRecord,
    by_user_file,
    write_json,
)
from adacf.bench.registry import TASKS
from adacf.bench.report.committed import finished, lost_results
from adacf.bench.report.leaderboard import best_first
from adacf.bench.report.results import SIGNIFICANCE, Results
from adacf.bench.report.tasks.summaries import LEADERBOARDS
from adacf.evaluation.comparison import paired_tests
from adacf.evaluation.significance import Test
from adacf.plugins import TESTS

Files = dict[str, dict[int, Path]]  # by method and seed


def publish(study: StudyRecord, folder: Path, records: dict[Path, Record]) -> None:
    """Make the folder's records exactly these."""
    if lost := lost_results(folder, finished(records)):
        message = f"{folder} loses {len(lost)} committed results, such as {lost[0]}"
        warnings.warn(f"{message}; `git restore` brings them back", stacklevel=1)
    copies = {folder / "records" / path.parent.name / path.name: path for path in records}
    for copy, original in copies.items():
        write_json(copy, records[original])
    for stale in set(folder.glob("records/*/*.json")) - copies.keys():
        stale.unlink()
    (folder / SIGNIFICANCE).unlink(missing_ok=True)
    test = TESTS.find(study.significance_test)  # which may be a local path
    write_json(folder / STUDY_FILE, study.model_copy(update={"significance_test": test.label}))
    runs = {path: record for path, record in records.items() if isinstance(record, RunRecord)}
    if found := _significance(Results(folder), runs, test):
        write_json(folder / SIGNIFICANCE, found)


def _significance(results: Results, records: dict[Path, RunRecord], test: Test) -> Fields:
    """By "DATASET/LIST/METHOD": the others against that one, the reference or the best."""
    found = {}
    for dataset in results.datasets:
        for task in (task for task in TASKS.values() if task.kind in LEADERBOARDS):
            files: Files = {}
            for path, record in records.items():
                is_ours = (record.dataset, record.kind) == (dataset, task.kind)
                if is_ours and record.status == OK and by_user_file(path).exists():
                    files.setdefault(record.name, {})[record.seed] = by_user_file(path)
            if len(files) > 1:
                best = [*best_first(results, dataset, LEADERBOARDS[task.kind](results))][:1]
                for name in sorted(files.keys() & {results.reference(task.key), *best}):
                    found[f"{dataset}/{task.key}/{name}"] = _against(name, files, test)
    return found


def _against(reference: str, files: Files, test: Test) -> Fields:
    """By metric and method. A user's differences are added up over the seeds that both have."""
    own = {seed: dict(np.load(path)) for seed, path in files[reference].items()}
    size = 1 + max(scores["users"].max() for scores in own.values())
    differences: dict[str, dict[str, np.ndarray]] = {}
    for name in sorted(files.keys() - {reference}):
        for seed in files[name].keys() & own.keys():
            with np.load(files[name][seed]) as other:
                for key in (k for k in other if k != "users" and not k.endswith(" counts")):
                    gaps = other[key] - own[seed][key]
                    counts = other.get(f"{key} counts", ~np.isnan(gaps))
                    totals = differences.setdefault(key, {}).setdefault(name, np.zeros((2, size)))
                    totals[:, other["users"]] += np.nan_to_num(gaps), counts
    return {
        key: paired_tests(
            {name: (sums, counts) for name, (sums, counts) in by_method.items()}, test
        )
        for key, by_method in differences.items()
    }
