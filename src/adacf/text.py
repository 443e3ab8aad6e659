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
    is_formula = text.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + text if is_formula and not re.fullmatch(r"-?\d+(\.\d+)?", text) else text


def one_line(text: str) -> str:
    """Without line breaks, or control characters that a terminal would obey."""
    return "".join(c if c.isprintable() else " " for c in text)


def for_markdown(text: str) -> str:
    # An underscore inside a word, or a bracket that starts no link, is plain text already.
    return re.sub(r"[\\`*<>|&$~]|\](?=[(\[:])|(?<!\w)_|_(?!\w)", r"\\\g<0>", one_line(text))


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in one_line(text))
