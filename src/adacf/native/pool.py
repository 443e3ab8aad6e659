"""A pool of threads that Ctrl-C cannot hang.

ThreadPoolExecutor takes its locks in Python code, so a KeyboardInterrupt can leave one held, and
its shutdown then waits for ever. Each call of a SimpleQueue happens whole or not at all.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, Self, TypeVar

Result = TypeVar("Result")


class Pool:
    """Leaving its block waits for the work, but after an error drops what has not begun."""

    def __init__(self, threads: int) -> None:
        self._most, self._dropping = threads, False
        self._workers: list[Thread] = []
        self._jobs: SimpleQueue[Any] = SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._dropping = error is not None
        self._jobs.put(None)
        for worker in self._workers:
            worker.join()

    def start(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Queue the work. What is returned waits for it, and gives its result or its error."""
        answer: SimpleQueue[Any] = SimpleQueue()
        self._jobs.put((work, answer))
        if len(self._workers) < self._most:
            worker = Thread(target=self._serve, daemon=True)
            worker.start()
            self._workers.append(worker)
        outcome = cache(answer.get)

        def wait() -> Result:
            result, error = outcome()
            if error is not None:
                raise error
            return result

        return wait

    def map(self, work: Callable[..., Result], *columns: Iterable[Any]) -> Iterator[Result]:
        waits = deque(self.start(partial(work, *row)) for row in zip(*columns, strict=False))
        return (waits.popleft()() for _ in range(len(waits)))

    def _serve(self) -> None:
        while (job := self._jobs.get()) and not self._dropping:
            work, answer = job
            try:
                answer.put((work(), None))
            except BaseException as error:
                answer.put((None, error))
            del job, work, answer  # an idle worker must not keep arrays alive
        self._jobs.put(None)  # the next worker's turn to stop
