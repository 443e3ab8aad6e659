import argparse

import pandas as pd

from adacf.cli.inputs import note_origin, read
from adacf.cli.output import check_output, write_output
from adacf.cli.parser import table_options
from adacf.evaluation.scoring import score
from adacf.io.options import advising
from adacf.io.recommendations import read_recommendations


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.file, options.test_file, options.train)
    pairs = _recommendations(options)
    note_origin(options, [options.file], pairs.attrs["origin"])
    test, train = read(options, options.test_file), options.train and read(options, options.train)
    choices = {"metrics": options.metrics, "relevant": options.relevant}
    scores = score(pairs, test, options.cutoffs or [5, 10, 20], train, options.per_user, **choices)
    if options.per_user:
        write_output(scores.reset_index(), options)
        return
    options.notes.append(f"means over {scores.pop('users'):,} users")
    rows = [(*key.split("@"), value) for key, value in scores.items()]
    write_output(pd.DataFrame(rows, columns=["metric", "n", "value"]), options)


def _recommendations(options: argparse.Namespace) -> pd.DataFrame:
    """The plain file options are for the test and training files, which have other columns."""
    reading = table_options(options, "recommendations") | {"encoding": options.file_encoding}
    with advising("read_recommendations", "recommendations-"):
        return read_recommendations(options.file, rank=options.rank, score=options.score, **reading)
