"""The tables, the figure and the leaderboard of top-N recommendation."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from matplotlib.figure import Figure

from adacf.bench.records import DataRecord, RunRecord, StudyRecord
from adacf.bench.report.formats import DATA, Row, Table, best_first, lowest, number
from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.leaderboard import Answer, Leaderboard, leaderboard_answer
from adacf.bench.report.notes import (
    absence_note,
    by_data_set,
    run_notes,
    spread_over,
    star_note,
    unknown_notes,
)
from adacf.bench.report.plots import drawable
from adacf.bench.report.results import PairedTest, Results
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
from adacf.bench.report.runs import settings_tried
from adacf.bench.report.searches import draw_searches
from adacf.bench.report.tasks.quoted import QUOTED

KEY = "ranking_methods"
QUOTED_NOTE = "\"quoted\" figures are their authors' or benchmarks', and were not measured here."


class Column(NamedTuple):
    name: str  # as in "nDCG@10"
    key: str  # as in "ndcg@10"
    form: str
    sign: int  # -1 if higher is better


def _columns(study: StudyRecord) -> list[Column]:
    return [
        Column(f"{m.label}@{n}", f"{name}@{n}", m.format, -1 if m.higher_is_better else 1)
        for name, m in study.metrics.items()
        for n in study.cutoffs
    ]


def _main(study: StudyRecord) -> Column:
    """The first metric at the largest cut-off orders the methods."""
    return _columns(study)[len(study.cutoffs) - 1]


def _tests(results: Results, dataset: str) -> dict[str, dict[str, PairedTest]]:
    return {c.key: results.tests(dataset, KEY, c.key) for c in _columns(results.study)}


def _rows(results: Results, dataset: str) -> list[Row]:
    rows, label, main = [], results.label(dataset), _main(results.study)
    tests, at_20 = _tests(results, dataset), results.tests(dataset, KEY, "ndcg@20")
    for name, runs in results.listed(dataset, KEY).items():
        row = method_row(label, runs, ("ndcg", "recall"), gap_of(at_20.get(name)))
        row |= {key: runs.mean(key) for key in ("precision", "coverage")}
        for key in tests:
            row |= {key: runs.mean(key), f"{key}_sd": runs.spread(key)}
        ends = (f"{main.key}_gap{end}" for end in ("", "_low", "_high"))
        row |= dict(zip(ends, gap_of(tests[main.key].get(name)) or (None,) * 3, strict=True))
        row[next(iter(tests))] = runs.mean_or_status(next(iter(tests)))
        rows.append(
            row | p_values(tests, name) | {"tried": settings_tried(runs), "ranks": runs.ranks}
        )
    is_official = rows and results.data[dataset].source.official
    for quoted in QUOTED.get(dataset, ()) if is_official else ():
        if f"ndcg@{quoted.cutoff}" not in tests:
            continue
        method = f"{quoted.method} (quoted from {quoted.source})"
        scores = {"ndcg": quoted.ndcg, "recall": quoted.recall}
        if results.data[dataset].splitter == "leave-one-out":
            scores["hit_rate"] = quoted.recall
        keyed = {f"{name}@{quoted.cutoff}": value for name, value in scores.items()}
        scores = (scores if quoted.cutoff == 20 else {}) | {
            k: v for k, v in keyed.items() if k in tests or quoted.cutoff == 20
        }
        rows.append({"dataset": label, "method": method, "status": "quoted", **scores})
    return best_first(rows, lowest(main.key, main.sign))


def _test_of(data: DataRecord) -> str:
    clauses = [f"The test is {data.test}"]
    if data.shuffle_ties:
        clauses.append("after shuffling each user's events of one time")
    if data.without_repeats:
        clauses.append("less the items that the user had before")
    return ", ".join(clauses)


def _relevance_of(data: DataRecord) -> str:
    if (relevant := data.relevant) == "all":
        return "Every test row is relevant"
    if relevant != "above-mean":
        return f"Test ratings of {relevant:g} or more are relevant"
    return "Test ratings above the training mean are relevant" if data.meaning == "ratings" else ""


def _ranked_of(data: DataRecord) -> str:
    if data.negatives:
        return f"Each user's relevant items are ranked among {data.negatives} sampled negatives"
    if data.new_items_only:
        return "All new items are ranked"
    return (
        "All items are ranked, seen ones too"
        if data.include_seen
        else "All unseen items are ranked"
    )


def _ranked_note(results: Results) -> str:
    return by_data_set(results, KEY, _ranked_of)


def accuracy_table(results: Results) -> Table:
    rows = [row for dataset in results.datasets for row in _rows(results, dataset)]
    shown, main = _columns(results.study), _main(results.study)
    columns = DATA | {
        "Method": number("method"),
        **{column.name: with_spread(column.key, column.form) for column in shown},
        f"Δ{main.name} [95%]": interval(f"{main.key}_gap", f"+{main.form}"),
        "p": p_cell(main.key),
        spread_over(results).title(): seeds_cell,
        "k": number("ranks"),
        "Fit (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        "Search (s)": number("search_cpu_s"),
        "Settings tried": number("tried"),
        "Peak (MB)": number("peak_mb", ",.0f"),
    }
    protocol = " ".join(
        by_data_set(results, KEY, part) for part in (_test_of, _ranked_of, _relevance_of)
    ).strip()
    stars = star_note(results, KEY)
    notes = [
        protocol,
        *unknown_notes(results, KEY),
        "Scores are means over the users or cases that have a history and a relevant test item; "
        f"± is the standard deviation over {spread_over(results)}.",
        f"{stars} Δ is that difference for {main.name}, and p its p-value." if stars else "",
        'Fit is the CPU time of the final fit and every user\'s recommendations. "tuned" chose its '
        f"setting by {results.study.tuning_metric} on validation, and Search adds that time.",
        QUOTED_NOTE if any(row["status"] == "quoted" for row in rows) else "",
        *run_notes(results, KEY),
        *absence_note(results),
    ]
    table = Table(
        "Top-N recommendation",
        columns,
        rows,
        notes,
        text_columns=2,
        main=(*(column.name for column in shown), "Fit (s)"),
        best={column.name: lowest(column.key, column.sign) for column in shown},
        fields=next((list(row) for row in rows if "seeds" in row), []),  # whoever wins
        p_values={column.name: f"{column.key}_p_holm" for column in shown},
    )
    caption = f"Top-N recommendation{{where}}. {protocol} {stars}"
    return replace(
        table,
        for_paper=for_paper(
            table, caption, [column.name for column in shown], spread_over(results)
        ),
    )


def p_value_table(results: Results) -> Table:
    rows: list[Row] = []
    for dataset in results.datasets:
        tests, reference = _tests(results, dataset), results.runs(dataset, results.reference(KEY))
        for name, runs in results.listed(dataset, KEY).items():
            if found := p_values(tests, name):
                labels = {"method": runs.first.label, "reference": reference.first.label}
                rows.append({"dataset": results.label(dataset)} | labels | found)
    tested = [c for c in _columns(results.study) if any(f"{c.key}_p" in row for row in rows)]
    columns = DATA | {"Method": number("method"), "Against": number("reference")}
    columns |= {column.name: p_cell(column.key) for column in tested}
    notes = [
        star_note(results, KEY).replace("* and **", "In Table 6, * and **", 1),
        _ranked_note(results),
        "Each column of a data set is corrected by itself. The CSV has the uncorrected values too.",
    ]
    # With one metric, Table 6 has it all.
    return Table(
        "Top-N recommendation: p-values", columns, rows if len(tested) > 1 else [], notes, 3
    )


def by_slice_table(results: Results) -> Table:
    main = _main(results.study)
    title = f"{main.name} by user activity and item popularity"
    table = slice_table(results, title, leaderboard(results), main.form, "Users")
    return replace(table, notes=[_ranked_note(results), *table.notes])


def brief_table(results: Results) -> Table:
    names = "Method", *(column.name for column in _columns(results.study)), "Fit (s)", "Search (s)"
    main = _main(results.study)
    table = brief(results, accuracy_table(results), KEY, names, main.key, main.sign)
    return replace(table, notes=[_ranked_note(results), *table.notes])


def outcome(record: RunRecord, study: StudyRecord) -> str:
    main = _main(study)
    return f"{main.name} {number(main.key, main.form)(dict(record))}"


def frontier_figure(figure: Figure, results: Results) -> None:
    if not results.ran(KEY):
        return
    left_out = {"bayesian-lists", "adaptive-lists"}  # near 0, they would squeeze the scale
    main = _main(results.study)
    draw_frontier(
        figure, results, KEY, main.key, drawable(f"Test {main.name}"), left_out, main.sign
    )


def search_figure(figure: Figure, results: Results) -> None:
    metric, _, _ = results.study.tuning_metric.partition("@")
    is_lower = any(
        m.label == metric and not m.higher_is_better for m in results.study.metrics.values()
    )
    draw_searches(figure, results, KEY, results.study.tuning_metric, 1 if is_lower else -1)


def leaderboard(results: Results) -> Leaderboard:
    main, models = _main(results.study), {"ranking-cf": "ranking"}
    return Leaderboard(
        "For top-N recommendations", KEY, main.key, main.name, main.sign, (main.key,), models
    )


def answers(results: Results) -> Iterator[Answer]:
    if results.ran(KEY):
        yield from leaderboard_answer(results, leaderboard(results))
