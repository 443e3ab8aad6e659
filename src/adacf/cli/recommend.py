import argparse
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from adacf.cli.inputs import fitted, note_origin, read, saved_model
from adacf.cli.output import check_output, write_output
from adacf.cli.parser import file_options, table_options
from adacf.io.catalogue import labels_of, read_catalogue
from adacf.io.history import read_history
from adacf.io.options import Options, advising
from adacf.io.titles import finder
from adacf.models.base import Recommender
from adacf.models.controls import boosts_in
from adacf.models.ranker import RankingCF
from adacf.models.rating import RatingModel
from adacf.ratings.ids import look_up, text_of

Resolve = Callable[[str], str | None]  # from an id or a title to a known id


def run(options: argparse.Namespace) -> None:
    check_output(
        options.output,
        *options.file,
        options.labels,
        options.item_features,
        *filter(_is_file, options.new_user or ()),
    )
    if options.explain is not None and len(options.user or ()) != 1:
        raise ValueError("--explain needs exactly one --user")
    labels = None if options.labels is None else _labels(options)
    model = saved_model(options, *options.file)
    history_options = {} if model is None else file_options(options)
    if model is None:  # its lists are those of the model that `fit` makes
        model = fitted(options, RankingCF, read(options, *options.file))
        if isinstance(model, RankingCF):
            options.notes.append(model.decided_)
    if labels is not None:
        note_origin(options, [options.labels], labels.attrs["origin"])
    elif len(own_titles := model.titles_):
        labels = own_titles.rename(text_of)
    listing = _listing(model, options, labels, history_options)
    if labels is not None and "item" in listing:
        titles = listing["item"].map(text_of).map(labels)
        if options.labels and len(titles) and titles.isna().all():
            options.notes.append(f"note: {options.labels} has a title for none of these items")
        listing["title"] = titles.fillna("")
    if isinstance(model, RatingModel) and options.similar_to is None and options.explain is None:
        options.notes.append(
            "note: this list is sorted by predicted rating. RankingCF (--model ranking) finds far "
            "more of what users go on to like"
        )
    write_output(listing, options)


def _labels(options: argparse.Namespace) -> pd.Series:
    own = options.labels_encoding
    reading = Options(
        item=options.labels_item_column,
        title=options.title_column,
        encoding=own or options.file_encoding,
        **table_options(options, "labels"),
    )
    with advising("read_items", "labels-"):
        return labels_of(read_catalogue(options.labels, reading, shares_encoding=own is None))


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file() or Path(text).is_fifo()
    except OSError:  # a long title
        return False


def _resolver(model: Recommender, labels: pd.Series | None) -> Resolve:
    titles = cache(lambda: finder(pd.Series() if labels is None else labels))

    def resolve(text: str) -> str | None:
        if look_up(model.item_ids_, [text], "item")[0] >= 0:
            return text
        if re.fullmatch(r"[0-9]+\.0+", text) and model.item_ids_.dtype.kind == "i":
            return resolve(text.partition(".")[0])
        found = titles()(text)
        if len(found) > 1 and labels is not None:
            choices = "; ".join(f"{item} is {labels.get(item)!r}" for item in found[:5])
            raise ValueError(f"{len(found)} items go by {text!r}; give a year or id: {choices}")
        return next(iter(found), None)

    return resolve


def _listing(
    model: Recommender,
    options: argparse.Namespace,
    labels: pd.Series | None,
    reading: dict[str, Any],
) -> pd.DataFrame:
    n, users, resolve = options.n, options.user, _resolver(model, labels)

    def ids(texts: list[str]) -> list[str]:
        return [_required(text, resolve, labels is not None) for text in texts]

    limits: dict[str, Any] = {
        # A stock list may well hold items that the model has never met.
        "items": options.items and [resolve(text) or text for text in options.items],
        "exclude": ids(options.exclude),
    }
    limits["min_ratings"] = options.min_ratings
    limits["boost"] = {ids([item])[0]: factor for item, factor in boosts_in(options.boost).items()}
    limits |= {"where": options.where, "diversity": options.diversity}
    include_seen = False if options.new_only else None
    if options.users_for is not None:
        if idle := [name for name, value in limits.items() if value]:
            raise ValueError(
                f"--{idle[0].replace('_', '-')} is for a list of items, and not of users"
            )
        return model.recommend_users(ids([options.users_for])[0], n, include_seen=include_seen)
    if options.explain is not None:
        return model.explain(users[0], ids([options.explain])[0], n)
    if options.similar_to is not None:
        basket = ids(options.similar_to)
        return model.similar_items(basket if len(basket) > 1 else basket[0], n, **limits)
    limits["include_seen"] = include_seen
    if (given := options.new_user) is not None:
        if len(given) == 1 and resolve(given[0]) is None and _is_file(given[0]):
            history = read_history(given[0], model.item_ids_, labels=labels, **reading)
            note_origin(options, given, history.attrs["origin"])
            return model.recommend_new(history, n, **limits)
        entries = [_entry(text, resolve) for text in given]
        return model.recommend_new(
            [(*ids([item]), rating) for item, rating in entries], n, **limits
        )
    if users and len(users) == 1:
        return model.recommend(users[0], n, **limits)
    return model.recommend_many(users, n, **limits)


def _required(text: str, resolve: Resolve, has_labels: bool) -> str:
    """A mistyped item must not just be passed over."""
    if (found := resolve(text)) is None:
        advice = "" if has_labels else "; if that is a title, name the catalogue with --labels"
        raise ValueError(f"the item {text!r} is unknown to the model{advice}")
    return found


def _entry(text: str, resolve: Resolve) -> tuple[str, float | None]:
    item, mark, value = text.rpartition("=")
    if not mark or (resolve(text) == text and resolve(item) is None):
        return resolve(text) or text, None
    try:
        return resolve(item) or item, float(value)
    except ValueError:
        raise ValueError(
            f"--new-user takes ITEM or ITEM=RATING, such as 318=4.5, not {text!r}"
        ) from None
