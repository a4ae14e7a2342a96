"""When a search stops: at a limit on iterations, time or patience, or on Ctrl-C.

Compiled code sees neither the clock nor Ctrl-C, so a search returns to Python at checkpoints, some
iterations apart. In a large state a single iteration can take minutes. There the search also runs
in a thread, while the caller's thread waits to set the problem's `halt` flag.
"""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from threading import Thread
from typing import TypeVar

from dofp_opt.compiling import Array
from dofp_opt.model.limits import NEVER

# The iterations up to the first checkpoint: with no time limit, and with one.
_FIRST_STEP = 500
_FIRST_TIMED_STEP = 8
_MOST_GROWTH = 4  # of a step, as the last may have been quick by chance
_UNTIMED_SECONDS = 10  # times as long between checkpoints, if only Ctrl-C needs them
_FEWEST_CHECKPOINTS = 40  # within a time limit, by which a search cools
_QUICKEST_ITERATION = 1e-8  # seconds, in a division

Found = TypeVar("Found")

_CHECKPOINT_SECONDS = 0.02
_WORTH_KEEPING_SECONDS = 1.0


class StoppingRule:
    """The limits of one search; None is no limit. `patience` is iterations without a better plan.

    Where the checkpoints fall never changes the course of a search under an iteration limit.
    """

    def __init__(self, iterations: int | None, seconds: float | None, patience: int | None) -> None:
        self.iterations = NEVER if iterations is None else min(iterations, NEVER)
        self.patience = NEVER if patience is None else min(patience, NEVER)
        self.seconds = seconds
        self.interrupted = False
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def watch(self, search: Callable[[], Found], halt: Array) -> Found:
        """What the search returns. The time limit or Ctrl-C sets `halt[0]`, which it must heed."""
        result: Future[Found] = Future()

        def work() -> None:
            try:
                result.set_result(search())
            except BaseException as error:
                result.set_exception(error)

        halt[0] = self.spent() >= 1
        thread = Thread(target=work, daemon=True)
        try:
            thread.start()
            while not result.done() and self.spent() < 1:
                thread.join(_CHECKPOINT_SECONDS)
        except KeyboardInterrupt:
            if thread.ident is None:
                raise
            self.interrupted = True
        finally:
            halt[0] = True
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

    def checkpoints(self, most: int) -> Iterator[int]:
        """The iteration to run to next, until time runs out or `most` are done."""
        until = 0
        step = _FIRST_STEP
        longest = _UNTIMED_SECONDS * _CHECKPOINT_SECONDS
        if self.seconds is not None:
            step = _FIRST_TIMED_STEP
            longest = min(_CHECKPOINT_SECONDS, self.seconds / _FEWEST_CHECKPOINTS)
        while until < most and self.spent() < 1:
            until = min(most, until + step)
            began = time.perf_counter()
            yield until
            each = (time.perf_counter() - began) / step
            step = max(1, min(_MOST_GROWTH * step, int(longest / max(each, _QUICKEST_ITERATION))))
