import argparse

from tqdm import tqdm

from adacf.cli.output import check_output, describe
from adacf.cli.parser import file_options
from adacf.models.loading import MODELS
from adacf.ratings.read import read_ratings


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.file, options.validation)
    model = MODELS[options.model](options.seed, options.threads)
    train = read_ratings(options.file, **file_options(options))
    validation = (
        read_ratings(options.validation, **file_options(options)) if options.validation else None
    )
    # disable=None shows it only on a terminal.
    with tqdm(
        desc=f"fitting {len(train):,} ratings",
        bar_format="{desc} [{elapsed}]",
        disable=None,
        leave=False,
    ) as line:

        def show(row: dict[str, float]) -> None:
            line.set_description_str("step {step}: held-out RMSE {rmse:.4f}".format(**row))

        model.fit(train, validation, on_step=show)
    model.save(options.output)
    print(describe(model))
