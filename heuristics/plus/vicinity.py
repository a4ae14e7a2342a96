"""Where to look when an order is put back, so that a move costs no more in a large state.

In a small state that is everywhere. In a large one it is beside the order's neighbours, where it
was before, and on a few vehicles and resources at random. Each `choose_` function fills the start
of an array of the `Vicinity`, and returns how many it chose.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.changes import count_of, listed
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import randrange
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.model.limits import NEVER

NEIGHBOURS = 32  # that are listed for each order
SMALL = 128  # orders, up to which it pays to look everywhere
# Where a large state's order is tried, beside its neighbours.
_CHANGED_ROUTES = 3
_RANDOM_ROUTES = 5
_RANDOM_QUEUES = 3
# A unit of time between two windows counts as this much travel.
_WINDOW_DISTANCE = 0.1


class Vicinity(NamedTuple):
    """Each order's neighbours, and room for what is chosen."""

    nearest: Array  # (orders + 1, up to NEIGHBOURS): by place and window; filled on first use
    distances: Array  # (NEIGHBOURS,): working space
    stamps: Array  # (orders + 1,): the last call that chose each stop; in row 0, the latest call
    stops: Array  # (orders + 1,): those to look at come first
    vehicles: Array  # (vehicles,): likewise
    resources: Array  # (resources,): likewise


def new_vicinity(problem: Problem) -> Vicinity:
    size = len(problem.orders)
    nearest = np.zeros((size, min(NEIGHBOURS, size - 1)), np.int64)
    return Vicinity(
        nearest=nearest,
        distances=np.zeros(NEIGHBOURS),
        stamps=np.zeros(size, np.int64),
        stops=np.zeros(size, np.int64),
        vehicles=np.zeros(len(problem.vehicles), np.int64),
        resources=np.zeros(len(problem.resources), np.int64),
    )


@inlined
def is_small(problem: Problem) -> bool:
    return len(problem.orders) <= SMALL + 1


@inlined
def neighbour(problem: Problem, vicinity: Vicinity, index: int, rank: int) -> int:
    """The order that is so far down the list of the nearest. At rank 0 it is the order itself."""
    if not vicinity.nearest[index, 0]:
        _find_nearest(problem, vicinity, index)
    return vicinity.nearest[index, min(rank, vicinity.nearest.shape[1] - 1)]


@kernel
def _find_nearest(problem: Problem, vicinity: Vicinity, index: int) -> None:
    nearest = vicinity.nearest
    distances = vicinity.distances
    order = problem.orders[index]
    nearest[index, 0] = index
    distances[0] = -1.0
    count = 1
    for other in range(1, len(problem.orders)):
        place = problem.orders[other].location
        closes = problem.orders[other].closes
        distance = problem.travel[order.location, place] / 2
        if max(closes, order.closes) < NEVER:
            distance += _WINDOW_DISTANCE * abs(closes - order.closes)
        is_full = count == nearest.shape[1]
        # The way back is read only if it matters, as it lies in another row of the matrix.
        if other == index or (is_full and distance >= distances[count - 1]):
            continue
        distance += problem.travel[place, order.location] / 2
        if is_full and distance >= distances[count - 1]:
            continue
        if not is_full:
            count += 1
        position = count - 1
        while distances[position - 1] > distance:
            distances[position] = distances[position - 1]
            nearest[index, position] = nearest[index, position - 1]
            position -= 1
        distances[position] = distance
        nearest[index, position] = other


@inlined
def _has(units: Array, count: int, unit: int) -> bool:
    """Whether it is among the first `count`."""
    while count and units[count - 1] != unit:
        count -= 1
    return count > 0


@inlined
def _in_turn(start: int, turn: int, total: int) -> int:
    return start + turn if start + turn < total else start + turn - total


@inlined
def choose_stops(
    problem: Problem, schedule: Schedule, vicinity: Vicinity, index: int, everywhere: bool
) -> int:
    """Those beside which the order is tried: all on vehicles that may carry it, or nearby ones."""
    stops = schedule.stops
    chosen = vicinity.stops
    count = 0
    if everywhere or is_small(problem):
        for other in range(1, len(stops)):
            vehicle = stops[other].vehicle
            if vehicle >= 0 and problem.access[index, vehicle]:
                chosen[count] = other
                count += 1
        return count
    stamps = vicinity.stamps
    stamp = vicinity.stamps[0] + 1
    stamps[0] = stamp
    for rank in range(vicinity.nearest.shape[1]):
        # In its own place on the list, the stop that the order followed last.
        other = neighbour(problem, vicinity, index, rank) if rank else stops[index].previous
        vehicle = stops[other].vehicle
        if vehicle >= 0 and (not problem.restricted or problem.access[index, vehicle]):
            for beside in (other, stops[other].previous):
                if stamps[beside] != stamp:
                    chosen[count] = beside
                    stamps[beside] = stamp
                    count += 1
    return count


@inlined
def choose_vehicles(
    problem: Problem,
    schedule: Schedule,
    vicinity: Vicinity,
    index: int,
    everywhere: bool,
    rng: Array,
) -> int:
    """Those on which the order is tried in a trip of its own."""
    chosen = vicinity.vehicles
    fleet = len(schedule.routes)
    count = 0
    everywhere = everywhere or is_small(problem)
    if not everywhere:
        for position in range(count_of(schedule.changes)):
            vehicle = listed(schedule.changes, position)
            if vehicle < fleet and count < _CHANGED_ROUTES and problem.access[index, vehicle]:
                chosen[count] = vehicle
                count += 1
    # From a random one on, so that no vehicle always wins a tie.
    start = randrange(rng, fleet)
    changed = count
    for turn in range(fleet):
        vehicle = _in_turn(start, turn, fleet)
        if problem.access[index, vehicle] and not _has(chosen, changed, vehicle):
            chosen[count] = vehicle
            count += 1
            if not everywhere and count == changed + _RANDOM_ROUTES:
                break
    return count


@inlined
def choose_resources(
    problem: Problem,
    schedule: Schedule,
    vicinity: Vicinity,
    index: int,
    everywhere: bool,
    rng: Array,
) -> int:
    """Those on which the order's tasks are tried: all, or a few for each."""
    chosen = vicinity.resources
    total = len(schedule.queues)
    order = problem.orders[index]
    if everywhere or is_small(problem):
        for resource in range(total):
            chosen[resource] = resource
        return total
    count = 0
    for task in range(order.first_task, order.last_task + 1):
        start = randrange(rng, total)
        wanted = count + 1 + _RANDOM_QUEUES
        own = schedule.tasks[task].last_resource
        if problem.durations[task, own] and not _has(chosen, count, own):
            chosen[count] = own
            count += 1
        for turn in range(total):
            resource = _in_turn(start, turn, total)
            if problem.durations[task, resource] and not _has(chosen, count, resource):
                chosen[count] = resource
                count += 1
                if count == wanted:
                    break
    return count
