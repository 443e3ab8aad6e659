"""The harness's side of a method that runs in an environment of its own."""

import os
import subprocess
import tempfile
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import pandas as pd

from adacf.bench.environments.channel import Channel, RemoteError, Rows
from adacf.bench.errors import Failure, MethodError, Skip
from adacf.bench.measure import off_the_clock
from adacf.bench.methods.base import Method
from adacf.bench.usage import notes_file
from adacf.ratings.table import Ratings

GUEST = Path(__file__).with_name("guest.py")


def hosted(method: Method, file: str, python: str) -> Callable[..., Any]:
    """In place of the method's `run`. Each run has a new process, which ends the last one."""
    guests: list[_Guest] = []

    @wraps(method.run)
    def run(task: Any, **parameters: Any) -> Any:
        with off_the_clock():
            while guests:
                guests.pop().end()
            guests.append(guest := _Guest(file, python))
            run_on_task = guest.result()(task)
        return run_on_task(**parameters)

    return run


class _Guest(Channel):
    def __init__(self, file: str, python: str) -> None:
        (incoming, its_outgoing), (its_incoming, outgoing) = os.pipe(), os.pipe()
        ends, folder = (its_incoming, its_outgoing), tempfile.mkdtemp()
        arguments = [*map(str, ends), folder, file, str(notes_file())]
        self._process = subprocess.Popen(
            [python, "-u", GUEST, *arguments], pass_fds=ends, env=os.environ | {"TMPDIR": folder}
        )
        for end in ends:
            os.close(end)
        super().__init__(os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb"), folder, _simplified)

    def result(self) -> Any:
        try:
            return super().result()
        except (EOFError, BrokenPipeError):
            code = self._process.wait()
            if code < 0:  # so that the supervisor sees the signal, as with any method
                os.kill(os.getpid(), -code)
            raise MethodError(f"it left its process, with the exit code {code}") from None
        except RemoteError as fault:
            name, message, trace = fault.args
            if name in ("Skip", "MemoryError"):
                raise Skip(message) if name == "Skip" else MemoryError() from None
            raise Failure(f"{name}: {message}".splitlines()[0], trace) from None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()


def _simplified(value: Any) -> Any:
    if isinstance(value, Ratings):
        names = "users", "items", "values", "times", "shape", "kind", "meaning"
        return Rows(
            **{name: getattr(value, name) for name in names},
            user_ids=value.user_ids.to_numpy(),
            item_ids=value.item_ids.to_numpy(),
            unmerged=None if value.events is value else value.events,
        )
    if isinstance(value, pd.DataFrame):
        return {name: column.to_numpy() for name, column in value.items()}
    raise TypeError(f"{type(value).__name__} cannot go to another environment")
