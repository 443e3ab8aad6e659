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
    check_agreement,
    read_record,
    write_json,
)
from adacf.bench.registry import TASKS
from adacf.bench.report.committed import finished, lost_results
from adacf.bench.report.leaderboard import best_first
from adacf.bench.report.results import SIGNIFICANCE, Results
from adacf.bench.report.tasks.summaries import LEADERBOARDS
from adacf.evaluation.comparison import paired_tests
from adacf.evaluation.significance import Test
from adacf.files import atomic_writer
from adacf.plugins import TESTS

Files = dict[str, dict[int, Path]]  # by method and seed


def publish(
    study: StudyRecord,
    folder: Path,
    records: dict[Path, Record],
    stored_tests: Fields | None = None,
) -> None:
    """Make the folder's records exactly these, each with the users' scores that lie beside it.

    `stored_tests` stand in where those scores are gone.
    """
    check_agreement(records)
    if lost := lost_results(folder, finished(records)):
        message = f"{folder} loses {len(lost)} committed results, such as {lost[0]}"
        warnings.warn(f"{message}; `git restore` brings them back", stacklevel=1)
    test, kept = _test_of(study), set()
    for original, record in records.items():
        kept.add(copy := folder / "records" / original.parent.name / original.name)
        if copy != original or not copy.exists() or read_record(copy) != record:
            write_json(copy, record)
        is_scored = isinstance(record, RunRecord) and record.scored
        if is_scored and by_user_file(original).exists():
            kept.add(by_user_file(copy))
            with atomic_writer(by_user_file(copy)) as file:
                file.write(by_user_file(original).read_bytes())
    for stale in {*folder.glob("records/*/*.json"), *folder.glob("records/*/*.npz")} - kept:
        stale.unlink()
    label = test.label if test else study.significance_test  # in place of a local path
    write_json(folder / STUDY_FILE, study.model_copy(update={"significance_test": label}))
    found = (_significance(Results(folder), test) if test else {}) | (stored_tests or {})
    if found:
        write_json(folder / SIGNIFICANCE, found)
    else:
        (folder / SIGNIFICANCE).unlink(missing_ok=True)


def _test_of(study: StudyRecord) -> Test | None:
    """A published study has only its label, which does not lead to a user's own test."""
    given = study.significance_test
    if given.endswith(".py") or TESTS.name_of(given) in TESTS.names():
        return TESTS.find(given)
    return next((test for test in map(TESTS.find, TESTS.names()) if test.label == given), None)


def _significance(results: Results, test: Test) -> Fields:
    """By "DATASET/LIST/METHOD": the others against that one, the reference or the best."""
    found = {}
    for dataset in results.datasets:
        for task in (task for task in TASKS.values() if task.kind in LEADERBOARDS):
            files: Files = {}
            for path, record in results.files.items():
                is_ours = (record.dataset, record.kind) == (dataset, task.kind)
                if is_ours and isinstance(record, RunRecord) and record.status == OK:
                    files.setdefault(record.name, {})[record.seed] = by_user_file(path)
            files = {
                n: by_seed
                for n, by_seed in files.items()
                if all(map(Path.exists, by_seed.values()))
            }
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
                shared = (k for k in other if k in own[seed] and k != "users")
                for key in (k for k in shared if not k.endswith(" counts")):
                    gaps = other[key] - own[seed][key]
                    counts = other[f"{key} counts"]
                    totals = differences.setdefault(key, {}).setdefault(name, np.zeros((2, size)))
                    totals[:, other["users"]] += gaps, counts
    return {
        key: paired_tests(
            {name: (sums, counts) for name, (sums, counts) in by_method.items()}, test
        )
        for key, by_method in differences.items()
    }
