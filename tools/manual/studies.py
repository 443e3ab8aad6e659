"""What the manual's tables are made from, and what they give: a header, and then the rows."""

from collections.abc import Callable, Iterator

from adacf.bench.report.results import Results

Studies = Callable[[str], Results]  # the published ones, by name
Rows = Iterator[list[str]]
Part = Callable[[Studies], Rows | str]
