"""A data set's item features, by the items' indices."""

import re
from pathlib import Path

import pandas as pd

from adacf.bench.config.dataset import Features
from adacf.io.catalogue import indexed_by, matching_key, read_items
from adacf.ratings.ids import positions


def read_features(path: str, entry: Features, item_ids: pd.Index) -> pd.DataFrame:
    """Rows of items that the data lacks are dropped, since no method can be scored on them."""
    if entry.format == "bag-of-words":
        table = _bags_of_words(Path(path))
    else:
        table = read_items(path, **entry.member_of(path) | entry.read.given()).set_index("item")
        key = matching_key(table, item_ids)
        table = (table if key is None else indexed_by(table, key)).reset_index(names="item")
    table = table.assign(item=positions(item_ids, pd.Index(table["item"]))).query("item >= 0")
    if table.empty:
        raise ValueError(f"no id in {path} is an item of the data")
    return table.sort_values("item", ignore_index=True)


def _bags_of_words(path: Path) -> pd.DataFrame:
    """LDA-C's format: line n, from 0, is item n's number of terms, and then each as TERM:COUNT."""
    lines = path.read_text("ascii").splitlines()
    texts = [
        "".join(f"w{term} " * int(count) for term, count in re.findall(r"(\d+):(\d+)", line))
        for line in lines
    ]
    return pd.DataFrame({"item": range(len(texts)), "words": texts})
