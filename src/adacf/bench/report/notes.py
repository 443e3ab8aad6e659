"""What a table says of the runs that it lacks, or that are less exact."""

from collections.abc import Callable, Iterator

from adacf.bench.jobs.search import on_edge
from adacf.bench.printed import PAPER
from adacf.bench.records import NOT_RUN, SKIPPED, DataRecord, Outcome, RunRecord, as_text
from adacf.bench.registry import SVD
from adacf.bench.report.formats import Row
from adacf.bench.report.results import SHARING, Results
from adacf.bench.report.runs import Runs, settings_tried
from adacf.evaluation.splitters import UNKNOWN


def _left_out(results: Results) -> list[str]:
    """The labels of the paper's data sets that a reproduction did not ask for."""
    study = results.study
    asked = {*study.datasets, *study.missing, *study.stood_in}
    return [PAPER[name].label for name in PAPER if study.claims and name not in asked]


def absent_rows(results: Results, key: str) -> list[Row]:
    labels = [*(data.label for data in results.study.missing.values()), *_left_out(results)]
    return [{"dataset": label, key: NOT_RUN} for label in labels]


def absence_note(results: Results) -> list[str]:
    notes = [f"{data.label} was not run: {data.reason}." for data in results.study.missing.values()]
    notes += dict.fromkeys(
        f"{record.label or record.name} on {results.label(record.dataset)} dates from "
        f"{record.date}, since the last run has no result for it: {record.outdated}."
        for record in results.records
        if record.outdated
    )
    if _left_out(results):
        notes.append(
            '"not run": this run left the data set out. The command "make paper" runs all four.'
        )
    return notes


def fewer_seeds_note(results: Results, dataset: str) -> list[str]:
    """Why some SVD solvers' ratios are not those of the times shown."""
    done = [runs for runs in results.listed(dataset, SVD.key).values() if runs]
    most = max((len(runs.done) for runs in done), default=0)
    if not (labels := [runs.first.label for runs in done if len(runs.done) < most]):
        return []
    return [
        f"On {results.label(dataset)} these have fewer seeds than the rest: {'; '.join(labels)}. "
        "Seeds may be timed on different hosts, so go by their ratios, which pair the seeds, "
        "and not by their times."
    ]


def star_note(results: Results, key: str) -> str:
    """Empty if the reference has no result."""
    done = (runs for d in results.datasets if (runs := results.runs(d, results.reference(key))))
    if (reference := next(done, None)) is None:
        return ""
    by_groups = "t-test over 32 groups of users"
    test = f"{results.study.significance_test} over users"
    note = (
        f"* and ** mark a difference from {reference.first.label} with p < 0.05 and p < 0.01: a "
        f"two-sided paired {test if results.significance else by_groups}, "
        "with Holm's correction for the number of methods."
    )
    if results.significance and results.has_grouped_tests(key):
        note += f" A method whose scores by user were not kept has a {by_groups}, in fewer columns."
    return note


def by_data_set(results: Results, key: str, sentence: Callable[[DataRecord], str]) -> str:
    """A sentence about each data set, said once for those that share it. An empty one is not."""
    listed = [results.data[dataset] for dataset in results.datasets if results.listed(dataset, key)]
    labels: dict[str, list[str]] = {}
    for data in filter(sentence, listed):
        labels.setdefault(sentence(data), []).append(data.label)
    return " ".join(
        f"{text} on {'; '.join(found)}." if len(found) < len(listed) else f"{text}."
        for text, found in labels.items()
    )


def unknown_notes(results: Results, key: str) -> Iterator[str]:
    """What of the test the training part knows nothing of, where the split is not at random."""
    for dataset in (d for d in results.datasets if results.data[d].splitter != "random"):
        counts: dict[str, int] = next(
            (r.first.unknown for r in results.listed(dataset, key).values() if r), {}
        )
        if counts.get("unknown_users") or counts.get("unknown_items"):
            yield f"On {results.label(dataset)}, {UNKNOWN.format(**counts)} (first seed)."


def _lost_trials(searched: list[RunRecord]) -> Iterator[str]:
    points: dict[str, dict[str, None]] = {}  # by reason
    for trial in (trial for record in searched for trial in record.search_lost):
        point = {key: value for key, value in trial.items() if key not in Outcome.model_fields}
        points.setdefault(trial.get("reason") or trial["status"], {})[as_text(point)] = None
    for reason, lost in points.items():
        yield f" has no result at {'; '.join(lost)} ({reason})"


def _remarks(runs: Runs) -> Iterator[str]:
    searched = [record for record in runs.done if record.search]
    if edges := sorted({name for r in searched for name in on_edge(r.grid, r.space, r.parameters)}):
        names = " and ".join(edges)
        yield f" chose {names} on the edge of its range, so it may do better still"
    if any(record.search_ended for record in searched):
        yield f": the budget ended its search, after {settings_tried(runs)} settings"
    yield from _lost_trials(searched)
    if any(runs.values("trained_without_validation")):
        yield " was trained without the validation rows, which it used for early stopping"
    if short := max(runs.values("short_lists"), default=0):
        yield f" recommended fewer items than the cut-off to {short:,} users"
    yield from (f": {warning}" for warning in runs.values("warning"))


def run_notes(results: Results, key: str) -> list[str]:
    """Why a cell is empty, and which figures are less exact."""
    notes: list[str] = []
    overlapped = {}
    for dataset in results.datasets:
        listed, data = results.listed(dataset, key).values(), results.label(dataset)
        if listed and results.data[dataset].untouched:
            notes.append(f"{data} was not used to choose any constant of our models.")
        for runs in listed:
            record = runs.records[0]
            if any(map(results.overlapped, runs.records)):
                overlapped[dataset] = data
            notes += (f"{record.label} on {data}{remark}." for remark in _remarks(runs))
            if runs.status == SKIPPED:
                notes.append(f"{record.label} was skipped: {runs.reason}.")
            elif runs.reason:
                notes.append(f"{record.label} has no result on {data}: {runs.reason}.")
            elif not runs:
                budget = f"{record.budget.seconds:,g} s and {record.budget.memory_mb:,g} MB"
                notes.append(f"{record.label} on {data} had {budget}.")
        if (hosts := results.hosts(dataset, key)) > 1:
            notes.append(
                f"On {data} the times are from {hosts} hosts, and do not compare. A ratio takes "
                "only the pairs of runs from one host."
            )
        seeds = {frozenset(runs.values("seed")) for runs in listed if runs}
        if key == SVD.key:
            notes += fewer_seeds_note(results, dataset)
        elif len(seeds) > 1 and not results.has_one_split(dataset):
            notes.append(
                f"On {data} the methods ran on different numbers of seeds, and "
                "splits differ in difficulty, so their means are not like for like."
            )
    if overlapped:
        notes.append(
            f"Jobs ran side by side on {'; '.join(overlapped.values())}, which can move a ratio of "
            f"two times by a factor of {SHARING}. `exclusive: true` times each job alone."
        )
    return list(dict.fromkeys(notes))


def spread_over(results: Results) -> str:
    """What a method's several records are of."""
    has_folds = {bool(data.folds) for data in results.data.values()}
    return "folds or seeds" if len(has_folds) > 1 else "folds" if any(has_folds) else "seeds"
