"""The paper's partial decision: a sequence of trips, without vehicles or times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.problem import Problem
from dofp_opt.heuristics.schedule import copy_rows


class Trips(NamedTuple):
    """`slots` lists the orders with a 0 after each trip, and spare zeros at the end.

    Trip k begins at `starts[k]`. `sequence` is the order of preparation, for the searches that
    choose it themselves.
    """

    slots: Array
    starts: Array
    used: Array
    sequence: Array


def new_trips(problem: Problem, trips: Sequence[Sequence[int]] = ()) -> Trips:
    size = len(problem.orders)
    slots, starts = np.zeros(2 * size, np.int64), np.zeros(size + 1, np.int64)
    listed = [index for trip in trips for index in (*trip, 0)]
    slots[: len(listed)] = listed
    starts[1 : len(trips) + 1] = np.cumsum([len(trip) + 1 for trip in trips])
    return Trips(slots, starts, np.array([len(trips)]), np.flatnonzero(problem.orders["last_task"]))


@kernel
def copy_trips(source: Trips, target: Trips) -> None:
    copy_rows(source.slots, target.slots)
    copy_rows(source.starts, target.starts)
    copy_rows(source.used, target.used)
    copy_rows(source.sequence, target.sequence)


@inlined
def _same(left: Array, right: Array) -> bool:
    position = 0
    while position < len(left) and left[position] == right[position]:
        position += 1
    return position == len(left)


@kernel
def same_trips(left: Trips, right: Trips) -> bool:
    return _same(left.slots, right.slots) and _same(left.sequence, right.sequence)


@inlined
def span(trips: Trips, trip: int) -> tuple[int, int]:
    """The trip's first slot, and the slot of the 0 that ends it."""
    return trips.starts[trip], trips.starts[trip + 1] - 1


@kernel
def reindex(trips: Trips) -> None:
    """Drops empty trips, and finds where the others begin."""
    slots = trips.slots
    filled = count = 0
    for position in range(len(slots)):
        index = slots[position]
        slots[position] = 0
        if index or filled > trips.starts[count]:
            slots[filled] = index
            filled += 1
            if not index:
                count += 1
                trips.starts[count] = filled
    trips.used[0] = count


@kernel
def shift(values: Array, source: int, target: int) -> None:
    """Moves one value, and closes the gap behind it."""
    moved, step = values[source], 1 if target > source else -1
    for position in range(source, target, step):
        values[position] = values[position + step]
    values[target] = moved


@inlined
def reverse(values: Array, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        low, high = first + step, end - 1 - step
        values[low], values[high] = values[high], values[low]


@kernel
def move_trip(trips: Trips, source: int, target: int) -> None:
    """Moves a trip to another place in the sequence, one neighbour at a time."""
    step = 1 if target > source else -1
    for trip in range(source, target, step):
        left = min(trip, trip + step)
        first, middle, end = trips.starts[left], trips.starts[left + 1], trips.starts[left + 2]
        reverse(trips.slots, first, middle)
        reverse(trips.slots, middle, end)
        reverse(trips.slots, first, end)
        trips.starts[left + 1] = first + end - middle
