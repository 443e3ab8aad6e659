"""The paper's Table 3 and Figs. 2 and 3, the tables beside them, and the leaderboard."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from adacf.bench.records import Curve, DataRecord, RunRecord, StudyRecord
from adacf.bench.report.formats import DATA, Cell, Row, Table, best_first, lowest, number
from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.leaderboard import Answer, Leaderboard, leaderboard_answer
from adacf.bench.report.notes import (
    absence_note,
    absent_rows,
    by_data_set,
    run_notes,
    spread_over,
    star_note,
    unknown_notes,
)
from adacf.bench.report.plots import log_scale, panels, style_of
from adacf.bench.report.results import REFERENCE, Results
from adacf.bench.report.rows import (
    brief,
    for_paper,
    gap_of,
    interval,
    method_row,
    p_cell,
    p_values,
    seeds_cell,
    slice_table,
    with_spread,
)
from adacf.bench.report.runs import Runs, settings_tried
from adacf.bench.report.searches import draw_searches

KEY = "methods"
RELEASED_COLOUR = "#0072B2"


def _method_row(results: Results, dataset: str, name: str, runs: Runs) -> Row:
    gap = gap_of(results.tests(dataset, KEY, "mae").get(name))
    row = method_row(results.label(dataset), runs, ("mae", "rmse"), gap)
    if runs.records[0].method == "rmf":
        row["match_cpu_s"] = results.time_to_match(dataset, name)
    if partial := [record.partial for record in runs.done if record.partial]:
        row |= {
            f"partial_{key}": float(np.mean([p[key] for p in partial])) for key in ("mae", "share")
        }
    return row


def _row_notes(rows: list[Row]) -> list[str]:
    notes = []
    for row in rows:
        where = f"{row['method']}, on {row['dataset']}"
        if row.get("partial_mae") is not None:
            notes.append(
                f"{where}: scored as the authors' code does, on {row['partial_share']:.0%} of the "
                f"test ratings, its MAE is {row['partial_mae']:.4f}."
            )
    return notes


def _flagged(row: Row) -> str:
    return f"{row['method']} [{row['flag']}]" if row.get("flag") else number("method")(row)


def accuracy_table(results: Results) -> Table:
    groups = [
        [_method_row(results, dataset, *run) for run in results.listed(dataset, KEY).items()]
        for dataset in results.datasets
    ]
    fields = [key for group in groups for row in group for key in row]  # whoever wins
    for dataset, group in zip(results.datasets, groups, strict=True):
        tests = {metric: results.tests(dataset, KEY, metric) for metric in ("mae", "rmse")}
        for name, row in zip(results.listed(dataset, KEY), group, strict=True):
            runs = results.runs(dataset, name)
            row |= p_values(tests, name) | {"flag": runs.flags, "tried": settings_tried(runs)}
            row["ranks"] = runs.ranks
    rows = [row for group in groups for row in best_first(group, lowest("rmse"))]
    columns: dict[str, Cell] = DATA | {
        "Method": _flagged,
        spread_over(results).title(): seeds_cell,
        "MAE": with_spread("mae"),
        "RMSE": with_spread("rmse"),
        "ΔMAE [95%]": interval("mae_gap"),
        "k": number("ranks"),
        "Fit (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        "Search (s)": number("search_cpu_s"),
        "Settings tried": number("tried"),
        "Match (s)": lambda row: (
            "never" if row.get("match_cpu_s") == np.inf else number("match_cpu_s")(row)
        ),
        "Peak (MB)": number("peak_mb", ",.0f"),
        "p (MAE)": p_cell("mae"),
        "p (RMSE)": p_cell("rmse"),
    }
    protocol, stars = by_data_set(results, KEY, _test_of), star_note(results, KEY)
    notes = [
        protocol,
        *unknown_notes(results, KEY),
        f"Errors are on every test rating: the mean ± the standard deviation over "
        f"{spread_over(results)}.",
        f"{stars} ΔMAE is that difference; below 0 is better." if stars else "",
        "Fit is the CPU time of the final fit and its test predictions; Search that of the "
        "settings tried. Match is RMF's time to reach the adaptive CF's test MAE.",
        '"tuned" chose its setting on validation. The others have one fixed setting, by default '
        "the paper's. \"(ours)\" is this project's method, not the paper's.",
        *_row_notes(rows),
        *run_notes(results, KEY),
        *absence_note(results),
    ]
    if any(r.details.get("simd") is False for r in results.records):
        notes.append(
            "LibMF was built without SIMD, so its times are too high; `make` builds it with SIMD."
        )
    rows, best = rows + absent_rows(results, "mae"), {"RMSE": lowest("rmse"), "MAE": lowest("mae")}
    title, main = "Rating prediction", (*best, "Fit (s)")
    marked = {"RMSE": "rmse_p_holm", "MAE": "mae_p_holm"}
    table = Table(title, columns, rows, notes, 2, main, best, fields=fields, p_values=marked)
    caption = f"Rating prediction{{where}}. {protocol} {stars}"
    return replace(table, for_paper=for_paper(table, caption, list(best), spread_over(results)))


def _test_of(data: DataRecord) -> str:
    is_own = data.rating_split == "same"
    return "The test is " + (data.test if is_own else "a random 5% of the ratings")


def by_slice_table(results: Results) -> Table:
    title = "RMSE by user activity and item popularity"
    return slice_table(results, title, RATINGS, ".4f", "Test ratings")


def _calibration_row(runs: Runs) -> Row:
    found = [record.intervals for record in runs.done]
    row: Row = {"method": runs.first.label, "level": found[0]["level"]}
    for part in found[0]["held"]:
        covered, tried = np.sum([scores["held"][part] for scores in found], axis=0).tolist()
        row |= {part: covered / tried if tried else None, f"{part}_count": tried}
    row |= {
        key: float(np.mean([scores[key] for scores in found])) for key in ("width", "fixed_width")
    }
    pairs = [record.as_new_rmse for record in runs.done if record.as_new_rmse]
    rises = [pair["new"] / pair["known"] - 1 for pair in pairs if pair["known"]]
    return row | {"as_new": float(np.mean(rises)) if rises else None}


def calibration_table(results: Results) -> Table:
    rows = [
        {"dataset": results.label(dataset)} | _calibration_row(runs)
        for dataset in results.datasets
        for name, runs in results.listed(dataset, KEY).items()
        if runs and runs.first.intervals and name.removesuffix("-tuned") == runs.first.method
    ]

    def share(part: str) -> Cell:
        def cell(row: Row) -> str:
            return "" if row[part] is None else f"{row[part]:.1%} of {row[f'{part}_count']:,}"

        return cell

    columns = DATA | {
        "Method": number("method"),
        "Level": number("level", ".0%"),
        "Coverage": share("all"),
        "Least active": share("least_active"),
        "Most active": share("most_active"),
        "Width": number("width"),
        "Fixed width": number("fixed_width"),
        "Fold-in RMSE": number("as_new", "+.2%"),
    }
    notes = [
        "Coverage is the share of the test ratings within their interval, pooled over seeds; the "
        "next two are for the fifth of the users with the fewest and the most training ratings.",
        "Fixed width is that of one interval that covers as many, cut to the rating range too.",
        "Fold-in RMSE is the rise when each user's training ratings come as a new user's history.",
    ]
    return Table("Calibration of the prediction intervals, and fold-in", columns, rows, notes, 2)


def brief_table(results: Results) -> Table:
    names = "Method", "RMSE", "MAE", "k", "Fit (s)", "Search (s)"
    return brief(results, accuracy_table(results), KEY, names, "rmse")


def outcome(record: RunRecord, _: StudyRecord) -> str:
    return f"RMSE {record.rmse:.4f}"


_SUMS = "rmse", "mae"  # records without sums of squares can be tested only on the second
_MODELS = {"bayesian-cf": "bayesian", "adaptive-cf": "adaptive"}
RATINGS = Leaderboard("For predicted ratings", KEY, "rmse", "RMSE", 1, _SUMS, _MODELS)


def leaderboard(_: Results) -> Leaderboard:
    return RATINGS


def answers(results: Results) -> Iterator[Answer]:
    return leaderboard_answer(results, RATINGS)


def rank_curve_figure(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.runs(name, REFERENCE)]
    for dataset, (top, bottom) in panels(figure, results, datasets, rows=2, height=2.2):
        record = results.runs(dataset, REFERENCE).first
        longer = next(iter(results.runs(dataset, "curve").done), record)
        curves = [
            ("Alg. 4", longer.curve, style_of(record)[0]),
            ("Authors' predictor", longer.released_curve, RELEASED_COLOUR),
        ]
        for name, curve, colour in curves:
            if curve:
                _draw_errors(top, curve, name, colour)
                bottom.plot(curve.step, curve.cpu_s, ".-", color=colour)
        top.axvline(record.value("rank"), color="#555555", lw=1, ls=":", label="k chosen here")
        if longer.paper_rank:
            top.axvline(longer.paper_rank, color="#555555", lw=1, ls="-.", label="The paper's k")
        log_scale(top, "x")
        top.set(xlabel="Rank k", ylabel="MAE")
        bottom.set(xlabel="Rank k", ylabel="CPU time (s)", xlim=(0, None), ylim=(0, None))
        bottom.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 10], integer=True))


def _draw_errors(axes: Axes, curve: Curve, name: str, colour: str) -> None:
    """Each with a mark at its least."""
    parts = (
        ("validation", curve.validation_mae, "--", "white"),
        ("test", curve.test_mae, "-", colour),
    )
    for part, mae, dashes, fill in parts:
        mark: Any = {"marker": "o", "markevery": [int(np.argmin(mae))], "mfc": fill}
        axes.plot(curve.step, mae, dashes, color=colour, label=f"{name}, {part}", **mark)


def rmf_curve_figure(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.runs(name, "rmf").values("curve")]
    for dataset, (axes,) in panels(figure, results, datasets, height=2.7):
        rmf = next(record for record in results.runs(dataset, "rmf").done if record.curve)
        curve = rmf.value("curve")
        axes.plot(curve.cpu_s, curve.test_mae, ".-", color=style_of(rmf)[0], label="RMF, by epoch")
        for record in results.runs(dataset, REFERENCE).done:
            if record.seed == rmf.seed:
                colour, marker = style_of(record)
                axes.axhline(record.value("mae"), color=colour, ls=":", lw=1)
                axes.plot(
                    record.value("cpu_s"),
                    record.value("mae"),
                    marker,
                    color=colour,
                    label=record.label,
                )
        log_scale(axes, "x")
        axes.set(xlabel="CPU time (s)", ylabel="Test MAE")


def frontier_figure(figure: Figure, results: Results) -> None:
    # The mean would squeeze the scale.
    draw_frontier(figure, results, KEY, "rmse", "Test RMSE", left_out={"global-mean"})


def search_figure(figure: Figure, results: Results) -> None:
    draw_searches(figure, results, KEY, "RMSE", 1)
