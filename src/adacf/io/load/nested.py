"""Cells that hold a list, as typed values or as their text."""

import ast
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import encodable, is_gap
from adacf.io.column import as_text, is_list

MOST_LITERAL_LENGTH = 1 << 20  # Python's parser takes far more memory than the text does
# Numbers stay as they were written, so no id loses a digit.
DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)


def python_literal(text: str) -> Any:
    """What Python prints for a list or a dict. Nothing is run. None if it is no such text."""
    if len(text) <= MOST_LITERAL_LENGTH:
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            return ast.literal_eval(text)
    return None


def nested_text(value: Any) -> str:
    """A list or a mapping as JSON."""
    return json.dumps(value, ensure_ascii=False, skipkeys=True, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, set | frozenset):
        return sorted(value, key=str)
    return value.tolist() if hasattr(value, "tolist") else str(value)


def is_bracketed(cell: str) -> bool:
    """The colon tells a mapping from an id in braces."""
    return cell[:1] + cell[-1:] == "[]" or cell == "{}" or bool(re.match(r"\{[^:]*:.*\}$", cell))


def as_lists(column: pa.Array) -> pa.Array:
    """Lists of ids, or of records. A pair, or a mapping's entry, is an item and its score."""
    if is_list(column.type) and not is_list(column.type.value_type):
        return column
    if pa.types.is_nested(column.type):
        return _list_array(column.to_pylist())
    texts = pc.utf8_trim_whitespace(as_text(column).fill_null(""))
    if pc.any(pc.match_substring_regex(texts, r"^[\[{(]")).as_py():
        return _list_array([*map(_parsed, texts.to_pylist())])
    counts = {mark: pc.sum(pc.match_substring(texts, mark)).as_py() or 0 for mark in "|;,"}
    mark = max(counts, key=counts.__getitem__)
    between = rf"\s*[{mark}]\s*" if counts[mark] else r"\s+"
    return pc.split_pattern_regex(pc.if_else(pc.equal(texts, ""), None, texts), between)


def _parsed(text: str) -> Any:
    if is_gap(text):
        return []
    with suppress(ValueError, RecursionError):
        return DECODER.decode(text)
    text = re.sub(r"np\.\w+\(([^()]*)\)", r"\1", text)  # as NumPy 2 prints a list's numbers
    if "..." in text.split():
        raise ValueError(f"the list {text[:40]!r} was cut short with '...' when it was written")
    if re.search(r"[,:]", text):  # without commas, Python would join the texts of an array
        literal = python_literal(text)
        if isinstance(literal, list | tuple | dict):
            return literal
    return [
        a or b or c
        for a, b, c in re.findall(r"""'([^']*)'|"([^"]*)"|([^][\s,]+)""", text.strip("(){}"))
    ]


def _list_array(cells: list[Any]) -> pa.Array:
    rows = [[*map(_entry, _entries(cell))] for cell in cells]
    if len({isinstance(entry, dict) for row in rows for entry in row if entry is not None}) > 1:
        raise ValueError("its lists mix ids with records or pairs")
    return pa.array(rows) if any(rows) else pa.array(rows, pa.list_(pa.string()))


def _entries(cell: Any) -> Any:
    if isinstance(cell, Mapping):
        return [pair for pair in cell.items() if pair[1] is not None]
    return cell if isinstance(cell, list | tuple) else [] if cell is None else [cell]


def _entry(value: Any) -> Any:
    if isinstance(value, list | tuple):
        if len(value) != 2:
            raise ValueError(f"a list holds {str(value)[:40]}: no id, record, or item and score")
        value = {"item": value[0], "score": value[1]}
    if isinstance(value, dict):
        return {_text(name): _text(field) for name, field in value.items()}
    return _text(value)


def _text(value: Any) -> str | None:
    return None if value is None else encodable(str(value))
