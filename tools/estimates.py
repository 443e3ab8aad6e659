"""Writes the estimates of time and memory from published studies: OUTPUT FOLDER..."""

import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml

from adacf.bench.records import OK
from adacf.bench.report.results import Results
from adacf.files import write_text

HEADING = "# A job's seconds and peak MB, from published records. `make redraw` writes it.\n"
USUAL_MB = 300  # of a diagnostic that measures none


def estimates(results: Results, dataset: str) -> dict[str, list[int]]:
    runs = defaultdict(list)
    for record in results.records:
        if record.dataset == dataset and record.status == OK and record.span:
            spans = filter(None, [record.span, record.search_span])
            seconds = sum(end - start for start, end in spans)
            runs[record.name].append([seconds, record.peak_mb or USUAL_MB])
    return {name: np.ceil(np.median(v, axis=0)).astype(int).tolist() for name, v in runs.items()}


def main(output: str, *folders: str) -> None:
    """A later folder's estimates replace an earlier one's."""
    found: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for results in map(Results, map(Path, folders)):
        for dataset, data in results.data.items():
            found[data.stands_for or dataset] |= estimates(results, dataset)
    write_text(output, HEADING + yaml.safe_dump(dict(found), default_flow_style=None))


if __name__ == "__main__":
    main(*sys.argv[1:])
