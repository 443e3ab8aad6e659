"""The commands that the workflow's rules call. Each imports only what it needs."""

import argparse
import json
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from adacf.bench.processes import end_with_parent
from adacf.bench.project import Failure
from adacf.bench.records import read_record, write_record
from adacf.files import describe_fault
from adacf.text import one_line


def source(spec: str, output: str) -> None:
    """Find or download a data set's file."""
    from adacf.bench.data.sources import COMPANIONS, fetched

    found = json.loads(spec)
    dataset, entry, folder = found["dataset"], found["entry"], Path(found["data_dir"])
    if "stands_for" in entry:
        from adacf.bench.data._archives import write_stand_in

        write_stand_in(entry, path := Path(output).with_name(f"{dataset}.zip"))
        found["path"] = str(path)
    if "file" in entry and "path" not in found:
        found |= fetched(dataset, entry, folder)
    for key in (key for key in COMPANIONS if key in entry and key not in found):
        found[key] = fetched(dataset, entry[key], folder)
    write_record(output, found)


def prepare(source: str, ratings: str, record: str) -> None:
    """Read and filter a data set."""
    from adacf.bench.data.prepare import prepare

    prepare(read_record(source), ratings, record)


def split(ratings: str, seed: str, output: str, spec: str = "{}") -> None:
    """Split prepared ratings by a data set's own protocol, or else 90/5/5."""
    from adacf.bench.data._splits import save_holdout, save_split

    if "by" in (protocol := json.loads(spec)):
        save_holdout(ratings, int(seed), output, protocol)
    else:
        save_split(ratings, int(seed), output)


def tune(spec: str, output: str) -> None:
    """Search a method's grid on validation, within its budget."""
    from adacf.bench.jobs.supervise import tune

    tune(json.loads(spec), output)


def fit(spec: str, output: str) -> None:
    """Fit a method within its budget, and store its predictions or recommendations."""
    from adacf.bench.jobs.supervise import fit

    fit(json.loads(spec), output)


def score(spec: str, output: str) -> None:
    """Score what a fit stored."""
    from adacf.bench.jobs._scoring import score

    score(json.loads(spec), output)


def publish(summary: str, folder: str, *records: str) -> None:
    """Copy a study's records to its results folder."""
    from adacf.bench.report._publish import publish

    publish(json.loads(summary), Path(folder), [Path(record) for record in records])


def report(summary: str, folder: str, listing: str, *records: str) -> None:
    """Publish and draw a study, and list the files that this wrote."""
    from adacf.bench.report.draw import draw

    settings = json.loads(summary)
    declared = map(Path, settings.pop("files", ()))
    publish(json.dumps(settings), folder, *records)
    write_record(listing, {"files": [*map(os.path.relpath, draw(Path(folder), declared))]})


def draw(*folders: str) -> None:
    """Write the tables, figures, claims and report of published studies."""
    from adacf.bench.report.draw import draw

    for folder in folders:
        draw(Path(folder))


def manual(results: str, *pages: str) -> None:
    """Write the tables that the manual's pages mark, from the published studies."""
    from adacf.bench._manual import refresh

    for page in pages:
        refresh(Path(page), Path(results))


def compare(folder: str, expected: str) -> None:
    """Fail if a study's ranks or errors have moved from the expected values."""
    from adacf.bench.regression import compare

    print(compare(Path(folder), Path(expected)))


def expect(folder: str, expected: str) -> None:
    """Make a study's ranks and errors the expected values."""
    from adacf.bench.regression import refresh

    refresh(Path(folder), Path(expected))


def estimate(output: str, *folders: str) -> None:
    """Write the estimates of time and memory from published studies."""
    from adacf.bench._plan import write_estimates

    write_estimates(Path(output), map(Path, folders))


def accuracy(folder: str, published: str) -> None:
    """Fail if a study's ranks or errors have moved from a published study's."""
    from adacf.bench.regression import compare_accuracy

    print(compare_accuracy(Path(folder), Path(published)))


def speed(folder: str, *published: str) -> None:
    """Fail if a headline speed ratio is under half of the published one."""
    from adacf.bench.regression import compare_speed

    print(compare_speed(Path(folder), [*map(Path, published)]))


def main() -> None:
    steps = source, prepare, split, tune, fit, score, publish, report
    commands: dict[str, Callable[..., None]] = {
        f.__name__: f for f in (*steps, draw, manual, compare, expect, estimate, accuracy, speed)
    }
    listing = "\n".join(f"  {name:9}{command.__doc__}" for name, command in commands.items())
    parser = argparse.ArgumentParser(
        "python -m adacf.bench", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command", choices=commands)
    parser.add_argument("arguments", nargs="+")
    parser.add_argument(
        "--job-of", type=int, metavar="PID", help="end with this parent; standard output is a log"
    )
    given = parser.parse_args()
    if given.job_of:
        end_with_parent(given.job_of)

    def say(line: str, trace: str = "") -> None:
        for stream in (sys.stderr, sys.stdout) if given.job_of else (sys.stderr,):
            with suppress(OSError):  # the disk may be full
                os.write(stream.fileno(), f"{trace}adacf: {line}\n".encode(errors="replace"))

    warnings.showwarning = lambda message, *_, **__: say(one_line(f"note: {message}"))
    try:
        commands[given.command](*given.arguments)
    except KeyboardInterrupt:
        sys.exit(130)
    except (Failure, ValueError, OSError, MemoryError) as fault:
        line, *trace = fault.args if isinstance(fault, Failure) else [describe_fault(fault)]
        say(f"error: {line}", *trace)
        sys.exit(1)


if __name__ == "__main__":
    main()
