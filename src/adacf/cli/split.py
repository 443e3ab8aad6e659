import argparse
from pathlib import Path

import pandas as pd

from adacf.cli.inputs import split_file
from adacf.cli.output import check_output, write_table
from adacf.files import atomic_writer
from adacf.ratings.table import Ratings


def run(options: argparse.Namespace) -> None:
    for output in options.output:
        check_output(output, *options.file)
    if len({Path(output).resolve() for output in options.output}) == 1:
        raise ValueError("the training and the test part need a file each")
    train, test = split_file(options, options.test, options.by or "random", *options.file)
    counts = f"{len(train):,} training and {len(test):,} test {test.kind}"
    if train.times is not None and train.kind != "ratings":  # a model can learn from repeats
        train, test = train.events, test.events
    with atomic_writer(options.output[0]) as first, atomic_writer(options.output[1]) as second:
        write_table(_as_frame(train), first, options.output[0], options, _exact)
        write_table(_as_frame(test), second, options.output[1], options, _exact)
    print(counts)


def _as_frame(part: Ratings) -> pd.DataFrame:
    """With a header that reads back as the same kind of data."""
    frame = part.to_frame(times=True)
    if part.kind == "interactions":
        del frame["rating"]
    return frame.rename(columns={"rating": "count"} if part.kind == "counts" else {})


def _exact(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
