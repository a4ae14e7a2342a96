"""Finds the earliest and the latest times of events that rules tie to each other.

Each rule says that one time is no sooner than another. That is a simple temporal network (Dechter,
Meiri and Pearl, 1991), whose earliest times are longest paths:

    network = TimingNetwork()
    bake, pack = network.event("bake"), network.event("pack")
    network.in_order(10, bake)
    network.in_order(bake + 5, pack)
    network.earliest()  ->  {"bake": 10, "pack": 15}
"""

from collections.abc import Hashable, Mapping
from math import inf

EventTimes = dict[Hashable, float]

# With lags in the order of work, a timing settles in one pass, and one more for each shelf life
# that holds up another. One that has not settled by now is taken to have no solution.
_MOST_PASSES = 50


class Event:
    """The time of the named event, plus an offset."""

    __slots__ = ("name", "offset")

    def __init__(self, name: Hashable, offset: int = 0) -> None:
        self.name = name
        self.offset = offset

    def __add__(self, time: int) -> "Event":
        return Event(self.name, self.offset + time)


class TimingNetwork:
    """Each event lies between its limits, and each lag holds one event after another."""

    def __init__(self) -> None:
        self._lower: EventTimes = {}
        self._upper: EventTimes = {}
        self._lags: list[tuple[Hashable, Hashable, int]] = []

    def event(self, name: Hashable, _planned: int = 0) -> Event:
        """Adds the event, if it is new. This is a `Clock` by which everything may move."""
        self._lower.setdefault(name, -inf)
        self._upper.setdefault(name, inf)
        return Event(name)

    def in_order(self, first: Event | float, then: Event | float) -> None:
        """`then` is no sooner than `first`. At least one of them is an event."""
        if isinstance(first, Event) and isinstance(then, Event):
            self._lags.append((first.name, then.name, first.offset - then.offset))
        elif isinstance(first, Event) and not isinstance(then, Event):
            self._upper[first.name] = min(self._upper[first.name], then - first.offset)
        elif isinstance(then, Event) and not isinstance(first, Event):
            self._lower[then.name] = max(self._lower[then.name], first - then.offset)
        else:
            raise TypeError("two plain times make no rule")

    def earliest(self) -> EventTimes | None:
        """Each event as soon as it can be; None if limits and lags cannot all hold."""
        return _least(self._lower, self._upper, self._lags)

    def latest(self) -> EventTimes | None:
        """Each event as late as it can be, which may be infinity; None as for `earliest`."""
        backwards = [(after, before, time) for before, after, time in reversed(self._lags)]
        times = _least(_negated(self._upper), _negated(self._lower), backwards)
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
                times[after] = times[before] + time
                settled = False
        if any(times[event] > upper[event] for event in times):
            return None
        if settled:
            return times
    return None


def _negated(times: Mapping[Hashable, float]) -> EventTimes:
    return {event: -time for event, time in times.items()}
