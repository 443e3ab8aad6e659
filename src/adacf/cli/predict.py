import argparse

from adacf.cli.output import check_output, write_csv
from adacf.cli.parser import file_options
from adacf.models.loading import load
from adacf.models.rating import RatingModel
from adacf.ratings.read import read_pairs


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.model, options.file)
    model, pairs = load(options.model), read_pairs(options.file, **file_options(options))
    assert isinstance(model, RatingModel)
    write_csv(pairs.assign(prediction=model.predict(pairs["user"], pairs["item"])), options)
