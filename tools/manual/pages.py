"""Writes the manual's tables from the published records, so that no figure is typed twice."""

import re
import sys
from functools import cache
from pathlib import Path

from adacf.bench.report.results import Results
from adacf.files import write_text
from tools.manual.tables import TABLES

_MARKED = re.compile(r"(<!-- from the records: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def with_figures(page: str, results: Path) -> str:
    """The page, with a fresh table between each pair of marks."""
    studies = cache(lambda name: Results(results / name))

    def table(match: re.Match[str]) -> str:
        header, *rows = TABLES[match[2]](studies)
        is_text = [
            not any(row[n][:1] in "+-0123456789" for row in rows if row[n])
            for n in range(len(header))
        ]
        rule = ["---" if text else "--:" for text in [True, *is_text[1:]]]
        grid = "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
        return f"{match[1]}\n{grid}\n{match[3]}"

    return _MARKED.sub(table, page)


def main(results: str, *pages: str) -> None:
    for page in map(Path, pages):
        write_text(page, with_figures(page.read_text("utf-8"), Path(results)))


if __name__ == "__main__":
    main(*sys.argv[1:])
