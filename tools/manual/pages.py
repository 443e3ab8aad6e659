"""Fills the marked parts of the manual's pages, so that nothing is typed twice: RESULTS PAGE..."""

import re
import sys
from functools import cache
from pathlib import Path

from adacf.bench.report.results import Results
from adacf.files import write_text
from tools.manual import accuracy, paper, reference, speed
from tools.manual.markdown import grid

_MARKED = re.compile(
    r"(<!-- from the (records|source): ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL
)
_FROM_RECORDS = accuracy.TABLES | speed.TABLES | paper.PARTS


def filled(page: str, results: Path) -> str:
    """The page, with a fresh part between each pair of marks."""
    studies = cache(lambda name: Results(results / name))

    def part(match: re.Match[str]) -> str:
        opening, origin, name, closing = match.groups()
        found = _FROM_RECORDS[name](studies) if origin == "records" else reference.PARTS[name]()
        return f"{opening}\n{found if isinstance(found, str) else grid(found)}\n{closing}"

    return _MARKED.sub(part, page)


def main(results: str, *pages: str) -> None:
    for page in map(Path, pages):
        write_text(page, filled(page.read_text("utf-8"), Path(results)))


if __name__ == "__main__":
    main(*sys.argv[1:])
