"""When orders usually come, as learned from other days. `ddf-plus` can look ahead by it."""

from collections.abc import Sequence

import numpy as np

from dofp_opt.model.fields import Count, Record, Time, Weight

_BLOCKS = 32


class ArrivalProfile(Record):
    """The mean number of orders through a day. None are expected outside its blocks.

    Attributes:
        start: When the first block begins.
        length: The length of each block.
        means: The mean number of orders placed in each, in turn.
    """

    start: Time
    length: Count
    means: tuple[Weight, ...]


def profile_of(days: Sequence[Sequence[int]]) -> ArrivalProfile | None:
    """From the times at which each day's orders were placed. None if there are none."""
    times = np.array([time for day in days for time in day])
    if not len(times):
        return None
    start = int(times.min())
    length = int(np.ptp(times)) // _BLOCKS + 1
    means = np.bincount((times - start) // length) / len(days)
    return ArrivalProfile(start=start, length=length, means=tuple(means.round(3).tolist()))


def expected_orders(profile: ArrivalProfile, start: float, end: float) -> float:
    """Between two times."""
    edges = profile.start + profile.length * np.arange(len(profile.means) + 1)
    before, by_then = np.interp([start, end], edges, np.cumsum([0, *profile.means]))
    return float(by_then - before)
