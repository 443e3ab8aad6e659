"""The commands that the workflow's rules call. Each imports only what it needs."""

import argparse
import json
import sys
from pathlib import Path

from adacf.bench.records import read_record, write_record


def source(spec: str, output: str) -> None:
    """Find or download a data set's file."""
    from adacf.bench.data.sources import download

    found = json.loads(spec)
    if "path" not in found and "urls" in found["entry"]:
        path = download(found["dataset"], found["entry"], Path(found["data_dir"]))
        found |= {"path": str(path), "sha256": found["entry"]["sha256"]}
    write_record(output, found)


def prepare(source: str, ratings: str, record: str) -> None:
    """Read and filter a data set."""
    from adacf.bench.data.prepare import prepare

    prepare(read_record(source), ratings, record)


def split(ratings: str, seed: str, output: str) -> None:
    """Split prepared ratings 90/5/5."""
    from adacf.bench.data.stored import save_split

    save_split(ratings, int(seed), output)


def run(spec: str, output: str) -> None:
    """Run one job within its budget."""
    from adacf.bench.jobs.supervise import run_job

    run_job(json.loads(spec), output)


def publish(summary: str, folder: str, *records: str) -> None:
    """Copy a study's records to its results folder."""
    from adacf.bench.report.results import publish

    publish(json.loads(summary), Path(folder), [Path(record) for record in records])


def draw(*folders: str) -> None:
    """Write the tables, figures, claims and report of published studies."""
    from adacf.bench.report.draw import draw

    for folder in folders:
        draw(Path(folder))


def compare(folder: str, expected: str) -> None:
    """Fail if a study's ranks or errors have moved from the expected values."""
    from adacf.bench.regression import compare

    print(compare(Path(folder), Path(expected)))


def expect(folder: str, expected: str) -> None:
    """Make a study's ranks and errors the expected values."""
    from adacf.bench.regression import refresh

    refresh(Path(folder), Path(expected))


def main() -> None:
    commands = {
        f.__name__: f for f in (source, prepare, split, run, publish, draw, compare, expect)
    }
    listing = "\n".join(f"  {name:9}{command.__doc__}" for name, command in commands.items())
    parser = argparse.ArgumentParser(
        "python -m adacf.bench", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command", choices=commands)
    parser.add_argument("arguments", nargs="+")
    given = parser.parse_args()
    try:
        commands[given.command](*given.arguments)
    except (ValueError, OSError) as mistake:
        sys.exit(f"adacf: {mistake}")


if __name__ == "__main__":
    main()
