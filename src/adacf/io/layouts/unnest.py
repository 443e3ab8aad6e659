"""Finding the cells that hold several items: lists, or a column for each place.

A list may hold items, pairs of item and rating, or events with fields of their own. It may be
typed, or be the text in brackets that a typed list becomes in CSV. Under a name such as `items`,
the items may also be parted by `|`, `;` or `,`, or by blanks if they are codes. In RecBole's
session files, `item_id_list` and then `item_id` are one history, as `history` and `target` are
elsewhere.
"""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any

from adacf.io.cells import Row, numbers
from adacf.io.layouts import rows
from adacf.io.layouts.base import Reshaped
from adacf.io.layouts.flat import FlatTable, NestedRows, entry_name
from adacf.io.load.nested import as_lists, is_bracketed
from adacf.io.load.table import Table
from adacf.io.names import name_words, usual_columns
from adacf.io.options import AmbiguityError, ColumnRef, Options, option
from adacf.io.profile import Head, Profile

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


def read(table: Table, options: Options) -> Reshaped | None:
    """None if each row has just one item."""
    if options.layout in ("wide", "baskets") or (head := _head(table, options)) is None:
        return None
    if (flat := _flat(table, head, options)) is None:
        return None
    # The columns have other positions now, so all choices go by name.
    choices = options.all_choices
    names: dict[str, Any] = {role: _name(head, choice) for role, choice in choices.items()}
    names["item"] = flat.item or (names["item"] if names["item"] in flat.sample[0] else None)
    found = rows.read(flat, replace(options, **names, header=None))
    taken = found.taken | {"time": found.taken.get("time", "the position in the list")}
    return replace(found, taken=taken, is_ordered=flat.is_ordered)


def _flat(table: Table, head: Head, options: Options) -> FlatTable | None:
    lists = [column for column in head.columns if _holds_lists(column, options)]
    singles = [column for column in head.columns if column not in lists]
    if (item := _single_item(singles, lists, options)) is not None:
        history = _history_of(item, lists, singles, options)
        if history is None or (user := _column(singles, "user", options.user)) is None:
            return None
        nested = NestedRows.of(table, head)
        return nested.with_next(as_lists(nested.arrays[history.position]), item, user)
    if (main := _item_list(lists, singles, options)) is not None:
        nested, others = NestedRows.of(table, head), [c for c in lists if c is not main]
        is_ordered = any(_ORDERED_NAME.search(_words(column)) for column in [main, *singles])
        entries = as_lists(nested.arrays[main.position])
        return nested.flat(main.name or "item", entries, singles, others, is_ordered)
    if options.recommendations and (places := _places(head)):
        nested, name = NestedRows.of(table, head), f"{places[0].name} to {places[-1].name}"
        others = [column for column in singles if not re.search(r"\d$", column.name or "")]
        return nested.flat(name, nested.side_by_side(places), others, [], is_ordered=False)
    return None


def _head(table: Table, options: Options) -> Head | None:
    """Only of a table whose column of users is known. Columns without names are given some."""
    if not table.filled:
        return None
    filled: list[Row] = [table.sample[n] for n in table.filled]
    at = 0 if table.named else rows.header_row(table.sample, table.filled, options)
    for row in () if options.header is False else table.filled[:10] if at is None else [at]:
        names, below = table.sample[row], [table.sample[n] for n in table.filled if n > row]
        if options.recommendations and _numbers_places(names, below):
            names = ["user", *names[1:]]
        is_chosen = options.user is not None and (at is not None or options.user in names)
        if is_chosen or usual_columns(names, "user"):
            return Head(row + 1, len(names), names, [*below])
    is_headed = bool(table.named or options.header)
    if options.user is not None and options.item is not None:
        names = [f"column {n + 1}" for n in range(len(filled[0]))]
        return Head(table.filled[0] + is_headed, len(names), names, filled[is_headed:])
    are_bracketed = is_bracketed(filled[-1][-1]) and options.layout is None
    if {*map(len, filled)} != {2} or not (options.recommendations or are_bracketed):
        return None
    # Two columns can only be a user and their list, whatever they are called.
    is_headed = is_headed or not re.search(r"[\d[{]", "".join(filled[0]))
    return Head(table.filled[0] + is_headed, 2, ["user", "items"], filled[is_headed:])


def _numbers_places(names: Row, below: list[list[str]]) -> bool:
    """As pandas writes an array: `,0,1,2`. Triples would have their sorted users under 0."""
    if len(names) < 3 or names != ["", *map(str, range(len(names) - 1))]:
        return False
    first = numbers(below, 1)
    return len(names) > 4 or first != sorted(first) or len(set(first)) in (0, len(first))


def _holds_lists(column: Profile, options: Options) -> bool:
    name = column.name or ""
    if name.endswith("_seq"):  # RecBole's type
        return True
    first = next((row[column.position] for row in column.rows if len(row) > column.position), "")
    is_named = bool(_LIST_NAME.search(name_words(name)))
    is_chosen = _column([column], "item", options.item) is not None and options.item is not None
    if not (is_named or is_chosen or first[:1] in "[{") or column.type != "text":
        return False
    if all(map(is_bracketed, column.distinct)):
        return is_named or any(re.search(r"""[,:'" ]""", text) for text in column.distinct)
    if not (is_named or is_chosen) or options.layout == "rows":
        return False
    marked = sum(bool(re.search("[|;,]", text)) for text in column.distinct)
    if is_named and 3 * marked > column.cardinality:
        return True
    # A name has blanks too, so they part only codes, or what cannot be anything but a list.
    are_codes = all(map(_CODES.fullmatch, column.distinct))
    return (are_codes or bool(_OUTPUT_NAME.search(_words(column)))) and any(
        " " in text for text in column.distinct
    )


def _words(column: Profile) -> str:
    return name_words(column.name or "")


def _column(columns: list[Profile], role: str, choice: ColumnRef = None) -> Profile | None:
    """The chosen one if it is among these, or without a choice the one with a usual name."""
    if choice is None:
        found = [columns[c] for c in usual_columns([c.name or "" for c in columns], role)]
    else:
        wanted = str(choice).strip().casefold()
        found = [c for c in columns if wanted in ((c.name or "").casefold(), str(c.position + 1))]
    return next(iter(found), None)


def _name(head: Head, choice: ColumnRef) -> ColumnRef:
    if choice is None or choice is False or (column := _column(head.columns, "", choice)) is None:
        return choice
    return column.name


def _single_item(singles: list[Profile], lists: list[Profile], options: Options) -> Profile | None:
    item = _column(singles, "item", options.item)
    if item or options.item or not any(_HISTORY_NAME.search(_words(c)) for c in lists):
        return item
    return next((column for column in singles if _TARGET_NAME.fullmatch(_words(column))), None)


def _history_of(
    item: Profile, lists: list[Profile], singles: list[Profile], options: Options
) -> Profile | None:
    """Beside single items a list is of something else, unless it is what came before them."""
    if options.item is not None or options.recommendations:
        return None
    own = _words(item).removesuffix(" token") + " list"
    found = [column for column in lists if _words(column).startswith(own)]
    if not (_column(singles, "rating") or _column(singles, "time")):
        found += [column for column in lists if _HISTORY_NAME.search(_words(column))]
    return next(iter(found), None)


def _item_list(lists: list[Profile], singles: list[Profile], options: Options) -> Profile | None:
    if options.item is not None:  # it may name a field of the records
        fields = (c for c in lists if any(str(options.item) in text for text in c.distinct[:5]))
        return _column(lists, "item", options.item) or next(fields, None)
    found = [lists[c] for c in usual_columns([*map(entry_name, lists)], "item")]
    found = found or [column for column in lists if _LIST_NAME.search(_words(column))]
    if not found:  # a list of plain values under another name must have no rival
        is_alone = len(singles) <= 1 + (_column(singles, "time") is not None)
        found = [c for c in lists if is_alone or any("{" in text for text in c.distinct[:5])]
    if len(found) > 1:
        finding = f"{found[0]} and {found[1]} both hold lists"
        raise AmbiguityError(finding, f"name that of the items with {option('item')}")
    return next(iter(found), None)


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
