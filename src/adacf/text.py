"""Keeping users' text as text in CSV, Markdown and LaTeX."""

import re

_LATEX = {c: "\\" + c for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
    "Δ": r"$\Delta$",
}


def for_csv(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula; an apostrophe makes it text."""
    return "'" + text if _needs_guard(text) else text


def from_csv(text: str) -> str:
    """The inverse of `for_csv`."""
    return text[1:] if text.startswith("'") and _needs_guard(text[1:]) else text


def _needs_guard(text: str) -> bool:
    """Also a text that looks guarded already, so that the guard can always be undone."""
    return bool(re.match(r"'*\s*[=+@-]", text)) and not re.fullmatch(r"-?\d+(\.\d+)?", text)


def one_line(text: str) -> str:
    """Without line breaks, or control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def for_markdown(text: str) -> str:
    # An underscore inside a word, or a bracket that starts no link, is plain text already.
    return re.sub(r"[\\`*<>|&$~]|\](?=[(\[:])|(?<!\w)_|_(?!\w)", r"\\\g<0>", one_line(text))


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in one_line(text))
