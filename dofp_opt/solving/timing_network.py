"""The times of a plan whose sequences are fixed, as events with limits and lags between them.

`retiming.py` builds such a network, and asks for its earliest and its latest timing.
"""

from collections.abc import Hashable, Mapping
from math import inf

EventTimes = dict[Hashable, float]

# With lags in the order of work, a timing settles in one pass, and one more for each shelf life
# that holds up another. One that has not settled by now is taken to have no solution.
_MOST_PASSES = 50


class TimingNetwork:
    """Each event lies between its limits, and each lag holds one event after another."""

    def __init__(self) -> None:
        self.lower: EventTimes = {}
        self.upper: EventTimes = {}
        self._lags: list[tuple[Hashable, Hashable, int]] = []

    def limit(self, event: Hashable, lower: float = -inf, upper: float = inf) -> None:
        """Adds an event, or narrows its limits."""
        if lower >= self.lower.get(event, -inf):
            self.lower[event] = lower
        if upper <= self.upper.get(event, inf):
            self.upper[event] = upper

    def lag(self, before: Hashable, after: Hashable, time: int) -> None:
        """`after` is at least `time` after `before`. A negative time lets it be so much sooner."""
        self._lags.append((before, after, time))

    def earliest(self) -> EventTimes | None:
        """Each event as soon as it can be; None if limits and lags cannot all hold."""
        return _least(self.lower, self.upper, self._lags)

    def latest(self) -> EventTimes | None:
        """Each event as late as it can be, which may be infinity; None as for `earliest`."""
        backwards = [(after, before, time) for before, after, time in reversed(self._lags)]
        times = _least(_negated(self.upper), _negated(self.lower), backwards)
        return None if times is None else _negated(times)


def _least(
    lower: EventTimes, upper: EventTimes, lags: list[tuple[Hashable, Hashable, int]]
) -> EventTimes | None:
    """Longest paths, by Bellman and Ford's method."""
    times = dict(lower)
    for _ in range(_MOST_PASSES):
        settled = True
        for before, after, time in lags:
            if times[before] + time > times[after]:
                times[after], settled = times[before] + time, False
        if any(times[event] > upper[event] for event in times):
            return None
        if settled:
            return times
    return None


def _negated(times: Mapping[Hashable, float]) -> EventTimes:
    return {event: -time for event, time in times.items()}
