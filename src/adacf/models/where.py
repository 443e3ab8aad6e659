"""The `where` of a list: a condition on the catalogue's columns.

Python's parser reads it, but nothing is ever run: only the nodes below have a meaning.
"""

import ast
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from adacf.models.catalogue_column import CatalogueColumn

LONGEST = 2000  # characters
EXAMPLE = "shelf == 'toys' and price < 20"

_OPERATORS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_MIRRORED: dict[type, type] = {ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE}
_OPPOSITES = {ast.NotEq: ast.Eq, ast.NotIn: ast.In}
_TOKENS = re.compile(
    r"""(?P<text>'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|`(?P<name>[^`]+)`"""
    r"|(?P<word>\b(?i:and|or|not|in|true|false)\b)|(?<![=!<>])=(?!=)"
)


def matches(condition: str, column: Callable[[str], CatalogueColumn]) -> np.ndarray:
    """A truth value for each item. `column` finds a column by its name."""
    if len(condition) > LONGEST:
        raise ValueError(f"where is longer than {LONGEST:,} characters; pass long lists as items")
    quoted: dict[str, str] = {}

    def as_python(token: re.Match[str]) -> str:
        if token["name"]:
            quoted[stand_in := f"_column_{len(quoted)}"] = token["name"]
            return stand_in
        if word := token["word"]:
            return word.title() if word.lower() in ("true", "false") else word.lower()
        return token["text"] or "=="

    try:
        tree = ast.parse(
            _TOKENS.sub(as_python, " ".join(condition.splitlines())).strip(), mode="eval"
        )
        return _truth(tree.body, lambda name: column(quoted.get(name, name)))
    except (SyntaxError, RecursionError, MemoryError):
        raise ValueError(
            f"where cannot be read: {condition[:100]!r}. It is like {EXAMPLE}, with text in "
            "quotes, and `backticks` around a column's name that has blanks"
        ) from None


def _truth(node: ast.expr, column: Callable[[str], CatalogueColumn]) -> np.ndarray:
    match node:
        case ast.BoolOp(op, parts):
            combine = np.logical_and if isinstance(op, ast.And) else np.logical_or
            return combine.reduce([_truth(part, column) for part in parts])
        case ast.UnaryOp(ast.Not(), part):
            return ~_truth(part, column)
        case ast.Name(name):
            return column(name).flags
        case ast.Compare(first, signs, others):
            steps = zip([first, *others], signs, others, strict=False)
            return np.logical_and.reduce(
                [_compared(a, type(sign), b, column) for a, sign, b in steps]
            )
    raise _unknown(node)


def _compared(
    left: ast.expr, sign: type, right: ast.expr, column: Callable[[str], CatalogueColumn]
) -> np.ndarray:
    if sign in _OPPOSITES:
        return ~_compared(left, _OPPOSITES[sign], right, column)
    match left, right:
        case ast.Name(name), ast.List(values) | ast.Tuple(values) | ast.Set(values) if (
            sign is ast.In
        ):
            return column(name).is_among([*map(_value, values)])
        case ast.Constant(), ast.Name(name) if sign is ast.In:
            return column(name).contains(_value(left))
        case ast.Name(name), ast.Name(other):
            column(name)
            raise ValueError(f"where compares a column with a value; if {other} is one, quote it")
        case ast.Name(name), _ if sign in _OPERATORS:
            return column(name).compared(_OPERATORS[sign], _value(right))
        case _, ast.Name() if sign in _OPERATORS:
            return _compared(right, _MIRRORED.get(sign, sign), left, column)
    raise _unknown(ast.Compare(left, [sign()], [right]))


def _value(node: ast.expr) -> str | float:
    match node:
        case ast.Constant(str() | int() | float() as value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            return -number
    raise _unknown(node)


def _unknown(node: ast.expr) -> ValueError:
    return ValueError(
        f"where cannot have {ast.unparse(node)[:100]!r}. It compares columns with numbers and "
        f"quoted text, and joins those with and, or and not, as in {EXAMPLE}"
    )
