"""The answers on a survey form: scores with words, words alone, and other questions."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import is_number, number, text_array
from adacf.io.names import quoted_list
from adacf.io.numbers import scores_in
from adacf.io.options import warn


def scores_of(cells: Sequence[str]) -> list[float]:
    """Of the cells that have one, as "5 - Loved it" has."""
    return [number(text) for text in scores_in(text_array(cells)).to_pylist() if is_number(text)]


def are_answers(cells: Sequence[str]) -> bool:
    """A form has a few ways of saying "not seen", while comments all differ."""
    scored = len(scores_of([*set(cells)]))
    return scored > 0 and len(set(cells)) - scored <= max(2, scored)


def on_other_scales(columns: dict[Any, np.ndarray]) -> tuple[list[Any], list[Any]]:
    """Given each column's numbers: those that lie wholly above a scale of ratings, as ages do, and
    those that mostly do."""
    columns = {column: values for column, values in columns.items() if len(values)}
    top = (
        float(np.median([values.max() for values in columns.values()]))
        if len(columns) > 2
        else np.inf
    )
    beyond = [
        c for c, values in columns.items() if top <= 10 and np.median(values) > max(10, 2 * top)
    ]
    wholly = [column for column in beyond if columns[column].min() > 10]
    return wholly, [column for column in beyond if column not in wholly]


def warn_of_scales(wholly: list[str], mostly: list[str]) -> None:
    finding = "are on another scale than the rest"
    if wholly:
        warn(f"the columns {quoted_list(wholly)} {finding}, and are left out")
    if mostly:
        warn(f"the columns {quoted_list(mostly)} {finding}; are they items?")


def is_unanswered(cells: pa.Array) -> pa.Array:
    """Words without a number, such as "I did not watch it"."""
    encoded = cells.dictionary_encode()
    has_digit = pc.match_substring_regex(scores_in(encoded.dictionary), r"\d|^(?i:[-+]?inf)")
    return pc.invert(has_digit).take(encoded.indices)


def warn_of_unanswered(answers: Counter[str]) -> None:
    if answers:
        named = quoted_list([answer for answer, _ in answers.most_common()])
        warn(f"{answers.total():,} answers have no number, and count as not rated: {named}")
