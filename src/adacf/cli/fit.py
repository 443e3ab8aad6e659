import argparse

from adacf.cli.inputs import fitted, read
from adacf.cli.output import check_output, describe


def run(options: argparse.Namespace) -> None:
    check_output(options.output, *options.file, options.validation, options.item_features)
    train = read(options, *options.file)
    validation = read(options, options.validation) if options.validation else None
    if options.model is None and train.kind != "ratings":
        options.notes.append(f"these are {train.kind}, not ratings, which suits RankingCF")
    model = fitted(options, "bayesian" if train.kind == "ratings" else "ranking", train, validation)
    model.save(options.output)
    print(describe(model))
