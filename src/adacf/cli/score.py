import argparse

import pandas as pd

from adacf.cli.inputs import note_origin, read
from adacf.cli.output import check_output, write_output
from adacf.cli.parser import file_options
from adacf.evaluation.scoring import score
from adacf.io.ratings import read_pairs


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.file, options.test_file, options.train)
    pairs = read_pairs(options.file, **_shared(options))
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


def _shared(options: argparse.Namespace) -> dict[str, str]:
    """The other options are for the test and training files, which have columns of their own."""
    return {key: value for key, value in file_options(options).items() if key == "encoding"}
