"""What the commands print and write."""

import argparse
import os
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import pandas as pd

from adacf.files import atomic_writer, files_in
from adacf.models.base import Recommender
from adacf.models.combined import rating_model_of
from adacf.models.ranker import RankingCF
from adacf.text import for_csv

# By the prefix of their scores' keys.
METHODS = {
    "": "this model",
    "popular_": "popularity",
    "recent_": "recent popularity",
    "frequent_": "own most frequent",
}


def check_output(output: str | None, *inputs: str | None) -> None:
    """Refuse before the work is done, and never write over an input."""
    if output is None:
        return
    if Path(output).is_dir():
        raise ValueError(f"cannot write {output}: it is a folder")
    for given in inputs:
        if given and Path(output).is_file() and _holds(Path(given), Path(output)):
            raise ValueError(f"the output would overwrite the input {given}")
    folder = next(parent for parent in Path(output).absolute().parents if parent.exists())
    if not Path(output).exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise ValueError(f"cannot write {output}: {folder} is not a folder that you may write to")


def _holds(given: Path, file: Path) -> bool:
    """Whether the file is that input, or one of its parts."""
    return any(map(file.samefile, files_in(given) if given.is_dir() else [given]))


def write_table(
    frame: pd.DataFrame, file: IO[Any], name: str, options: argparse.Namespace, floats: Any = "%.7g"
) -> None:
    """As Parquet, which is exact, if the name says so, and else as CSV."""
    if name.lower().endswith(".parquet"):
        frame.to_parquet(file, index=False)
        return
    for column in () if options.raw_ids else frame.columns.intersection(["user", "item", "title"]):
        if frame[column].dtype.kind != "i":
            texts = {raw: for_csv(str(raw)) for raw in frame[column].unique()}
            frame = frame.assign(**{column: frame[column].map(texts)})
            if count := sum(text != str(raw) for raw, text in texts.items()):
                options.notes.append(
                    f"note: {count:,} {column}s got a leading ', so that no spreadsheet runs them; "
                    "adacf reads them back as they were, and --raw-ids or a .parquet file has none"
                )
    frame.to_csv(file, index=False, float_format=floats)


def write_output(frame: pd.DataFrame, options: argparse.Namespace) -> None:
    if options.output is None:
        write_table(frame, sys.stdout, "", options)
    else:
        with atomic_writer(options.output) as file:
            write_table(frame, file, options.output, options)


def score_lines(
    scores: dict[str, float],
    shown: dict[str, tuple[str, str]],
    prefix: str = "",
    spreads: Mapping[str, float] = {},
) -> list[str]:
    """A line for the model, and one for each baseline. `shown` has each key's label and format."""
    methods = {
        key: name for key, name in METHODS.items() if prefix + key + next(iter(shown)) in scores
    }
    width = max(map(len, methods.values()))

    def figure(key: str, form: str) -> str:
        return f"{scores[key]:{form}}" + (f" ± {spreads[key]:{form}}" if key in spreads else "")

    return [
        f"  {name:{width}}"
        + "".join(
            f"  {label} {figure(prefix + of + key, form)}" for key, (label, form) in shown.items()
        )
        for of, name in methods.items()
    ]


def describe(model: Recommender) -> str:
    (users, items), predictor = model.data.shape, rating_model_of(model)
    rows = "ratings" if predictor else model.data.meaning
    lines = [
        f"{type(model).__name__} of rank {model.rank_}, fitted on {model.data.raw.nnz:,} {rows} "
        f"by {users:,} users of {items:,} items"
    ]
    if isinstance(model, RankingCF):
        lines += [model.decided_, *_list_scores(model, rows)]
    if predictor:
        lines += _rating_scores(predictor.validation_)
    return "\n".join(lines)


def _list_scores(model: RankingCF, rows: str) -> list[str]:
    scores = model.validation_
    if not scores["count"]:
        return [f"too few {rows} to hold any out, so the lists' quality is not known"]
    which = "rows" if model.data.times is None else "latest rows"
    shown = {"ndcg": ("nDCG", ".4f"), "recall": ("recall", ".4f")}
    lines = [
        f"held-out top-20 recommendations, on the {scores['count']:,} {which} that chose the rank:"
    ]
    lines += score_lines(scores, shown)
    if "new_ndcg" in scores:
        lines += ["the same, of the items that are new to the user:"]
        lines += score_lines(scores, shown, "new_")
    return lines


def _rating_scores(scores: dict[str, float]) -> list[str]:
    if not scores["count"]:
        return ["too few ratings to hold any out, so the error is not known"]
    lines = [
        "held-out error, on the {count:,} ratings that chose the rank:",
        "  this model  RMSE {rmse:.4f}  MAE {mae:.4f}",
        "  bias model  RMSE {bias_rmse:.4f}  MAE {bias_mae:.4f}",
    ]
    return [line.format(**scores) for line in lines]
