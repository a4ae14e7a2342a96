"""The paper's partial decision: a sequence of trips, without vehicles or times.

This is what the LNS changes and TAS completes. The trips (3, 1) and (2) are held as
`visits = [3, 1, 0, 2, 0, 0, ...]`, with `starts = [0, 3, 5, ...]` and `size = [2]`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import copy_rows


class TripSequence(NamedTuple):
    """After a change to `visits`, `reindex` brings `starts` and `size` up to date."""

    visits: Array  # (2 * (orders + 1),): the orders, a 0 after each trip, and spare zeros
    starts: Array  # (orders + 2,): where each trip begins in `visits`, and where a next one would
    size: Array  # (1,): the number of trips
    preparation: Array  # (orders with tasks,): the order to prepare them in; for `integrated` only


def new_trips(problem: Problem, trips: Sequence[Sequence[int]] = ()) -> TripSequence:
    size = len(problem.orders)
    visits = np.zeros(2 * size, np.int64)
    starts = np.zeros(size + 1, np.int64)
    listed = [index for trip in trips for index in (*trip, 0)]
    visits[: len(listed)] = listed
    starts[1 : len(trips) + 1] = np.cumsum([len(trip) + 1 for trip in trips])
    with_tasks = np.flatnonzero(problem.orders["last_task"])
    return TripSequence(visits, starts, np.array([len(trips)]), with_tasks)


@kernel
def copy_trips(source: TripSequence, target: TripSequence) -> None:
    copy_rows(source.visits, target.visits)
    copy_rows(source.starts, target.starts)
    copy_rows(source.size, target.size)
    copy_rows(source.preparation, target.preparation)


@inlined
def _same(left: Array, right: Array) -> bool:
    position = 0
    while position < len(left) and left[position] == right[position]:
        position += 1
    return position == len(left)


@kernel
def same_trips(left: TripSequence, right: TripSequence) -> bool:
    return _same(left.visits, right.visits) and _same(left.preparation, right.preparation)


@inlined
def span(trips: TripSequence, trip: int) -> tuple[int, int]:
    """The position in `visits` of the trip's first order, and of the 0 that ends it."""
    return trips.starts[trip], trips.starts[trip + 1] - 1


@kernel
def reindex(trips: TripSequence) -> None:
    """Drops empty trips, and finds where the others begin."""
    visits = trips.visits
    filled = count = 0
    for position in range(len(visits)):
        index = visits[position]
        visits[position] = 0
        if index or filled > trips.starts[count]:
            visits[filled] = index
            filled += 1
            if not index:
                count += 1
                trips.starts[count] = filled
    trips.size[0] = count


@kernel
def shift(values: Array, source: int, target: int) -> None:
    """Moves one value to another position; those between move up by one."""
    moved = values[source]
    step = 1 if target > source else -1
    for position in range(source, target, step):
        values[position] = values[position + step]
    values[target] = moved


@inlined
def reverse(values: Array, first: int, end: int) -> None:
    for step in range((end - first) // 2):
        low = first + step
        high = end - 1 - step
        values[low], values[high] = values[high], values[low]


@kernel
def move_trip(trips: TripSequence, source: int, target: int) -> None:
    """Moves a trip to another place in the sequence, one neighbour at a time."""
    step = 1 if target > source else -1
    for trip in range(source, target, step):
        left = min(trip, trip + step)
        first = trips.starts[left]
        middle = trips.starts[left + 1]
        end = trips.starts[left + 2]
        reverse(trips.visits, first, middle)
        reverse(trips.visits, middle, end)
        reverse(trips.visits, first, end)
        trips.starts[left + 1] = first + end - middle
