"""Markdown from rows of cells, and from docstrings in NumPy's style."""

import re
from collections.abc import Iterable, Iterator

_SECTION = re.compile(r"^(\w+)\n-{3,}\n", re.MULTILINE)
_LISTED = "Parameters", "Attributes"


def grid(rows: Iterable[list[str]]) -> str:
    """The first row is the header. A column of numbers is set to the right."""
    header, *body = rows

    def is_numeric(column: int) -> bool:
        return column > 0 and any(re.match(r"[-+]?\d[\d.,]*(%|x| |$)", r[column]) for r in body)

    rule = ["--:" if is_numeric(column) else "---" for column in range(len(header))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *body))


def prose(text: str) -> str:
    """On one line. Outside of backticks, nothing is taken for markup."""
    parts = re.split(r"(`[^`]*`)", " ".join(text.split()))
    parts[::2] = (re.sub(r"[*|\[\]]|(?<!\w)_|_(?!\w)", r"\\\g<0>", part) for part in parts[::2])
    return "".join(parts)


def from_docstring(docstring: str) -> str:
    summary, *sections = _SECTION.split(docstring)
    blocks = [*_paragraphs(summary)]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title in _LISTED:
            entries, _, rest = body.partition("\n\n")
            blocks += ["\n".join(_entries(entries)), *_paragraphs(rest)]
        elif title == "Examples":
            blocks.append(f"```pycon\n{body.strip()}\n```")
        else:
            blocks += _paragraphs(f"{title}: {body[0].lower()}{body[1:]}")
    return "\n\n".join(blocks) + "\n"


def _paragraphs(text: str) -> Iterator[str]:
    for paragraph in filter(str.strip, text.split("\n\n")):
        if paragraph.startswith("- "):
            items = re.split(r"^- ", paragraph, flags=re.MULTILINE)[1:]
            yield "\n".join(f"- {prose(item)}" for item in items)
        else:
            yield prose(paragraph)


def _entries(body: str) -> Iterator[str]:
    """Each is a line `names : kind`, and any indented lines under it."""
    for entry in re.split(r"\n(?=\S)", body.strip()):
        head, _, explanation = entry.partition("\n")
        names, _, kind = head.partition(" : ")
        named = ", ".join(f"`{name}`" for name in names.split(", "))
        if explanation:
            yield f"- {named}{f' ({prose(kind)})' if kind else ''}: {prose(explanation)}"
        else:
            yield f"- {named}: {prose(kind)}"
