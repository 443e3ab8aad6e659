"""What a table says of the runs that it lacks, or that are less exact."""

from adacf.bench.report.formats import Row
from adacf.bench.report.paper import PAPER
from adacf.bench.report.results import NOT_RUN, Results


def absent_rows(results: Results, key: str) -> list[Row]:
    """Rows for the paper's data sets that a reproduction left out."""
    missing = [name for name in PAPER if results.study["claims"] and name not in results.datasets]
    return [{"dataset": PAPER[name].label, key: NOT_RUN} for name in missing]


def absence_note(results: Results) -> list[str]:
    if not absent_rows(results, ""):
        return []
    return ['"not run": this run left the data set out. The command "make paper" runs all four.']


def run_notes(results: Results, key: str) -> list[str]:
    """Why a cell is empty, and which times are less exact."""
    notes, overlapped = [], {}
    for dataset in results.datasets:
        for runs in results.listed(dataset, key).values():
            record = runs.records[0]
            if not record["exclusive"]:
                overlapped[dataset] = results.label(dataset)
            if runs.reason:
                notes.append(f"{record['label']} was skipped: {runs.reason}.")
            elif not runs:
                budget = record["budget"]
                notes.append(
                    f"{record['label']} on {results.label(dataset)} had {budget['seconds']:,g} s "
                    f"and {budget['memory_mb']:,g} MB."
                )
    if overlapped:
        notes.append(f"Jobs ran side by side on {', '.join(overlapped.values())}: times are rough.")
    return list(dict.fromkeys(notes))
