"""What a table says of the runs that it lacks, or that are less exact."""

from adacf.bench.jobs.search import on_edge
from adacf.bench.paper._printed import left_out
from adacf.bench.records import NOT_RUN, SKIPPED
from adacf.bench.report.formats import Row
from adacf.bench.report.results import Results
from adacf.bench.tasks import SVD


def absent_rows(results: Results, key: str) -> list[Row]:
    labels = [*(data["label"] for data in results.missing.values()), *left_out(results.study)]
    return [{"dataset": label, key: NOT_RUN} for label in labels]


def absence_note(results: Results) -> list[str]:
    notes = ["{label} was not run: {reason}.".format(**data) for data in results.missing.values()]
    if left_out(results.study):
        notes.append(
            '"not run": this run left the data set out. The command "make paper" runs all four.'
        )
    return notes


def fewer_seeds_note(results: Results, dataset: str) -> list[str]:
    """Why some SVD solvers' ratios are not those of the times shown."""
    done = [runs for runs in results.listed(dataset, SVD.key).values() if runs]
    most = max((len(runs.done) for runs in done), default=0)
    if not (labels := [runs.first["label"] for runs in done if len(runs.done) < most]):
        return []
    return [
        f"On {results.label(dataset)} these have fewer seeds than the rest: {'; '.join(labels)}. "
        "Seeds may be timed on different hosts, so go by their ratios, which pair the seeds, "
        "and not by their times."
    ]


def run_notes(results: Results, key: str) -> list[str]:
    """Why a cell is empty, and which figures are less exact."""
    notes, overlapped = [], {}
    for dataset in results.datasets:
        listed, data = results.listed(dataset, key).values(), results.label(dataset)
        for runs in listed:
            record = runs.records[0]
            if any(map(results.overlapped, runs.records)):
                overlapped[dataset] = data
            searched = (r for r in runs.done if "search" in r)
            if edges := sorted({n for r in searched for n in on_edge(r["grid"], r["parameters"])}):
                notes.append(
                    f"{record['label']} on {data} chose {' and '.join(edges)} on the edge of its "
                    "grid, so it may do better still."
                )
            if runs.status == SKIPPED:
                notes.append(f"{record['label']} was skipped: {runs.reason}.")
            elif runs.reason:
                notes.append(f"{record['label']} has no result on {data}: {runs.reason}.")
            elif not runs:
                budget = "{seconds:,g} s and {memory_mb:,g} MB".format(**record["budget"])
                notes.append(f"{record['label']} on {data} had {budget}.")
        if key == SVD.key:
            notes += fewer_seeds_note(results, dataset)
        elif len({frozenset(runs.values("seed")) for runs in listed if runs}) > 1:
            notes.append(
                f"On {data} the methods ran on different numbers of seeds, and "
                "splits differ in difficulty, so their means are not like for like."
            )
    if overlapped:
        notes.append(f"Jobs ran side by side on {'; '.join(overlapped.values())}: times are rough.")
    return list(dict.fromkeys(notes))
