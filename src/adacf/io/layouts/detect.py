"""Telling a table's layout from its first rows. Where those leave a doubt, the caller must say."""

from dataclasses import replace
from statistics import median

from adacf.io.cells import Row, is_gap, is_number, number, numbers
from adacf.io.layouts import blocks, lists, rows, unnest, wide
from adacf.io.layouts.base import Reshaped
from adacf.io.load.table import Table
from adacf.io.names import known_roles, usual_columns
from adacf.io.options import AmbiguityError, Options, option
from adacf.io.roles import NAME_THEM, refuse_ambiguous_order

READERS = {"rows": rows.read, "wide": wide.read, "blocks": blocks.read}
READERS |= {"lists": lists.read, "sequences": lists.read, "baskets": lists.read_baskets}
MANY_COLUMNS = 6  # more than a table of pairs usually has without a header


class AmbiguousLayoutError(AmbiguityError):
    def __init__(self, zeros: bool = False) -> None:
        hint = f". If 0 means not rated, also give {option('missing')}" if zeros else ""
        super().__init__(
            "its shape is in doubt",
            "give --layout wide (layout= in Python) for a user a row and "
            "an item a column, as in a sparse matrix; 'lists' or, if their order counts, "
            "'sequences' for a user and then items on each line; 'baskets' for just items; or "
            f"'rows' for one pair a row, and if need be {NAME_THEM}{hint}",
        )


def reshape(table: Table, options: Options) -> Reshaped:
    if table.named is False:
        options = replace(options, header=False)
    return unnest.read(table, options) or READERS[layout_of(table, options)](table, options)


def layout_of(table: Table, options: Options) -> str:
    if options.layout in (None, "rows") and blocks.fits(table):
        return "blocks"
    if options.layout is not None:
        return options.layout
    if options.names_columns or not table.filled or rows.trec_names(table):
        return "rows"
    if are_lists(table):
        return "lists"
    if names_pairs(table, options):
        return "rows"
    if options.recommendations and (layout := _layout_of_recommendations(table)):
        return layout
    sheet = wide.find_sheet(table, options)
    cells = sheet.cells
    if not sheet.data or not all(
        is_number(c) or is_gap(c) or c.lower() in options.markers for c in cells
    ):
        if wide.may_be_form(sheet) or _may_be_baskets(table):
            raise AmbiguousLayoutError()
        return "rows"
    marked = options.marked_values
    gaps = sum(not is_number(cell) or number(cell) in marked for cell in cells)
    if not may_be_wide(sheet, gaps):
        return "rows"
    labels = [row[sheet.label] for row in sheet.data] if sheet.label is not None else []
    if (
        sheet.names
        and labels
        and len(set(labels)) == len(labels)
        and gaps
        and _alike(sheet.data, sheet.values)
    ):
        return "wide"
    if sheet.names is None and len(sheet.values) + (sheet.label is not None) == 4:
        refuse_ambiguous_order(sheet.data)  # which can say more of what is in doubt
    raise AmbiguousLayoutError(zeros=not gaps and any(number(cell) == 0 for cell in cells))


def _layout_of_recommendations(table: Table) -> str | None:
    """A user has several, so either rows repeat their user, or each is a list."""
    lines = lists.trimmed(table)
    if table.named:
        return None
    if len({line[0] for line in lines}) < len(lines):
        return "rows"
    are_ids = not any(is_number(c) and number(c) % 1 for line in lines for c in line)
    return "lists" if are_ids and len(lines) > 1 else None


def names_pairs(table: Table, options: Options) -> bool:
    """Whether a header names the columns of one pair a row."""
    at = 0 if table.named else rows.header_row(table.sample, table.filled, options)
    if at is None or options.header is False:
        return False
    names = table.sample[at]
    if known_roles(names, options.choices) < 2:
        return False
    # A sheet's items may be called "Film" or "Score" too, but then few of its names are usual.
    first_names_rows = bool(usual_columns(names[:1], "user")) or not names[0]
    body = [cell for n in table.filled if n > at for cell in table.sample[n][1:]]
    mostly_gaps = 2 * sum(map(is_gap, body)) > len(body)
    return not (len(names) > 30 and first_names_rows and mostly_gaps)


def are_lists(table: Table) -> bool:
    lines = lists.trimmed(table)
    lines = lines[1:] if usual_columns(lines[0][:1], "user") and len(lines[0]) <= 2 else lines
    if table.named or not lines:
        return False
    if lists.is_packed(lines) or (
        lists.starts_with_length(lines) and len(set(map(len, lines))) > 1
    ):
        return True
    raw = [table.sample[n] for n in table.filled][-len(lines) :]
    no_holes = all(all(row[: len(line)]) for row, line in zip(raw, lines, strict=True))
    users_differ = len({line[0] for line in lines}) == len(lines)
    if not (no_holes and users_differ and len(set(map(len, lines))) > 1):
        return False
    items = [cell for line in lines for cell in line[1:]]
    one_kind = all(map(str.isdecimal, items)) or not any(map(is_number, items))
    if not one_kind or known_roles(lines[0], Options().choices) >= 2 or _has_scale_third(lines):
        return False
    repeats = sum(len(set(line[1:])) < len(line) - 1 for line in lines)
    if len(set(map(len, lines))) > 2 and repeats <= len(lines) / 4:
        return True
    if max(map(len, lines)) > 3:
        raise AmbiguousLayoutError()
    return False


def _may_be_baskets(table: Table) -> bool:
    """Lines of words alone, of several lengths, whose first cells come in later places too."""
    lines = lists.trimmed(table)
    if (
        table.named
        or len(set(map(len, lines))) < 2
        or any(is_number(c) for line in lines for c in line)
    ):
        return False
    return lists.users_are_items(lines)


def _has_scale_third(data: list[Row]) -> bool:
    """Whether column 3 is on a smaller scale than the items before it, or times follow it."""
    items, third, fourth = (numbers(data, column) for column in (1, 2, 3))
    if fourth and min(fourth) > 1e8 and max(third, default=0) <= 100:
        return True
    return (
        bool(third)
        and max(third) <= 10
        and (not items or min(items) >= 10 or median(items) > 3 * max(*third, 5))
    )


def _alike(data: list[Row], columns: list[int]) -> bool:
    """Whether these columns hold numbers of one size, as a sheet's do."""
    sizes = [max(map(abs, values)) for c in columns[:50] if (values := numbers(data, c))]
    if len(sizes) < 2:
        return bool(sizes)
    usual_size = max(median(sizes), 1)
    return max(sizes) <= 10 * usual_size and (
        len(sizes) >= MANY_COLUMNS or sizes[0] <= 3 * max(sizes[1:])
    )


def cannot_be_pairs(data: list[Row]) -> bool:
    """Whether the first two columns have gaps, fractions or the same pair again and again."""
    ids = [cell for row in data for cell in row[:2]]
    fractions = any(is_number(cell) and not number(cell).is_integer() for cell in ids)
    pairs = {tuple(row[:2]) for row in data}
    return fractions or 10 * ids.count("") > len(ids) or len(pairs) < 0.75 * len(data)


def may_be_wide(sheet: wide.Sheet, gaps: int) -> bool:
    used = sorted(sheet.values + ([] if sheet.label is None else [sheet.label]))
    if sheet.names is not None:
        return len(sheet.values) > 2 or (len(sheet.values) == 2 and bool(gaps))
    data = [row[min(used, default=0) :] for row in sheet.data]
    if len(used) < 4 or len(data) < 2 or _has_scale_third(data):
        return False
    if not _alike(data, list(range(1, len(used)))):
        return False
    second = numbers(data, 1)
    by_item = len(second) > 4 and second == sorted(second) and len(used) < MANY_COLUMNS
    users_differ = len({row[0] for row in data}) == len(data) and not by_item
    return users_differ or len(used) >= MANY_COLUMNS or cannot_be_pairs(data)
