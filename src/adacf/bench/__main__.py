"""`python -m adacf.bench COMMAND ...`, with a failure in one line."""

import argparse
import os
import sys
import warnings
from contextlib import suppress

from adacf.bench.commands import COMMANDS, EXPECTED_FAULTS, cause_of
from adacf.bench.errors import Failure
from adacf.bench.processes import end_with_parent
from adacf.text import one_line


def main() -> None:
    listing = "\n".join(f"  {name:9}{command.__doc__}" for name, command in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "python -m adacf.bench", epilog=listing, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("command", choices=COMMANDS)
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
        COMMANDS[given.command](*given.arguments)
    except KeyboardInterrupt:
        sys.exit(130)
    except EXPECTED_FAULTS as fault:
        say(f"error: {cause_of(fault)}", fault.trace if isinstance(fault, Failure) else "")
        sys.exit(1)


if __name__ == "__main__":
    main()
