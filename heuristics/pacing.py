"""Makes a compiled search hear the clock and Ctrl-C, which Python only handles between calls.

A search runs in short stretches of iterations. In a large state a single step can take minutes, so
there it also runs in a thread, while the caller's thread waits to set its stop flag.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

from dofp_opt.compiling import Array

Found = TypeVar("Found")

ENDLESS = 2**60
_STRETCH_SECONDS = 0.02
_WORTH_KEEPING_SECONDS = 1.0


class Pace:
    """The limits of one search. The stretches never change its course under an iteration limit."""

    def __init__(self, iterations: int | None, seconds: float | None, patience: int | None) -> None:
        self.iterations = ENDLESS if iterations is None else min(iterations, ENDLESS)
        self.patience = ENDLESS if patience is None else min(patience, ENDLESS)
        self.seconds = seconds
        self.interrupted = False
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def watch(self, search: Callable[[], Found], stop: Array) -> Found:
        """What the search returns. The time limit or Ctrl-C sets `stop[0]`, which it must heed."""
        result: Future[Found] = Future()

        def work() -> None:
            try:
                result.set_result(search())
            except BaseException as error:
                result.set_exception(error)

        stop[0] = self.spent() >= 1
        thread = Thread(target=work, daemon=True)
        try:
            thread.start()
            while not result.done() and self.spent() < 1:
                thread.join(_STRETCH_SECONDS)
        except KeyboardInterrupt:
            if thread.ident is None:
                raise
            self.interrupted = True
        finally:
            stop[0] = True
        return result.result()

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Ctrl-C ends a long search with its best plan. In a short one, it is for the caller."""
        try:
            yield
        except KeyboardInterrupt:
            if self.elapsed < _WORTH_KEEPING_SECONDS:
                raise
            self.interrupted = True

    def spent(self) -> float:
        """The share of the time limit that is gone."""
        if self.interrupted:
            return 1.0
        if self.seconds is None:
            return 0.0
        return self.elapsed / self.seconds if self.seconds else 1.0

    def stretches(self) -> Iterator[int]:
        """The iteration to run to next, until time or iterations run out."""
        until, step, longest = 0, 500, 10 * _STRETCH_SECONDS
        if self.seconds is not None:
            step, longest = 8, min(_STRETCH_SECONDS, self.seconds / 40)
        while until < self.iterations and self.spent() < 1:
            until = min(self.iterations, until + step)
            began = time.perf_counter()
            yield until
            pace = (time.perf_counter() - began) / step
            step = max(1, min(4 * step, int(longest / max(pace, 1e-8))))
