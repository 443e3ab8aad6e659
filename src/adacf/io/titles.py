"""Finding an item by its title."""

import re
from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from adacf.io.names import normalized_name
from adacf.ratings.ids import text_of

_YEAR = r"(?<!\s)\s*(\([0-9]{4}\))$"


def title_key(title: str) -> str:
    """One form for "The Matrix (1999)" and "Matrix, The (1999)", without any second title."""
    name, year, *_ = *re.split(_YEAR, title.casefold().strip()), ""
    name = re.sub(r"(?<=.) \(.*\)$", "", name)
    return normalized_name(re.sub(r"^(the|an?) |, (the|an?)$", "", name)) + year


def namesakes(labels: pd.Series) -> dict[str, set[str]]:
    """The ids that go by each title, with its year or without."""
    items = defaultdict(set)
    for item, title in labels.items():
        key = title_key(str(title))
        for form in key, key.split("(")[0]:
            items[form].add(text_of(item))
    return {key: found for key, found in items.items() if key}


def finder(labels: pd.Series) -> Callable[[str], list[str]]:
    """From a title to the ids that go by it. The most exact way of matching that finds any wins."""
    exact: defaultdict[str, set[str]] = defaultdict(set)
    folded: defaultdict[str, set[str]] = defaultdict(set)
    undated: defaultdict[str, set[str]] = defaultdict(set)
    for item, title in labels.items():
        text = str(title).strip()
        exact[text].add(text_of(item))
        folded[text.casefold()].add(text_of(item))
        undated[re.sub(_YEAR, "", text.casefold())].add(text_of(item))
    loose = namesakes(labels)
    yearless = namesakes(labels[[not re.search(_YEAR, str(title).strip()) for title in labels]])

    def find(title: str) -> list[str]:
        text = title.strip()
        found = exact.get(text) or folded.get(text.casefold())
        similar = loose.get(title_key(text), set())
        # Without a year, a title may be that of a remake, which may have a second title too.
        years = {title_key(str(labels.get(item, ""))) for item in similar}
        found = found or (len(years) == 1 and undated.get(text.casefold())) or similar
        found = found or yearless.get(title_key(re.sub(_YEAR, "", text)), set())
        return sorted(found) if text else []

    return find
