"""A sheet with a user a row and an item a column. An empty cell is not rated.

The sheet is transposed if its corner names items. Without names, users or items are numbered from
1. A row or a last column named like Total or Average is left out, with a warning. So is a column
that lies wholly above the others' scale, such as an age on a survey form.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.answers import (
    are_answers,
    is_unanswered,
    on_other_scales,
    scores_of,
    warn_of_scales,
    warn_of_unanswered,
)
from adacf.io.cells import GAPS, Row, is_gap, is_number, numbers, text_array
from adacf.io.column import Column, Locate, as_text, stacked
from adacf.io.layouts.base import Batch, Reshaped
from adacf.io.load.table import Table
from adacf.io.names import chosen_columns, normalized_name, quoted_list, usual_columns
from adacf.io.options import MARKER_OR_RATING, Options, warn
from adacf.io.times import is_date

CELLS_PER_BATCH = 1 << 21
_CORNERS = ("", "id", "index", "unnamed0", "indexlevel0")
_MARGINS = ("total", "totals", "grand total", "sum", "average", "mean")


@dataclass(frozen=True)
class Sheet:
    start: int  # the first row of data
    width: int
    names: Row | None  # of every column
    label: int | None  # the column that names the rows
    values: list[int]  # the columns of numbers
    data: list[Row]  # the sample's
    transposed: bool  # whether the rows are the items

    @property
    def cells(self) -> list[str]:
        return [row[c] for row in self.data for c in self.values if c < len(row)]

    @property
    def column_ids(self) -> list[str]:
        """Without a header, their numbers from 1."""
        return [self.names[c] if self.names else str(n) for n, c in enumerate(self.values, 1)]


def find_sheet(table: Table, options: Options) -> Sheet:
    filled = list(table.filled)
    width = max((len(table.sample[n]) for n in filled), default=0)
    rows: dict[int, Row] = {n: table.sample[n] for n in filled}
    # A title above, or the level "rating" that a pivot puts over its columns.
    while len(filled) > 2 and not table.named and _is_banner(rows[filled[0]], width):
        filled.pop(0)
    if not filled:
        raise ValueError("it holds no ratings")
    first, rest = rows[filled[0]], [rows[n] for n in filled[1:]]
    if len(first) == width - 1 and rest and all(len(row) == width for row in rest):
        first = ["", *first]  # R names no index column
    header = table.named or (_is_header(first, rest) if options.header is None else options.header)
    names = [*first, *[""] * (width - len(first))] if header else None
    data = rest if header else [first, *rest]
    used = [c for c in range(width) if (names and names[c]) or any(any(r[c : c + 1]) for r in data)]
    label = _label_column(names, data, used, options)
    values = [c for c in used if c != label and not (options.layout and _is_text(data, c))]
    start = filled[0] + header
    # A pivot with two levels names its columns in the corner, and its rows on the next line.
    under = table.sample[start] if start < len(table.sample) else []
    second_level = bool(
        header and under and usual_columns(under[:1], "user") and not any(under[1:])
    )
    transposed = (
        bool(names and label is not None and usual_columns([names[label]], "item"))
        and not second_level
    )
    return Sheet(start + second_level, width, names, label, values, data, transposed)


def _is_banner(row: Row, width: int) -> bool:
    words = [cell for cell in row if cell]
    return not any(map(is_number, words)) and (len(set(words)) == 1 or 2 * len(row) < width)


def _is_text(data: list[Row], column: int) -> bool:
    cells = [row[column] for row in data if column < len(row) and not is_gap(row[column])]
    return bool(cells) and not any(map(is_number, cells)) and not are_answers(cells)


def may_be_form(sheet: Sheet) -> bool:
    """Whether several named columns hold answers on one small scale, some of them in words."""
    if sheet.names is None or any(is_number(n) or is_date(n) for n in sheet.names):
        return False
    columns = [[row[c] for row in sheet.data if c < len(row) and row[c]] for c in sheet.values]
    return sum(are_answers(c) and max(map(abs, scores_of(c))) <= 10 for c in columns) >= 2


def names_rows(corner: str) -> bool:
    return normalized_name(corner) in _CORNERS or bool(
        usual_columns([corner], "user") or usual_columns([corner], "item")
    )


def _is_header(first: Row, rest: list[Row]) -> bool:
    cells = [cell for cell in first[1:] if cell]
    if any(not is_number(cell) and not is_gap(cell) for cell in cells):
        return True
    if len(set(cells)) < len(cells):
        return False
    if names_rows(first[0]) and not is_number(first[0]):
        return bool(first[0]) or (all(row[0] for row in rest) and len(cells) == len(first) - 1)
    if not is_number(first[0]) and not is_gap(first[0]) and numbers(rest, 0):
        return True
    # Numbered columns, as pandas writes them.
    counted = [str(n) for n in range(len(first))]
    fractions = any(not value.is_integer() for value in numbers(rest, 0))
    return len(first) > 3 - 2 * fractions and (
        list(first) == counted or (len(first) > 7 and cells == counted[1:])
    )


def _label_column(
    names: Row | None, data: list[Row], used: list[int], options: Options
) -> int | None:
    if options.user is not None:
        return chosen_columns(names or [""] * (max(used) + 1), options.user, "user")[0]
    if names and len(found := usual_columns(names, "user")) == 1 and _is_text(data, found[0]):
        return found[0]
    if not used:
        return None
    if _is_text(data, used[0]) or (names and names_rows(names[used[0]])):
        return used[0]
    own = numbers(data, used[0])
    if not own and any(not is_gap(row[used[0]]) for row in data):  # words among the numbers
        return used[0]
    # Numbers name the rows if they count them, or differ and lie beyond the other columns' range.
    others = [value for column in used[1:20] for value in numbers(data, column)]
    whole = len(set(own)) == len(data) > 1 and all(value.is_integer() for value in own)
    counting = len(own) > 2 and own in ([*range(len(own))], [*range(1, len(own) + 1)])
    beyond = whole and max(own) > 2 * max(others, default=0) and max(others, default=0) <= 100
    return used[0] if counting or beyond else None


def read(table: Table, options: Options) -> Reshaped:
    sheet = find_sheet(table, options)
    has_pivot_margins = sheet.column_ids[-1:] == ["All"]  # as pandas names them
    margins = (*_MARGINS, "all") if has_pivot_margins else _MARGINS
    while len(sheet.values) > 1 and (last := sheet.column_ids[-1]).lower() in margins:
        warn(f"the last column, {last!r}, sums up the others, and is left out")
        sheet = replace(sheet, values=sheet.values[:-1])
    others = set(range(sheet.width)) - {sheet.label, *sheet.values}
    names = sheet.names or [str(c + 1) for c in range(sheet.width)]
    scales = {
        c: np.array(numbers(sheet.data, c) or scores_of([r[c] for r in sheet.data if c < len(r)]))
        for c in sheet.values[:200]
    }
    wholly, mostly = on_other_scales(
        {c: v[~np.isin(v, options.marked_values)] for c, v in scales.items()}
    )
    warn_of_scales([names[c] for c in wholly], [names[c] for c in mostly])
    sheet = replace(sheet, values=[column for column in sheet.values if column not in wholly])
    ids = sheet.column_ids
    if "" in ids:
        raise ValueError(f"column {sheet.values[ids.index('')] + 1} has values, but no name")
    if not ids:
        raise ValueError("it has no column of numbers")
    if words := [names[c] for c in sorted(others) if _is_text(sheet.data, c)]:
        warn(f"the columns {quoted_list(words)} hold no numbers, and are left out")
    cells = sheet.cells
    zeros = sum(is_number(cell) and not cell.strip("0.,") for cell in cells)
    if options.missing is None and zeros > len(cells) / 5 and not any(map(is_gap, cells)):
        raise ValueError(f"no cell is empty, and many are 0; {MARKER_OR_RATING}")
    down = "the rows' numbers" if sheet.label is None else f"column {sheet.label + 1}"
    across = f"the {len(ids):,} other columns' {'names' if sheet.names else 'numbers'}"
    roles = ("item", "user") if sheet.transposed else ("user", "item")
    taken = dict(zip(roles, (down, across), strict=True)) | {"rating": "the cells"}
    if options.rating is False:
        del taken["rating"]
    batches = _batches(table, sheet, options, margins)
    return Reshaped("wide", taken, batches, headed=sheet.names is not None)


def _batches(
    table: Table, sheet: Sheet, options: Options, margins: Sequence[str]
) -> Iterator[Batch]:
    ids, count, before = text_array(sheet.column_ids), len(sheet.values), 0
    unrated = list(GAPS)
    if options.rating is False:
        unrated += ["0", "0.0", "false", "no", *options.markers]
    wanted = sheet.values + ([] if sheet.label is None else [sheet.label])
    markers, unanswered = text_array(options.markers), Counter[str]()
    for columns, locate in table.columns(sheet.start, sheet.width, wanted):
        height, step = len(columns[0]), max(1, CELLS_PER_BATCH // count)
        numbered = pa.array(np.arange(before, before + height) + 1)
        labels = numbered if sheet.label is None else columns[-1]
        sums_up = np.asarray(pc.is_in(pc.utf8_lower(as_text(labels)), text_array(margins)))
        for name in labels.filter(sums_up).to_pylist():
            warn(f"the row {name!r} sums up the others, and is left out")
        for top in range(0, height, step):
            cells = Column(stacked([column[top : top + step] for column in columns[:count]]))
            empty = pc.is_in(lower := pc.utf8_lower(cells.distinct), text_array(unrated))
            if options.rating is not False:
                is_known = pc.or_(empty, pc.is_in(lower, markers))
                worded = pc.and_not(is_unanswered(cells.distinct), is_known)
                unanswered.update(cells.distinct.take(cells.codes[cells.by_row(worded)]).tolist())
                empty = pc.or_(empty, worded)
            filled = ~cells.by_row(empty).reshape(count, -1) & ~sums_up[top : top + step]
            rows, places = np.nonzero(filled.T)
            roles = ("item", "user") if sheet.transposed else ("user", "item")
            batch = dict(zip(roles, (labels.take(rows + top), ids.take(places)), strict=True))
            if options.rating is not False:
                batch["rating"] = cells.cells.take(places * filled.shape[1] + rows)
            yield Batch(
                batch, partial(_cell_name, locate, rows + top, np.take(sheet.values, places))
            )
        before += height
    warn_of_unanswered(unanswered)


def _cell_name(locate: Locate, rows: np.ndarray, columns: np.ndarray, index: int) -> str:
    return f"{locate(int(rows[index]))}, column {columns[index] + 1}"
