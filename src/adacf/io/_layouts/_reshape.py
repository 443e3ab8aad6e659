"""Frames that are wide, or hold lists, as one pair a row."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io._columns import chosen, listed, usual
from adacf.io._grid import is_gap, text_array
from adacf.io._layouts._answers import (
    are_answers,
    is_unanswered,
    mind_scales,
    mind_unanswered,
    on_other_scales,
    scores_of,
)
from adacf.io._options import Options, warn


def _indexed(frame: pd.DataFrame, options: Options, default: int | None) -> pd.DataFrame:
    """By the user's column, if one is chosen, has a usual name, or is this `default`."""
    names = [str(name).strip() for name in frame.columns]
    if options.user is not None:
        default = (
            [*frame.columns].index(options.user)
            if options.user in frame
            else chosen(names, options.user, "user")[0]
        )
    elif len(named := usual(names, "user")) == 1 and (
        named == [0] or frame.dtypes.iloc[named[0]].kind in "OUT"
    ):
        default = named[0]
    return frame if default is None else frame.set_index(frame.columns[default])


def melted(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The filled cells of a wide frame. Its index, or a column of text, names the users."""
    first = frame.iloc[:200, 0].dropna()
    is_label = first.dtype.kind in "OUT" and not are_answers([*map(str, first)])
    frame = _indexed(frame, options, 0 if is_label else None)
    if options.rating is not False:
        frame = _answers(frame, options)
    filled = frame.notna().to_numpy()
    if options.rating is False:
        filled = filled & (frame != 0).to_numpy(bool, na_value=False)
    down, across = np.nonzero(filled)
    items, cells = frame.columns.get_level_values(-1), frame.to_numpy()
    return pd.DataFrame(
        {"user": frame.index[down], "item": items[across], "rating": cells[down, across]}
    )


def _answers(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """Without a form's other questions, and with gaps for its answers that have no number."""
    scales, worded, unanswered = {}, [], Counter[str]()
    frame, names = frame.copy(deep=False), [str(name) for name in frame.columns]
    for place, kind in enumerate(frame.dtypes):
        if kind.kind in "biuf":
            if place < 200:
                scales[place] = frame.iloc[:200, place].dropna().to_numpy(float)
            continue
        column = frame.iloc[:, place].astype(object)
        texts = [str(cell).strip() for cell in column.where(column.notna(), "")]
        if (filled := [t for t in texts if not is_gap(t)]) and not are_answers(filled):
            worded.append(place)
            continue
        is_marker = np.isin([text.lower() for text in texts], options.markers)
        gaps = np.asarray(is_unanswered(text_array(texts))) & ~is_marker
        unanswered.update(t for t, gap in zip(texts, gaps, strict=True) if gap and not is_gap(t))
        frame.isetitem(place, column.mask(gaps))
        scales[place] = np.array(scores_of(filled[:200]))
    wholly, mostly = on_other_scales(
        {c: v[~np.isin(v, options.marked_values)] for c, v in scales.items()}
    )
    if worded:
        warn(f"the columns {listed([names[c] for c in worded])} hold no numbers, and are left out")
    mind_scales([names[c] for c in wholly], [names[c] for c in mostly])
    mind_unanswered(unanswered)
    return frame.iloc[:, np.setdiff1d(np.arange(len(names)), [*worded, *wholly]).astype(int)]


def exploded(table: Any, options: Options) -> pd.DataFrame:
    """A row's items are in a column of lists, or else in all its other cells."""
    if not isinstance(table, pd.DataFrame):
        table = pd.DataFrame(pa.table(table).to_pydict(), dtype=object)
    packed = [
        c for c in range(table.shape[1]) if table.iloc[:200, c].map(pd.api.types.is_list_like).any()
    ]
    if options.item is not None:
        packed = chosen([str(name) for name in table.columns], options.item, "item")
    items = table.columns[packed[:1]]
    if options.layout == "baskets" and options.user is None:
        frame = table.set_axis(np.arange(len(table)) + 1)
    else:
        frame = _indexed(table, options, None if packed[:1] == [0] else 0)
    cells = frame[items[0]].explode() if packed else frame.astype(object).stack().droplevel(-1)
    cells = cells[cells.notna() & (cells != "")]
    return pd.DataFrame({"user": cells.index, "item": cells.to_numpy()})
