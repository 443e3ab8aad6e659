import argparse

import pandas as pd

from adacf.cli.output import check_output, write_csv
from adacf.models.base import MIN_RATINGS, Recommender
from adacf.models.loading import load


def run(options: argparse.Namespace) -> None:
    check_output(options.output, options.model)
    write_csv(_listing(load(options.model), options), options)


def _listing(model: Recommender, options: argparse.Namespace) -> pd.DataFrame:
    n, users = options.n, options.user
    least = MIN_RATINGS if options.min_ratings is None else options.min_ratings
    limits = {"exclude": options.exclude, "min_ratings": least}
    if options.explain is not None:
        if len(users or ()) != 1:
            raise ValueError("--explain needs exactly one --user")
        return model.explain(users[0], options.explain, n)
    if options.similar_to is not None:
        return model.similar_items(options.similar_to, n, **limits)
    if options.new_user is not None:
        return model.recommend_new(dict(map(_rating, options.new_user)), n, **limits)
    if users and len(users) == 1:
        return model.recommend(users[0], n, **limits)
    return model.recommend_many(users, n, **limits)


def _rating(text: str) -> tuple[str, float]:
    try:
        item, value = text.rsplit("=", 1)
        return item, float(value)
    except ValueError:
        raise ValueError(f"--new-user takes ITEM=RATING, such as 318=4.5, not {text!r}") from None
