"""The paper's Table 2 and Fig. 1, every solver's detail, and our lead over the fastest baseline."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from adacf.bench.records import RunRecord, StudyRecord
from adacf.bench.report.formats import DATA, Cell, Loss, Row, Table, at_least_if, lowest, number
from adacf.bench.report.leaderboard import Answer
from adacf.bench.report.notes import absence_note, absent_rows, run_notes
from adacf.bench.report.plots import log_scale, panels, style_of
from adacf.bench.report.results import Results
from adacf.bench.report.rows import brief, seed_counts, seeds_cell
from adacf.bench.report.runs import Runs
from adacf.bench.report.tasks.svd_cases import (
    KEY,
    OURS,
    cases,
    clock_of,
    has_ranks,
    missed_tolerance,
    rank_notes,
    worst_error,
)

OURS_NOTE = (
    "Ours is block Lanczos, and Sp3 its speed-up over Alg. 3 in plain SciPy and float64. "
    "It mostly runs in float32: Table 4 has the precisions."
)
TOLD_NOTE = "To a tolerance, svds and scikit-learn are told Alg. 3's k, and errors are recomputed."


def _ratio(key: str) -> Cell:
    return lambda row: at_least_if(row.get(f"{key}_is_bound"), number(key, ".1f")(row))


def speed_up_table(results: Results) -> Table:
    shown = {"randqb-ei": "Alg. 2", "svds": "svds", "fast-pca": "Alg. 3", "auto": "Ours"}
    ratios = {
        "sp1": ("fast-pca", "randqb-ei"),
        "sp2": ("fast-pca", "svds"),
        "sp3": ("auto", "baseline"),
        "sp2_scipy": ("baseline", "svds"),
    }
    rows: list[Row] = []
    for dataset in results.datasets:
        if not results.listed(dataset, KEY) or has_ranks(results, dataset):
            continue
        row: Row = {
            "dataset": results.label(dataset),
            "optimal_rank": results.optimal_rank(dataset),
        }
        for name in shown:
            runs = results.runs(dataset, name)
            row |= {
                f"{name}_cpu_s": runs.mean_or_status("cpu_s"),
                f"{name}_rank": runs.mean("rank"),
            }
        for key, pair in ratios.items():
            row[key], row[f"{key}_is_bound"] = results.speed_up(dataset, *pair)
        rows.append(row)
    columns = DATA | {"k*": number("optimal_rank", ",")}
    for name, label in shown.items():
        columns[f"{label} (s)"] = number(f"{name}_cpu_s")
        if name != "svds":
            columns[f"{label} k"] = number(f"{name}_rank", ",.0f")
    columns |= {
        "Sp1": _ratio("sp1"),
        "Sp2, our kernels": _ratio("sp2"),
        "Sp3": _ratio("sp3"),
        "Sp2, in SciPy": _ratio("sp2_scipy"),
    }
    has_ours = "auto" in results.study.svd_methods
    if not has_ours:
        del columns["Ours (s)"], columns["Ours k"], columns["Sp3"]
    notes = [
        "CPU seconds, as means over the seeds that Table 4 counts. Alg. 2 is randQB_EI and Alg. 3 "
        "the fast adaptive PCA, both in float64 on the same kernels. svds is SciPy's ARPACK, told "
        "Alg. 3's k.",
        "k* is the optimal rank: from svds, or, without it, from our solver run to convergence.",
        "Sp1 and Sp2 are Alg. 3's speed-ups over Alg. 2 and svds. In SciPy, Alg. 3 has the same "
        "kernels as svds, so the paper's Sp2 is judged on that. A ratio is over the seeds that "
        'both sides have; ">" marks a bound from a timeout.',
        OURS_NOTE if has_ours else "",
        *run_notes(results, "svd_methods"),
        *absence_note(results),
    ]
    title = f"Truncated SVD to a relative error of {results.study.tolerance:g}"
    return Table(title, columns, rows + absent_rows(results, "optimal_rank"), notes)


def _tolerance_rows(results: Results, dataset: str) -> Iterator[Row]:
    for name, runs in results.listed(dataset, KEY).items():
        row = _named(results, dataset, runs) | {"cpu_s": runs.mean_or_status("cpu_s")}
        row |= {key: runs.mean(key) for key in ("wall_s", "peak_mb", "rank")}
        row["error"] = worst_error(runs)
        ratio, timed_out = results.speed_up(dataset, "auto", name)
        is_bound = ratio is not None and (timed_out or missed_tolerance(results, runs))
        row |= {"ratio": ratio, "ratio_is_bound": is_bound}
        row |= {"precision": runs.records[0].precision, "added_mb": runs.mean("added_mb")}
        yield row | seed_counts(runs)


def _named(results: Results, dataset: str, runs: Runs) -> Row:
    record = runs.records[0]
    return {
        "dataset": results.label(dataset),
        "method": record.label,
        "threads": record.threads,
    }


def _rank_rows(results: Results, dataset: str) -> Iterator[Row]:
    listed, keys = results.listed(dataset, KEY), ("cpu_s", "wall_s", "peak_mb")
    for case in cases(results, dataset):
        for name, found in case.solvers.items():
            row = _named(results, dataset, listed[name]) | {
                key: getattr(found, key) for key in keys
            }
            row |= {"rank": case.rank, "error": None, "ratio": case.ratio(name)}
            row["ratio_is_bound"] = row["ratio"] is not None and not found.is_accurate
            row |= {key: getattr(found, key) for key in ("precision", "added_mb", "deviation")}
            yield row | {"asked": case.rank} | seed_counts(listed[name])
    for runs in (runs for runs in listed.values() if not runs):
        yield _named(results, dataset, runs) | {"cpu_s": runs.status}


def solver_table(results: Results) -> Table:
    rows: list[Row] = []
    for dataset in results.datasets:
        rows += (_rank_rows if has_ranks(results, dataset) else _tolerance_rows)(results, dataset)
    clock = clock_of(results)
    time = {"cpu_s": "CPU", "wall_s": "Wall"}[clock]
    columns = DATA | {
        "Solver": number("method"),
        "CPU (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        f"{time} / ours": _ratio("ratio"),
        "Peak (MB)": number("peak_mb", ",.0f"),
        "k": number("rank", ",.0f"),
        "Error": number("error", ".5f"),
        "Precision": number("precision"),
        "Values off by": number("deviation", ".0e"),
        "Added (MB)": number("added_mb", ",.0f"),
        "Seeds": seeds_cell,
    }
    fixed = [has_ranks(results, d) for d in results.datasets if results.listed(d, KEY)]
    notes = [
        *rank_notes(results),
        "" if all(fixed) else TOLD_NOTE,
        *(
            f"{runs.first.label} missed the tolerance on {results.label(dataset)}: its error is "
            f"{worst_error(runs):.3f}, so its time is that of a worse result."
            for dataset in results.datasets
            for runs in results.listed(dataset, KEY).values()
            if missed_tolerance(results, runs)
        ),
        "Times, memory and k are means over the seeds; errors are those of the worst seed.",
        "A short run is repeated up to 7 times, and the median shown. The peak is the whole "
        "process's, data and libraries included; Added is the solver's share, with its result.",
        *run_notes(results, KEY),
    ]
    mixed = {results.label(d) for d in results.datasets if results.hosts(d, KEY) > 1}

    def seconds(row: Row) -> float | None:
        competes = row["dataset"] not in mixed and not row.get("ratio_is_bound")
        return lowest(clock)(row) if competes else None

    best: dict[str, Loss] = {f"{time} (s)": seconds}
    main = "k", f"{time} (s)", f"{time} / ours", "Precision", "Values off by"
    compared_within = "dataset", "asked"
    return Table("Every SVD solver", columns, rows, notes, 2, main, best, compared_within)


def brief_table(results: Results) -> Table:
    full, names = solver_table(results), ["Solver", "CPU (s)", "k", "Error", "Values off by"]
    names[2:2] = ["Wall (s)"] if clock_of(results) == "wall_s" else []
    names = [name for name in names if any(map(full.columns[name], full.rows))]
    return brief(results, full, KEY, names, "rank" if "Values off by" in names else "cpu_s")


def outcome(record: RunRecord, _: StudyRecord) -> str:
    return f"rank {record.rank:,}"


HEADING = "For a truncated SVD"


def answers(results: Results) -> Iterator[Answer]:
    if rows := [row for dataset in results.datasets if (row := _by_rank(results, dataset))]:
        ranks = sorted({int(key) for row in rows for key in row if key != "dataset"})
        columns = DATA | {f"k = {rank}": number(str(rank)) for rank in ranks}
        yield Answer(HEADING, rank_notes(results)[-1], Table("", columns, rows))
    if rows := [row for dataset in results.datasets if (row := tolerance_lead(results, dataset))]:
        low, high = (f"{end(row['lead'] for row in rows):.1f}x" for end in (min, max))
        at_least = "at least " if any(row["is_bound"] for row in rows) else ""
        text = (
            f"To an error of {results.study.tolerance:g}, block Lanczos is {at_least}"
            f"{low if low == high else f'{low} to {high}'} as fast as the next fastest."
        )
        columns = DATA | {"Next fastest": number("baseline"), "Our speed over it": _lead}
        yield Answer(HEADING, text, Table("", columns, rows, text_columns=2))


def _lead(row: Row) -> str:
    return at_least_if(row["is_bound"], f"{row['lead']:.1f}x")


def _by_rank(results: Results, dataset: str) -> Row | None:
    leads = {
        str(case.rank): f"{lead[0]:.1f}x {results.runs(dataset, lead[1]).first.label}"
        for case in cases(results, dataset)
        if (lead := case.lead)
    }
    shown = {rank: lead.removesuffix(", tuned") for rank, lead in leads.items()}
    return {"dataset": results.label(dataset)} | shown if leads else None


def tolerance_lead(results: Results, dataset: str) -> Row | None:
    """A baseline that stopped short of the tolerance may yet be next, so the lead is a bound."""
    if has_ranks(results, dataset):
        return None
    rows: list[Row] = []
    for name, runs in results.listed(dataset, KEY).items():
        lead, timed_out = results.speed_up(dataset, "auto", name)
        if lead and runs.records[0].method not in (*OURS, "converged"):
            missed = missed_tolerance(results, runs)
            why = ", timed out" if timed_out else ", missed the tolerance" if missed else ""
            baseline = runs.records[0].label + why
            rows.append({"baseline": baseline, "lead": lead, "is_bound": timed_out or missed})
    closest = min(rows, key=lambda row: row["lead"], default=None)
    return closest and {"dataset": results.label(dataset)} | closest


def singular_values_figure(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.exact(name)]
    for dataset, (top, bottom) in panels(figure, results, datasets, rows=2, height=2.1):
        exact = results.exact(dataset)
        assert exact is not None
        truth = np.array(exact.singular_values)
        top.plot(1 + np.arange(len(truth)), truth, color="#bbbbbb", lw=4, label="Exact")
        for name, dashes in ("randqb-ei", "-"), ("fast-pca", "--"), ("auto", ":"):
            if runs := results.runs(dataset, name):
                values = np.array(runs.first.singular_values[: len(truth)])
                index, colour = 1 + np.arange(len(values)), style_of(runs.first)[0]
                top.plot(index, values, dashes, color=colour, label=runs.first.label)
                bottom.plot(index, 100 * (1 - values / truth[: len(values)]), dashes, color=colour)
        log_scale(top, "y")
        top.set(ylabel="Singular value")
        bottom.set(xlabel="Index", ylabel="Below the exact value (%)", xlim=top.get_xlim())
