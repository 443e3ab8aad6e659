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


class Contest(NamedTuple):
    heading: str
    key: str  # the study's list of methods
    score: str
    score_label: str
    sign: int  # -1 if higher is better
    sums: tuple[str, ...]  # by group of users; the first that both records have decides on noise
    models: dict[str, str]  # by method: what `adacf fit --model` calls it


class Standing(NamedTuple):
    order: list[Runs]  # best first, a method once
    scores: list[float]
    is_clear: bool | None  # None where there is nothing to judge by

    @property
    def lead(self) -> float:
        return abs(self.scores[0] / (self.scores[1] or np.nan) - 1)


def _standing(results: Results, dataset: str, contest: Contest) -> Standing | None:
    order: dict[str, tuple[str, Runs]] = {}
    comparable = results.comparable(dataset, contest.key).items()
    for name, runs in sorted(
        comparable, key=lambda p: contest.sign * (p[1].mean(contest.score) or 0)
    ):
        order.setdefault(runs.first["method"], (name, runs))
    if len(order) < 2:
        return None
    names, ranked = zip(*order.values(), strict=True)
    sums = next(
        key for key in contest.sums if all(key in r for runs in ranked[:2] for r in runs.done)
    )
    gap = results.difference(dataset, names[1], names[0], sums)
    is_clear = gap and min(contest.sign * end for end in gap[1:]) > 0
    return Standing(list(ranked), [runs.mean(contest.score) for runs in ranked], is_clear)


def contest_answer(results: Results, contest: Contest) -> Iterator[Answer]:
    real = [name for name in results.datasets if not results.data[name]["synthetic"]]
    found = {d: s for d in real or results.datasets if (s := _standing(results, d, contest))}
    if len(found) == 1:
        ((dataset, standing),) = found.items()
        yield _for_one(results.data[dataset], standing, contest)._replace(legend=NOISE)
    elif found:
        yield _for_several(results, found, contest)._replace(legend=NOISE)


def _for_one(data: Record, standing: Standing, contest: Contest) -> Answer:
    first, second = (runs.first["label"] for runs in standing.order[:2])
    noise = {True: "That is beyond noise.", False: "That is within noise.", None: ""}
    text = (
        f"On {data['label']}, use {first}. Its {contest.score_label} is {standing.scores[0]:.4f}, "
        f"{standing.lead:.1%} better than the {standing.scores[1]:.4f} of {second}. "
        + noise[standing.is_clear]
    )
    ours = next((r.first for r in standing.order if r.first["method"] in contest.models), None)
    if ours is None or "file" not in data["source"]:
        return Answer(contest.heading, text)
    if ours is not standing.order[0].first:
        if chosen := standing.order[0].first["parameters"].items():
            text += f" Its setting: {', '.join(f'{key} {value}' for key, value in chosen)}."
        text += f" The best that adacf fits by itself is {ours['label']}:"
    file, model = data["source"]["file"], contest.models[ours["method"]]
    words = ["adacf", "fit", "./" * file.startswith("-") + file, *as_flags(data.get("options", {}))]
    return Answer(
        contest.heading, text, None, shlex.join([*words, "--model", model, "-o", f"{model}.npz"])
    )


def _for_several(results: Results, found: dict[str, Standing], contest: Contest) -> Answer:
    rows = [
        {
            "dataset": results.label(dataset),
            "first": standing.order[0].first["label"],
            "second": standing.order[1].first["label"],
            "score": standing.scores[0],
            "lead": standing.lead,
            "clear": {True: "yes", False: "no", None: ""}[standing.is_clear],
        }
        for dataset, standing in found.items()
    ]
    winners = [row["first"] for row in rows]
    usual = max(winners, key=winners.count)
    columns = DATA | {
        "Best": number("first"),
        "Lead": number("lead", ".1%"),
        "Beyond noise": number("clear"),
        contest.score_label: number("score", ".4f"),
        "Next best": number("second"),
    }
    share = f"{winners.count(usual)} of {len(rows)} data sets"
    text = f"{usual} has the best {contest.score_label} on {share}."
    return Answer(contest.heading, text, Table("", columns, rows, text_columns=2))
