"""Which method won on each data set, by how much, and whether that is beyond noise."""

import shlex
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from adacf.bench.records import Record
from adacf.bench.report.formats import DATA, Table, number
from adacf.bench.report.results import Results, Runs
from adacf.io._options import as_flags

NOISE = '"Beyond noise" means that a paired 95% interval over groups of users leaves out 0.'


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
    sums: tuple[str, ...]  # by group of users; the first that both records have decides on noise
    models: dict[str, str]  # by method: what `adacf fit --model` calls it


class Ranking(NamedTuple):
    order: list[Runs]  # best first, a method once
    scores: list[float]
    is_significant: bool | None  # None where there is nothing to judge by

    @property
    def lead(self) -> float:
        return abs(self.scores[0] / (self.scores[1] or np.nan) - 1)


def _ranking(results: Results, dataset: str, board: Leaderboard) -> Ranking | None:
    order: dict[str, tuple[str, Runs]] = {}
    comparable = results.comparable(dataset, board.key).items()
    for name, runs in sorted(comparable, key=lambda p: board.sign * (p[1].mean(board.score) or 0)):
        order.setdefault(runs.first["method"], (name, runs))
    if len(order) < 2:
        return None
    names, ranked = zip(*order.values(), strict=True)
    sums = next(
        key for key in board.sums if all(key in r for runs in ranked[:2] for r in runs.done)
    )
    gap = results.difference(dataset, names[1], names[0], sums)
    is_significant = gap and min(board.sign * end for end in gap[1:]) > 0
    return Ranking(list(ranked), [runs.mean(board.score) for runs in ranked], is_significant)


def leaderboard_answer(results: Results, board: Leaderboard) -> Iterator[Answer]:
    real = [name for name in results.datasets if not results.data[name]["synthetic"]]
    found = {d: s for d in real or results.datasets if (s := _ranking(results, d, board))}
    if len(found) == 1:
        ((dataset, ranking),) = found.items()
        yield _for_one(results.data[dataset], ranking, board)._replace(legend=NOISE)
    elif found:
        yield _for_several(results, found, board)._replace(legend=NOISE)


def _for_one(data: Record, ranking: Ranking, board: Leaderboard) -> Answer:
    first, second = (runs.first["label"] for runs in ranking.order[:2])
    noise = {True: "That is beyond noise.", False: "That is within noise.", None: ""}
    text = (
        f"On {data['label']}, use {first}. Its {board.score_label} is {ranking.scores[0]:.4f}, "
        f"{ranking.lead:.1%} better than the {ranking.scores[1]:.4f} of {second}. "
        + noise[ranking.is_significant]
    )
    ours = next((r.first for r in ranking.order if r.first["method"] in board.models), None)
    if ours is None or "file" not in data["source"]:
        return Answer(board.heading, text)
    if ours is not ranking.order[0].first:
        if chosen := ranking.order[0].first["parameters"].items():
            text += f" Its setting: {', '.join(f'{key} {value}' for key, value in chosen)}."
        text += f" The best that adacf fits by itself is {ours['label']}:"
    file, model = data["source"]["file"], board.models[ours["method"]]
    words = ["adacf", "fit", "./" * file.startswith("-") + file, *as_flags(data.get("options", {}))]
    return Answer(
        board.heading, text, None, shlex.join([*words, "--model", model, "-o", f"{model}.npz"])
    )


def _for_several(results: Results, found: dict[str, Ranking], board: Leaderboard) -> Answer:
    rows = [
        {
            "dataset": results.label(dataset),
            "first": ranking.order[0].first["label"],
            "second": ranking.order[1].first["label"],
            "score": ranking.scores[0],
            "lead": ranking.lead,
            "clear": {True: "yes", False: "no", None: ""}[ranking.is_significant],
        }
        for dataset, ranking in found.items()
    ]
    winners = [row["first"] for row in rows]
    usual = max(winners, key=winners.count)
    columns = DATA | {
        "Best": number("first"),
        "Lead": number("lead", ".1%"),
        "Beyond noise": number("clear"),
        board.score_label: number("score", ".4f"),
        "Next best": number("second"),
    }
    share = f"{winners.count(usual)} of {len(rows)} data sets"
    text = f"{usual} has the best {board.score_label} on {share}."
    return Answer(board.heading, text, Table("", columns, rows, text_columns=2))
