"""The `adacf` command. A command's module loads only when it runs, so `--help` is instant."""

import argparse
import gc
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module

from adacf.cli.parser import build_parser
from adacf.files import describe_fault
from adacf.text import one_line


def say(message: object) -> None:
    """Standard output is for results; everything else goes to standard error."""
    print(one_line(str(message)), file=sys.stderr)


def tell(options: argparse.Namespace) -> None:
    """Notes wait for this, so that a mistake that is found first is all that a command says."""
    while options.notes:
        say(f"adacf: {options.notes.pop(0)}")


@contextmanager
def _no_collections() -> Iterator[None]:
    """What imports make is never garbage. Searching it would take a fifth of a short command."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    options, rest = parser.parse_known_args(argv)
    if options.command is None:
        parser.print_help()
        return 2
    if getattr(options, "similar_to", None) and not any(word.startswith("-") for word in rest):
        # With nargs="+", the option would swallow a file that comes after it.
        options.similar_to, rest = options.similar_to + rest, []
    if rest and options.command != "bench":
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    options.snakemake, options.notes = rest, []
    if isinstance(sys.stdout, io.TextIOWrapper):  # ids must survive any locale
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"adacf: note: {message}")
            with _no_collections() if argv is None else nullcontext():
                command = import_module(f"adacf.cli.{options.command}")
            status = command.run(options) or 0
            sys.stdout.flush()
            tell(options)
            return status
    except BrokenPipeError:  # as with `| head`; Python's own flush at exit must not fail again
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        say("adacf: interrupted")
        return 130
    except (OSError, ValueError, MemoryError) as fault:
        say(f"adacf: error: {describe_fault(fault)}")
    return 1
