"""A named table whose rows each hold several items, as the table of one pair a row."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import Row, numbers
from adacf.io.column import as_text, stacked
from adacf.io.layouts.rows import header_row
from adacf.io.load.nested import as_lists, is_bracketed
from adacf.io.load.table import MemoryTable, Table
from adacf.io.load.unpack import check_size
from adacf.io.names import name_words, usual_columns
from adacf.io.options import AmbiguityError, Options, option
from adacf.io.profile import Head, Profile

LONGEST_ID = 1000
_LIST_NAME = re.compile(
    r"\b(items|ids|(item )?list|seq(uence)?|history|basket|products|events|labels"
    r"|predictions?|recommendations|recs)( token seq)?$"
)
_HISTORY_NAME = re.compile(
    r"\b(history|hist|(?<!token )(?<!float )seq|sequence)( items| item ids)?$"
)
_TARGET_NAME = re.compile(r"(target|next)( item)?( id)?")
_ORDERED_NAME = re.compile(r"session|seq|history")
_OUTPUT_NAME = re.compile(r"predictions?|recommendations|recs|sequence")
_CODES = re.compile(r"(?:[^\s\d]*+\d\S*+\s*+)++")


class FlatTable(MemoryTable):
    """`item` names the items' column, unless that is a field of records, to be found as usual."""

    def __init__(self, columns: dict[str, pa.Array], item: str, is_ordered: bool) -> None:
        self.item = item if item in columns else None
        self.is_ordered = is_ordered  # whether the order of a user's rows stands for their times
        if self.item is not None:  # an empty entry, as after a last separator, is no item
            kept = pc.not_equal(as_text(columns[item]), "").fill_null(False)
            columns = {name: cells.filter(kept) for name, cells in columns.items()}
        super().__init__([*columns.values()], [*columns], "entry")


def unnested(table: Table, options: Options) -> FlatTable | None:
    """None if each row has just one item, or the columns have no names."""
    if options.layout in ("wide", "baskets") or (head := _head(table, options)) is None:
        return None
    lists = [column for column in head.columns if _holds_lists(column, options)]
    singles = [column for column in head.columns if column not in lists]
    item = _single_item(singles, lists, options)
    if (main := _item_list(lists, item, singles, options)) is not None:
        rows = _Rows.of(table, head)
        entries = as_lists(rows.arrays[main.position])
        if item is not None:  # a history, and the item that came next
            return rows.with_next(entries, item, [c for c in singles if c is not item])
        is_ordered = any(_ORDERED_NAME.search(name_words(c.name or "")) for c in [main, *singles])
        return rows.flat(
            main.name or "item", entries, singles, [c for c in lists if c is not main], is_ordered
        )
    if options.recommendations and item is None and (places := _places(head)):
        rows = _Rows.of(table, head)
        others = [c for c in singles if not re.search(r"\d$", c.name or "")]
        return rows.flat(
            f"{places[0].name} to {places[-1].name}",
            rows.side_by_side(places),
            others,
            [],
            is_ordered=False,
        )
    return None


def _head(table: Table, options: Options) -> Head | None:
    """Only of a table whose column of users is known."""
    if not table.filled:
        return None
    at = 0 if table.named else header_row(table.sample, table.filled, options)
    headers = table.filled[:10] if at is None else [at]
    for row in () if options.header is False else headers:
        names = table.sample[row]
        if options.recommendations and _numbers_places(names, table, row):
            names = ["user", *names[1:]]
        if usual_columns(names, "user") or (options.user is not None and options.user in names):
            return Head(
                row + 1, len(names), names, [table.sample[n] for n in table.filled if n > row]
            )
    rows: list[Row] = [table.sample[n] for n in table.filled]
    are_bracketed = is_bracketed(rows[-1][-1]) and options.layout is None
    if {*map(len, rows)} != {2} or not (options.recommendations or are_bracketed):
        return None
    # Two columns can only be a user and their list, whatever they are called.
    is_headed = table.named or options.header or not re.search(r"[\d[{]", "".join(rows[0]))
    return Head(table.filled[0] + bool(is_headed), 2, ["user", "items"], rows[bool(is_headed) :])


def _numbers_places(names: Row, table: Table, at: int) -> bool:
    """As pandas writes an array: `,0,1,2`. Triples would have their sorted users under 0."""
    if len(names) < 3 or names != ["", *map(str, range(len(names) - 1))]:
        return False
    first = numbers([table.sample[n] for n in table.filled if n > at], 1)
    return len(names) > 4 or first != sorted(first) or len(set(first)) in (0, len(first))


def _holds_lists(column: Profile, options: Options) -> bool:
    name = column.name or ""
    if name.endswith("_seq"):  # RecBole's type
        return True
    first = next((row[column.position] for row in column.rows if len(row) > column.position), "")
    is_named = bool(_LIST_NAME.search(name_words(name)))
    if not (is_named or first[:1] in "[{") or column.type != "text":
        return False
    if all(map(is_bracketed, column.distinct)):
        return is_named or any(re.search(r"""[,:'" ]""", text) for text in column.distinct)
    if not is_named or options.layout == "rows":
        return False
    if 3 * sum(bool(re.search("[|;,]", text)) for text in column.distinct) > column.cardinality:
        return True
    # A name has blanks too, so they part only codes, or what cannot be anything but a list.
    are_parted = _OUTPUT_NAME.search(name_words(name)) or all(
        map(_CODES.fullmatch, column.distinct)
    )
    return bool(are_parted) and any(" " in text for text in column.distinct)


def _named(columns: list[Profile], choice: str | int) -> list[Profile]:
    wanted = str(choice).strip().casefold()
    return [c for c in columns if wanted in ((c.name or "").casefold(), str(c.position + 1))]


def _single_item(singles: list[Profile], lists: list[Profile], options: Options) -> Profile | None:
    if options.item is not None:
        return next(iter(_named(singles, options.item)), None)
    found = usual_columns([column.name or "" for column in singles], "item")
    if found or not any(_HISTORY_NAME.search(name_words(c.name or "")) for c in lists):
        return singles[found[0]] if found else None
    return next((c for c in singles if _TARGET_NAME.fullmatch(name_words(c.name or ""))), None)


def _item_list(
    lists: list[Profile], item: Profile | None, singles: list[Profile], options: Options
) -> Profile | None:
    """Beside a column of single items, a list is of something else, unless it is their history."""
    if item is not None:
        history = name_words(re.sub(":token$", "", item.name or "")) + " list"
        is_wanted = options.item is None and not options.recommendations
        found = [c for c in lists if name_words(c.name or "").startswith(history) and is_wanted]
        is_rated = usual_columns([column.name or "" for column in singles], "rating")
        if (
            is_wanted
            and not is_rated
            and not usual_columns([c.name or "" for c in singles], "time")
        ):
            found += [c for c in lists if _HISTORY_NAME.search(name_words(c.name or ""))]
        return next(iter(found), None)
    if options.item is not None:  # it may name a field of the records
        fields = [c for c in lists if any(str(options.item) in text for text in c.distinct[:5])]
        return next(iter(_named(lists, options.item) or fields), None)
    found = [lists[c] for c in usual_columns([*map(_without_list, lists)], "item")]
    found = found or [c for c in lists if _LIST_NAME.search(name_words(c.name or ""))] or lists
    if len(found) > 1:
        finding = f"{found[0]} and {found[1]} both hold lists"
        raise AmbiguityError(finding, f"name that of the items with {option('item')}")
    return next(iter(found), None)


def _without_list(column: Profile) -> str:
    return re.sub(r"(?i)[_ ]?list\b", "", column.name or "")


def _places(head: Head) -> list[Profile]:
    """Columns such as rec_1 to rec_10, in that order."""
    by_stem: dict[str, dict[int, Profile]] = defaultdict(dict)
    for column in head.columns:
        name = column.name or ""
        if 0 < len(name) - len(stem := name.rstrip("0123456789")) < 9:
            by_stem[stem][int(name[len(stem) :])] = column
    for stem, columns in by_stem.items():
        is_score = usual_columns([stem], "score") or any(c.has_fractions for c in columns.values())
        if min(columns) <= 1 and not is_score and not re.search("(?i)title|name", stem):
            return [columns[number] for number in sorted(columns)]
    return []


@dataclass(frozen=True)
class _Rows:
    arrays: list[pa.Array]

    @classmethod
    def of(cls, table: Table, head: Head) -> "_Rows":
        batches = [
            columns for columns, _ in table.columns(head.start, head.width, [*range(head.width)])
        ]
        return cls([stacked(parts) for parts in zip(*batches, strict=True)])

    def side_by_side(self, columns: list[Profile]) -> pa.Array:
        height, width = len(self.arrays[0]), len(columns)
        cells = stacked([self.arrays[column.position] for column in columns])
        by_row = cells.take(np.arange(height * width).reshape(width, height).T.ravel())
        return pa.ListArray.from_arrays(np.arange(height + 1) * width, by_row)

    def flat(
        self,
        name: str,
        entries: pa.Array,
        singles: list[Profile],
        lists: list[Profile],
        is_ordered: bool,
    ) -> FlatTable:
        """A list that is always as long as the items', such as their times, goes with them."""
        columns = dict(_columns_of(name, entries))
        for column in lists:
            other = as_lists(self.arrays[column.position])
            if np.array_equal(_lengths(other), _lengths(entries)):
                columns = dict(_columns_of(_without_list(column), other)) | columns
        owners = np.repeat(np.arange(len(entries)), _lengths(entries))
        return FlatTable(self._repeated(singles, owners) | columns, name, is_ordered)

    def with_next(self, histories: pa.Array, item: Profile, others: list[Profile]) -> FlatTable:
        """Its place in its row is an item's time, so that rows of growing histories agree."""
        lengths, rows = _lengths(histories), np.arange(len(histories))
        owners = np.append(np.repeat(rows, lengths), rows)
        items = stacked([as_text(histories.flatten()), as_text(self.arrays[item.position])])
        order = np.argsort(owners, kind="stable")
        places = np.arange(len(owners)) - np.repeat(
            np.cumsum(lengths + 1) - lengths - 2, lengths + 1
        )
        users = [others[c] for c in usual_columns([c.name or "" for c in others], "user")] or others
        name = f"{item.name} and its list"
        columns = {name: items.take(order), "time": pa.array(places)}
        return FlatTable(self._repeated(users, owners[order]) | columns, name, is_ordered=False)

    def _repeated(self, columns: list[Profile], owners: np.ndarray) -> dict[str, pa.Array]:
        """A text is not copied for each entry of its row. A long one has no role, and stays out."""
        check_size(8 * len(columns) * len(owners), sum(array.nbytes for array in self.arrays))
        repeated = {}
        for column in columns:
            cells = self.arrays[column.position]
            if pa.types.is_primitive(cells.type):
                repeated[column.name or ""] = cells.take(owners)
            elif (pc.max(pc.binary_length(texts := as_text(cells))).as_py() or 0) <= LONGEST_ID:
                repeated[column.name or ""] = pa.DictionaryArray.from_arrays(owners, texts)
        return repeated


def _lengths(lists: pa.Array) -> np.ndarray:
    return pc.list_value_length(lists).fill_null(0).to_numpy()


def _columns_of(name: str, lists: pa.Array) -> Iterator[tuple[str, pa.Array]]:
    """A record's `id` is its item's."""
    entries = lists.flatten()
    if not pa.types.is_struct(entries.type):
        yield name, entries
        return
    names = [field.name for field in entries.type]
    for own, cells in zip(names, entries.flatten(), strict=True):
        yield name if own == "id" and not usual_columns(names, "item") else own, cells
