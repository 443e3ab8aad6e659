import argparse
import shlex
from pathlib import Path

from adacf.cli.extras import require


def run(options: argparse.Namespace) -> int:
    require("bench")
    from adacf.bench.report.pins import check, moved_table

    folder, file = Path(options.folder), Path(options.pins)
    count, moved = check(folder, file, dict(options.tolerance), options.only)
    if not moved:
        print(f"all {count:,} figures match {file}")
        return 0
    table = moved_table(moved)
    again = shlex.join(["adacf", "pin", str(folder), "-o", str(file)])
    print(table.to_text(), *table.notes, sep="\n")
    print(f"{folder} has moved from {file}. If the change is meant: {again}")
    return 1
