"""A top-N method that is a program, in any language."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.bench.errors import MethodError
from adacf.bench.measure import off_the_clock
from adacf.bench.methods.base import Ranker, RankingTask
from adacf.files import PathLike
from adacf.ratings.table import Ratings
from adacf.text import one_line


def program(
    task: RankingTask, command: Sequence[PathLike], folds_in: bool = False, **parameters: Any
) -> Ranker:
    """Run a command as a top-N method. It gets a folder as its last argument.

    Its whole run is timed, but the harness's own writing and reading are not. Users and items are
    indices from 0, and no table has a header. The folder holds:

    - task.json: `n`, the numbers of `users` and `items`, `seed`, `threads`, `include_seen`, any
      `candidates`, and this call's further keywords as `parameters`.
    - train.tsv: user, item, value, and any time.
    - user_ids.txt, item_ids.txt and item_features.jsonl: a line for each index.
    - users.txt: the users to recommend for.
    - histories.tsv: with `folds_in`, the rows of users who are held out whole.
    - among.tsv: with sampled negatives, the pairs that count.

    The program writes lists.txt. Each line has a user, and then that user's best items.
    """

    def lists(asked: np.ndarray | Ratings, n: int, among: sp.csr_array | None = None) -> Any:
        with off_the_clock():
            users = np.arange(asked.shape[0]) if isinstance(asked, Ratings) else asked
            # A program may ignore among.tsv, so then it must rank every item.
            length = n if among is None else task.train.shape[1]
            folder = Path(tempfile.mkdtemp())
            _write_task(folder, task, {"n": length, "parameters": parameters})
            np.savetxt(folder / "users.txt", users, "%d")
            if isinstance(asked, Ratings):
                _write_rows(folder / "histories.tsv", asked)
            if among is not None:
                np.savetxt(
                    folder / "among.tsv", np.c_[users[among.tocoo().row], among.indices], "%d", "\t"
                )
        subprocess.run([*command, folder], check=True)
        with off_the_clock():
            return _read_lists(folder / "lists.txt", users, n, among)

    return Ranker(lists, fold_in=lists if folds_in else None)


def _write_task(folder: Path, task: RankingTask, request: dict[str, Any]) -> None:
    users, items = task.train.shape
    facts = {"users": users, "items": items, "seed": task.seed, "threads": task.threads}
    facts |= {"include_seen": task.include_seen}
    candidates = None if task.candidates is None else task.candidates.tolist()
    (folder / "task.json").write_text(json.dumps(facts | {"candidates": candidates} | request))
    _write_rows(folder / "train.tsv", task.train)
    for name, ids in ("user", task.train.user_ids), ("item", task.train.item_ids):
        lines = "".join(f"{one_line(str(each))}\n" for each in ids)
        (folder / f"{name}_ids.txt").write_text(lines, "utf-8")
    if task.item_features is not None:
        task.item_features.to_json(folder / "item_features.jsonl", orient="records", lines=True)


def _write_rows(path: Path, rows: Ratings) -> None:
    events = rows.events
    columns = {"user": events.users, "item": events.items, "value": events.values}
    times = {} if events.times is None else {"time": events.times}
    pd.DataFrame(columns | times).to_csv(path, sep="\t", header=False, index=False)


def _read_lists(path: Path, users: np.ndarray, n: int, among: sp.csr_array | None) -> list[Any]:
    if not path.exists():
        raise MethodError(f"the program wrote no {path.name} in the folder that it was given")
    rows = {user: row for row, user in enumerate(users.tolist())}
    lists = [np.empty(0, int)] * len(users)
    with open(path, errors="replace") as file:
        for number, words in enumerate(map(str.split, file), 1):
            if not words:
                continue
            try:
                row, items = rows[int(words[0])], np.array(words[1:], int)
            except (KeyError, ValueError):
                what = "a user of users.txt and then items, by index"
                raise MethodError(f"line {number} of {path.name} is not {what}") from None
            if among is not None:
                items = items[np.isin(items, among[[row]].indices)]
            lists[row] = items[:n]
    return lists
