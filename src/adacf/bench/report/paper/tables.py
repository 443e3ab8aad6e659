"""The paper's Tables 2 and 3, a row for each method, with our values beside its own."""

from collections.abc import Callable, Iterator

import numpy as np

from adacf.bench.printed import METHOD_LABELS, PAPER, RMF_SECONDS, SVD_SECONDS
from adacf.bench.records import NOT_RUN
from adacf.bench.report.formats import DATA, Cell, Row, Table, at_least_if, number
from adacf.bench.report.notes import fewer_seeds_note
from adacf.bench.report.results import REFERENCE, Results
from adacf.bench.report.runs import WORSE_THAN_THE_MEAN, Runs, flags_of

# Of the results, the data set that ran, and the paper's data set that it is or stands for.
RowsOf = Callable[[Results, str, str], Iterator[Row]]
MISSING = "NA"  # as the paper prints it


def _label(name: str) -> str:
    label = METHOD_LABELS[name]
    return label if name == "svds" else label[0].upper() + label[1:]


def svd_rows(results: Results, dataset: str, name_in_paper: str) -> Iterator[Row]:
    paper, seconds = PAPER[name_in_paper], SVD_SECONDS[name_in_paper]

    def row(name: str) -> Row:
        runs = results.runs(dataset, name)
        return {
            "id": name,
            "method": "Alg. 3 in plain SciPy" if name == "baseline" else _label(name),
            "paper_rank": paper.svd_ranks.get(name),
            "rank": runs.ranks,
            "paper_cpu_s": seconds.get(name),
            "cpu_s": runs.mean_or_status("cpu_s"),
        }

    def speed_up(fast: str, slow: str) -> Row:
        ratio, is_bound = results.speed_up(dataset, fast, slow)
        ours = at_least_if(is_bound, f"{ratio:.1f}") if ratio else None
        return {"paper_speed_up": paper.speed_ups[slow], "speed_up": ours}

    yield row("fast-pca")
    yield row("randqb-ei") | speed_up("fast-pca", "randqb-ei")
    yield row("baseline")
    optimal = {"paper_rank": paper.optimal_rank, "rank": results.optimal_rank(dataset)}
    yield row("svds") | optimal | speed_up("baseline", "svds")


def _mae(runs: Runs) -> float | str | None:
    """With what is wrong with it. The RMSE's flag would mislead beside an MAE."""
    flags = {flag for record in runs.done for flag in flags_of(record)} - {WORSE_THAN_THE_MEAN}
    if flags:
        return f"{runs.mean('mae'):.3f} [{'; '.join(sorted(flags))}]"
    return runs.mean_or_status("mae")


def rating_rows(results: Results, dataset: str, name_in_paper: str) -> Iterator[Row]:
    paper = PAPER[name_in_paper]

    def here(name: str, method: str) -> Row:
        runs = results.runs(dataset, name)
        return {"id": name, "method": method, "mae": _mae(runs), "cpu_s": runs.mean("cpu_s")}

    def both(name: str) -> Row:
        mae, seconds = (printed.get(name, MISSING) for printed in (paper.mae, paper.seconds))
        return here(name, _label(name)) | {"paper_mae": mae, "paper_cpu_s": seconds}

    released = results.runs(dataset, "released-cf")
    partial = [record.partial["mae"] for record in released.done if record.partial]
    yield both(REFERENCE) | {
        "paper_rank": paper.rank,
        "rank": results.runs(dataset, REFERENCE).ranks,
    }
    yield here("released-cf", "Authors' predictor") | {"rank": released.ranks}
    yield {
        "id": "released-cf/own",
        "method": "Authors' predictor and scoring",
        "paper_mae": paper.mae[REFERENCE],
        "mae": float(np.mean(partial)) if partial else None,
    }
    yield both("rmf") | {"paper_cpu_s": RMF_SECONDS.get(name_in_paper, MISSING)}
    match = results.time_to_match(dataset, "rmf")
    yield {
        "id": "rmf/match",
        "method": "RMF, to the adaptive CF's MAE",
        "paper_cpu_s": paper.seconds.get("rmf", MISSING),
        "cpu_s": "never" if match == np.inf else match,
    }
    yield from map(both, ("libmf", "svd-model", "fast-svt", "neumf"))
    yield here("biases", "User and item biases")


def _beside(label: str, key: str, form: str = "") -> dict[str, Cell]:
    return {f"{label}, paper": number(f"paper_{key}", form), f"{label}, here": number(key, form)}


def _table(
    results: Results, title: str, rows_of: RowsOf, numbers: dict[str, Cell], *notes: str
) -> Table:
    """The data sets that ran come first."""
    ran = {data.stands_for: name for name, data in results.data.items() if data.stands_for}
    ran |= {name: name for name in results.data}
    rows = [
        {"dataset": results.label(ran[name])} | row
        for name in PAPER
        if name in ran
        for row in rows_of(results, ran[name], name)
    ]
    rows += ({"dataset": PAPER[name].label, "method": NOT_RUN} for name in PAPER if name not in ran)
    if any(ran.get(name, name) != name for name in PAPER):
        notes += ("A synthetic stand-in has only the data's shape: its k and errors test nothing.",)
    columns = DATA | {"Method": number("method")} | numbers
    return Table(title, columns, rows, list(notes), text_columns=2)


def svd_table(results: Results) -> Table:
    numbers = _beside("k", "rank", ",") | _beside("CPU (s)", "cpu_s")
    numbers |= _beside("Speed-up", "speed_up", ".1f")
    notes = [
        "A speed-up is that of Alg. 3 over the row's method, with the same kernels on both sides: "
        "ours against Alg. 2, and plain SciPy's against svds. The k of svds is the optimal one.",
        "The machines differ, so compare the speed-ups and the ranks, and not the times.",
        *(text for dataset in results.datasets for text in fewer_seeds_note(results, dataset)),
    ]
    return _table(results, "The paper's Table 2, beside ours", svd_rows, numbers, *notes)


def rating_table(results: Results) -> Table:
    numbers = _beside("MAE", "mae", ".3f") | _beside("CPU (s)", "cpu_s") | _beside("k", "rank", ",")
    notes = [
        "Each method is in the paper's setting. Here it is scored on every test rating, except by "
        "the authors' scoring, which keeps only the predictions above the mean.",
        "Our figures are means over the seeds, and k is their range.",
        f"{MISSING} is the paper's: over 40,000 s, out of memory, or for RMF never as accurate.",
    ]
    return _table(results, "The paper's Table 3, beside ours", rating_rows, numbers, *notes)
