"""`python -m adacf.bench COMMAND ...`: a step of the workflow, with a failure in one line."""

import argparse
import os
import sys
import warnings
from collections import deque
from contextlib import suppress

from adacf.bench.commands import COMMANDS, EXPECTED_FAULTS, cause_of
from adacf.bench.errors import Failure
from adacf.bench.processes import end_with_parent
from adacf.text import one_line

LAST_LINES, LONGEST_LINE = 12, 300  # of what a failed step printed


def _end_of(log: str) -> str:
    """A method and its child programs print there, errors too."""
    with suppress(OSError), open(log, errors="replace") as file:
        lines = deque((line.rstrip() for line in file if line.strip()), LAST_LINES)
        shown = "".join(f"    {one_line(line[-LONGEST_LINE:])}\n" for line in lines)
        return f"The end of {os.path.abspath(log)}:\n{shown}" if lines else ""
    return ""


def main() -> None:
    listing = "\n".join(f"  {name:9}{command.__doc__}" for name, command in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "python -m adacf.bench", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command", choices=COMMANDS)
    parser.add_argument("arguments", nargs="+")
    parser.add_argument("--job-of", type=int, metavar="PID", help="end with this parent")
    parser.add_argument("--log", metavar="FILE", help="takes the place of standard output")
    given = parser.parse_args()
    if given.job_of:
        end_with_parent(given.job_of)
    if given.log:
        with open(given.log, "w") as log:
            os.dup2(log.fileno(), sys.stdout.fileno())

    def say(line: str, trace: str = "") -> None:
        for stream in (sys.stderr, sys.stdout) if given.log else (sys.stderr,):
            with suppress(OSError):  # the disk may be full
                os.write(stream.fileno(), f"{trace}adacf: {line}\n".encode(errors="replace"))

    warnings.showwarning = lambda message, *_, **__: say(one_line(f"note: {message}"))
    try:
        COMMANDS[given.command](*given.arguments)
    except KeyboardInterrupt:
        sys.exit(130)
    except EXPECTED_FAULTS as fault:
        trace = fault.trace + _end_of(given.log or "") if isinstance(fault, Failure) else ""
        say(f"error: {cause_of(fault)}", trace)
        sys.exit(1)


if __name__ == "__main__":
    main()
