import argparse

from adacf.cli.inputs import read, saved_model
from adacf.cli.output import check_output
from adacf.files import locked
from adacf.models.ranker import RankingCF


def run(options: argparse.Namespace) -> None:
    if not options.file and not options.item_features:
        raise ValueError("give a file of new rows, or --item-features, or both")
    check_output(options.output, *options.file, options.item_features)
    with locked(options.model_file):  # another update waits, and then starts from this one's file
        _update(options)


def _update(options: argparse.Namespace) -> None:
    model = saved_model(options, options.model_file)
    if model is None:
        raise ValueError(f"{options.model_file} is not a model; `adacf fit` makes one")
    if not options.file:
        model.save(options.output)
        print(f"read the rows of {len(options.catalogue):,} items")
        return
    if not isinstance(model, RankingCF):
        raise ValueError(
            f"a {type(model).__name__} cannot be updated; fit it anew, or fit without --model"
        )
    # Unmerged, since a return may be of a purchase that only the model knows.
    options.file_duplicates = options.file_duplicates or "keep"
    rows = read(options, *options.file, earlier=model.fitted.reading)
    users, items = model.data.shape
    model.partial_fit(rows).save(options.output)
    now = model.data.shape
    print(
        f"read {len(rows.events):,} rows, "
        f"with {now[0] - users:,} new users and {now[1] - items:,} new items"
    )
