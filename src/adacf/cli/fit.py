import argparse

from adacf.cli.inputs import fitted, read
from adacf.cli.output import check_output, describe
from adacf.models.combined import model_for


def run(options: argparse.Namespace) -> None:
    check_output(options.output, *options.file, options.validation, options.item_features)
    train = read(options, *options.file)
    validation = read(options, options.validation) if options.validation else None
    model = fitted(options, model_for(train), train, validation)
    model.save(options.output)
    print(describe(model))
