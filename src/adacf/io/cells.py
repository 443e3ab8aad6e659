"""What the text of one cell, or of one row, can be."""

import re
from collections.abc import Sequence

import pyarrow as pa

Row = Sequence[str]
GAPS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?")  # never a number, in any layout
_OPPOSITES = (
    "true/false t/f yes/no y/n like/dislike liked/disliked up/down thumbsup/thumbsdown "
    "upvote/downvote positive/negative"
)
FLAGS = {word: 1 - n for pair in _OPPOSITES.split() for n, word in enumerate(pair.split("/"))}

_NUMBER = re.compile(r"[-+\u2212]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_TOTAL = re.compile(
    r"(?i)((grand |sub-?)?totals?( general| général)?|sum|summe|gesamt(summe|ergebnis)?|totaal"
    r"|totale|итого|合計|合计|总计|average|mean)(:.*| ?\(.*\))?"
)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def flag_of(cell: str) -> int | None:
    """1 or 0 for a word such as true or dislike."""
    return FLAGS.get(re.sub(r"[ _-]", "", cell.lower()))


def number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def numbers(rows: Sequence[Row], column: int) -> list[float]:
    """The column's values, if it has nothing but numbers and gaps."""
    cells = [row[column] for row in rows if column < len(row) and not is_gap(row[column])]
    return [number(cell) for cell in cells] if all(map(is_number, cells)) else []


def is_note(row: Row) -> bool:
    """An empty row, a comment, or a title of one cell."""
    filled = [cell for cell in row if cell]
    if len(filled) == 1 and not is_number(filled[0]):
        return True
    return not filled or bool(re.match(r"[#%](\s|$)", row[0]))


def is_total(cell: str) -> bool:
    """Whether a cell is the label of a row that sums up the others."""
    return bool(_TOTAL.fullmatch(cell.strip()))


def encodable(text: str) -> str:
    """A lone surrogate is written out, since Arrow holds only UTF-8."""
    return text.encode(errors="backslashreplace").decode()


def text_array(cells: Sequence[str | None]) -> pa.Array:
    return pa.array(cells, pa.string())
