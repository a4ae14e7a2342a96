"""The limits of time and size within which the engine works."""

from math import inf
from threading import TIMEOUT_MAX, Timer
from time import monotonic
from typing import Self

import numpy as np

_GROWTH = 4  # of a table that has run out of room, so that few attempts are wasted


class OutOfTimeError(Exception):
    """The work in hand proves nothing."""


class TooLargeError(Exception):
    """A table would not fit in the engine's share of memory."""


class Deadline:
    """Kernels cannot read the time, so a timer sets `stop[0]` for them."""

    def __init__(self, seconds: float | None) -> None:
        self.stop = np.zeros(1, np.int64)
        self._end = inf if seconds is None else monotonic() + seconds
        self._timer = Timer(min(self.left, TIMEOUT_MAX), self.stop.fill, (1,))
        self._timer.daemon = True

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()

    @property
    def left(self) -> float:
        return max(self._end - monotonic(), 0)

    def check(self) -> None:
        """Raises OutOfTimeError if time is up: a kernel may then have stopped short."""
        if self.stop[0] or not self.left:
            raise OutOfTimeError


def grown(size: int, most: int) -> int:
    """The next size to try for a table. Raises TooLargeError if it has had its `most`."""
    if size >= most:
        raise TooLargeError
    return min(_GROWTH * size, most)
