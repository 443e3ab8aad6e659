"""Calls between the harness and a method's own environment, in both directions.

Arrays cross as .npy files, which every version of NumPy reads, and functions as numbers.
It loads on both sides, so it needs only Python 3.10, NumPy and SciPy.
"""

import inspect
import io
import itertools
import os
import pickle
from collections.abc import Callable
from types import SimpleNamespace
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

CALL, RESULT, FAULT = range(3)
_OURS = "builtins", "types", "adacf.bench.methods.base"  # their classes exist on both sides


class RemoteError(Exception):
    """Its arguments are the name of the other side's exception, its message and its traceback."""


class Rows(SimpleNamespace):
    """What a method sees of `Ratings` where adacf is not installed: their plain attributes."""

    def __len__(self) -> int:
        return len(self.values)

    @property
    def events(self) -> "Rows":
        return self.unmerged or self


class Channel:
    """`simplified` gives what crosses in place of an object that the other side cannot have."""

    def __init__(
        self,
        incoming: IO[bytes],
        outgoing: IO[bytes],
        folder: str,
        simplified: Callable[[Any], Any],
    ) -> None:
        self._incoming, self._outgoing, self._simplified = incoming, outgoing, simplified
        self._files = (os.path.join(folder, f"{os.getpid()}-{n}.npy") for n in itertools.count())
        self._functions: list[Callable[..., Any]] = []

    def send(self, kind: int, *content: Any) -> None:
        class Pickler(pickle.Pickler):
            persistent_id = staticmethod(self._packed)

        Pickler(message := io.BytesIO(), protocol=4).dump((kind, content))
        self._outgoing.write(message.getvalue())
        self._outgoing.flush()

    def result(self) -> Any:
        """The other side's next one. Until it comes, that side's own calls are answered."""

        class Unpickler(pickle.Unpickler):
            persistent_load = staticmethod(self._unpacked)

        while True:
            kind, content = Unpickler(self._incoming).load()
            if kind == FAULT:
                raise RemoteError(*content)
            if kind == RESULT:
                return content[0]
            function, arguments, keywords = content
            self.send(RESULT, function(*arguments, **keywords))

    def _packed(self, value: Any) -> tuple[Any, ...] | None:
        if isinstance(value, np.ndarray):
            if value.dtype == object:
                return "objects", value.tolist()
            np.save(file := next(self._files), value)
            return "array", file
        if isinstance(value, np.generic):
            return "plain", value.item()
        if sp.issparse(value):
            matrix = sp.csr_array(value)
            return "sparse", (matrix.data, matrix.indices, matrix.indptr), matrix.shape
        if isinstance(value, _Remote):
            return "yours", value.number
        if isinstance(value, type | Rows) or (
            type(value).__module__ in _OURS and not callable(value)
        ):
            return None
        if callable(value):
            self._functions.append(value)
            return "mine", len(self._functions) - 1, [*inspect.signature(value).parameters]
        return "plain", self._simplified(value)

    def _unpacked(self, packed: tuple[Any, ...]) -> Any:
        kind, first, *rest = packed
        if kind == "array":
            array = np.load(first)
            os.remove(first)
            return array
        if kind == "objects":
            return np.array(first, object)
        if kind == "sparse":
            return sp.csr_array(first, *rest)
        if kind == "yours":
            return self._functions[first]
        return _Remote(self, first, *rest) if kind == "mine" else first


class _Remote:
    """A function of the other side's."""

    def __init__(self, channel: Channel, number: int, parameters: list[str]) -> None:
        self.channel, self.number = channel, number
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        self.__signature__ = inspect.Signature([inspect.Parameter(p, kind) for p in parameters])

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        self.channel.send(CALL, self, arguments, keywords)
        return self.channel.result()
