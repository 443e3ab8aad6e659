"""What the commands print and write."""

import argparse
import os
import sys
from pathlib import Path

import pandas as pd

from adacf.files import atomic_writer, files_in
from adacf.models.base import Recommender
from adacf.models.ranker import RankingCF
from adacf.text import for_csv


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


def escaped(frame: pd.DataFrame, options: argparse.Namespace) -> pd.DataFrame:
    for name in () if options.raw_ids else frame.columns.intersection(["user", "item", "title"]):
        if frame[name].dtype.kind != "i":
            frame[name] = frame[name].map({raw: for_csv(str(raw)) for raw in frame[name].unique()})
    return frame


def write_csv(frame: pd.DataFrame, options: argparse.Namespace) -> None:
    frame = escaped(frame, options)
    if options.output is None:
        frame.to_csv(sys.stdout, index=False, float_format="%.7g")
    else:
        with atomic_writer(options.output) as file:
            frame.to_csv(file, index=False, float_format="%.7g")


def describe(model: Recommender) -> str:
    (users, items), held_out = model.data.shape, model.validation_
    rows = "ratings" if "rmse" in held_out else model.data.meaning
    lines = [
        f"{type(model).__name__} of rank {model.rank_}, fitted on {model.data.raw.nnz:,} {rows} "
        f"by {users:,} users of {items:,} items"
    ]
    if isinstance(model, RankingCF) and model.horizon:
        use = (
            "the order of the events"
            if model.uses_order_
            else "no order, which validation found of no use"
        )
        lines.append(f"it aims at the next item or basket, with {use}")
    if not held_out["count"]:
        lines.append(f"too few {rows} to hold any out, so the error is not known")
    elif "rmse" in held_out:
        lines += [
            "held-out error, on the {count:,} ratings that chose the rank:",
            "  this model  RMSE {rmse:.4f}  MAE {mae:.4f}",
            "  bias model  RMSE {bias_rmse:.4f}  MAE {bias_mae:.4f}",
        ]
    else:
        lines += [
            "held-out top-20 recommendations, on the {count:,} rows that chose the rank:",
            "  this model  nDCG {ndcg:.4f}  recall {recall:.4f}",
            "  popularity  nDCG {popular_ndcg:.4f}  recall {popular_recall:.4f}",
        ]
    return "\n".join(lines).format(**held_out)
