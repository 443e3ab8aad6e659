"""Which method won on each data set, by how much, and whether that is significant."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adacf.bench.records import DataRecord
from adacf.bench.report.formats import DATA, Table, number
from adacf.bench.report.results import Results
from adacf.bench.report.runs import Runs
from adacf.evaluation.significance import LEVEL
from adacf.io.options import as_flags

NOISE = '"Significant" means p < 0.05 in a paired test, with Holm\'s correction.'


class Answer(NamedTuple):
    """A part of the report's first screen."""

    heading: str
    text: str
    table: Table | None = None
    command: str = ""
    legend: str = ""  # explains its terms, once for the page


class Leaderboard(NamedTuple):
    heading: str
    key: str  # the study's list of methods
    score: str
    score_label: str
    sign: int  # -1 if higher is better
    sums: tuple[str, ...]  # the metrics to test; the first that both methods have decides
    models: dict[str, str]  # by method: what `adacf fit --model` calls it


class Ranking(NamedTuple):
    order: list[Runs]  # best first, a method once
    scores: list[float]
    is_significant: bool | None  # None where there is nothing to judge by

    @property
    def lead(self) -> float:
        return abs(self.scores[0] / (self.scores[1] or np.nan) - 1)


def best_first(results: Results, dataset: str, board: Leaderboard) -> dict[str, Runs]:
    """Each method once, at its best setting."""
    comparable = results.comparable(dataset, board.key)
    scores = {n: s for n, runs in comparable.items() if (s := runs.mean(board.score)) is not None}
    best: dict[str, str] = {}
    for name in sorted(scores, key=lambda name: board.sign * scores[name]):
        best.setdefault(comparable[name].first.method, name)
    return {name: comparable[name] for name in best.values()}


def _ranking(results: Results, dataset: str, board: Leaderboard) -> Ranking | None:
    if len(order := best_first(results, dataset, board)) < 2:
        return None
    first, second, *_ = order
    tests = (results.tests(dataset, board.key, metric, first).get(second) for metric in board.sums)
    test = next(filter(None, tests), None)
    scores = [runs.mean(board.score) or 0 for runs in order.values()]
    return Ranking([*order.values()], scores, test["p_holm"] < LEVEL if test else None)


def leaderboard_answer(results: Results, board: Leaderboard) -> Iterator[Answer]:
    real = [name for name in results.datasets if not results.data[name].synthetic]
    found = {d: s for d in real or results.datasets if (s := _ranking(results, d, board))}
    if len(found) == 1:
        ((dataset, ranking),) = found.items()
        yield _for_one(results.data[dataset], ranking, board)._replace(legend=NOISE)
    elif found:
        yield _for_several(results, found, board)._replace(legend=NOISE)


def _for_one(data: DataRecord, ranking: Ranking, board: Leaderboard) -> Answer:
    first, second = (runs.first.label for runs in ranking.order[:2])
    verdicts = {True: "That is significant.", False: "That is not significant.", None: ""}
    lead = f"{ranking.lead:.1%} better than" if ranking.scores[1] else "against"
    text = (
        f"On {data.label}, use {first}. Its {board.score_label} is {ranking.scores[0]:.4f}, "
        f"{lead} the {ranking.scores[1]:.4f} of {second}. " + verdicts[ranking.is_significant]
    )
    ours = next((r.first for r in ranking.order if r.first.method in board.models), None)
    if ours is None or data.source.file is None:
        return Answer(board.heading, text)
    if ours is not ranking.order[0].first:
        if chosen := ranking.order[0].first.parameters.items():
            text += f" Its setting: {', '.join(f'{k} {value}' for k, value in chosen)}."
        text += f" The best that adacf fits by itself is {ours.label}:"
    file, model = data.source.file, board.models[ours.method]
    words = ["adacf", "fit", f"./{file}" if file.startswith("-") else file, *as_flags(data.options)]
    if data.features:
        words.append("--item-features=FILE")
    if model == "ranking" and (horizon := ours.parameters.get("horizon")) in ("next", "any"):
        words.append(f"--horizon={horizon}")
    if model == "ranking" and data.include_seen and ours.parameters.get("repeats") != "auto":
        words.append("--include-seen")
    return Answer(
        board.heading, text, None, shlex.join([*words, "--model", model, "-o", f"{model}.npz"])
    )


def _for_several(results: Results, found: dict[str, Ranking], board: Leaderboard) -> Answer:
    rows = [
        {
            "dataset": results.label(dataset),
            "first": ranking.order[0].first.label,
            "second": ranking.order[1].first.label,
            "score": ranking.scores[0],
            "lead": ranking.lead if ranking.scores[1] else None,
            "clear": {True: "yes", False: "no", None: ""}[ranking.is_significant],
        }
        for dataset, ranking in found.items()
    ]
    winners = [row["first"] for row in rows]
    usual = max(winners, key=winners.count)
    columns = DATA | {
        "Best": number("first"),
        "Lead": number("lead", ".1%"),
        "Significant": number("clear"),
        board.score_label: number("score", ".4f"),
        "Next best": number("second"),
    }
    share = f"{winners.count(usual)} of {len(rows)} data sets"
    text = f"{usual} has the best {board.score_label} on {share}."
    return Answer(board.heading, text, Table("", columns, rows, text_columns=2))
