"""The ruin step: takes related orders out of a schedule, for `recreate` to put back.

Related orders are strings of nearby stops, after Christiaens and Vanden Berghe, or a run of tasks
on one resource. A ruin spreads from one order, its seed.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import randrange
from dofp_opt.heuristics.shared.schedule import Schedule, remove_stop, remove_tasks
from dofp_opt.model.limits import NEVER

NEIGHBOURS = 32
LONGEST_STRING = 10
# A unit of time between two windows counts as this much travel.
_WINDOW_DISTANCE = 0.1


class Ruin(NamedTuple):
    """The orders that are out, and the lists of neighbours by which they are chosen."""

    removed: Array  # (orders + 1,): their number, and then the orders
    keys: Array  # (orders + 1,): working space for sorting
    nearest: Array  # (orders + 1, up to NEIGHBOURS): by place and window; filled on first use


def new_ruin(problem: Problem) -> Ruin:
    size = len(problem.orders)
    nearest = np.zeros((size, min(NEIGHBOURS, size - 1)), np.int64)
    return Ruin(np.zeros(size, np.int64), np.zeros(size), nearest)


@kernel
def find_nearest(problem: Problem, ruin: Ruin, index: int) -> None:
    """Fills the order's row of `nearest`, in which it comes first itself."""
    nearest, keys, order = ruin.nearest, ruin.keys, problem.orders[index]
    if nearest[index, 0]:
        return
    nearest[index, 0], keys[0], count = index, -1.0, 1
    for other in range(1, len(problem.orders)):
        place, closes = problem.orders[other].location, problem.orders[other].closes
        distance = (
            problem.travel[order.location, place] + problem.travel[place, order.location]
        ) / 2
        if max(closes, order.closes) < NEVER:
            distance += _WINDOW_DISTANCE * abs(closes - order.closes)
        if other == index or (count == nearest.shape[1] and distance >= keys[count - 1]):
            continue
        count = min(count + 1, nearest.shape[1])
        position = count - 1
        while keys[position - 1] > distance:
            keys[position] = keys[position - 1]
            nearest[index, position] = nearest[index, position - 1]
            position -= 1
        keys[position], nearest[index, position] = distance, other


@kernel
def take_out(problem: Problem, schedule: Schedule, ruin: Ruin, index: int) -> None:
    """Removes an order's stop and tasks, if it has any, and lists it to be put back."""
    stop = schedule.stops[index]
    if stop.vehicle >= 0:
        remove_stop(schedule, index)
        remove_tasks(problem, schedule, index)
    elif not stop.left_out:
        return  # It is on the list already.
    stop.left_out = False
    ruin.removed[0] += 1
    ruin.removed[ruin.removed[0]] = index


@inlined
def _take_string(
    problem: Problem, schedule: Schedule, ruin: Ruin, index: int, length: int, rng: Array
) -> None:
    """Up to `length` stops in a row of the order's trip, the order among them."""
    stops = schedule.stops
    first = last = index
    for _ in range(length - 1):
        following = stops[last].next
        ends = following == 0 or stops[following].starts_trip
        if not stops[first].starts_trip and (ends or randrange(rng, 2)):
            first = stops[first].previous
        elif not ends:
            last = following
    end = stops[last].next
    while first != end:
        following = stops[first].next
        take_out(problem, schedule, ruin, first)
        first = following


@kernel
def ruin_strings(
    problem: Problem, schedule: Schedule, ruin: Ruin, seed: int, count: int, rng: Array
) -> None:
    """One string from each of the routes nearest to the seed, until `count` orders are out."""
    find_nearest(problem, ruin, seed)
    for rank in range(ruin.nearest.shape[1]):
        index, left = ruin.nearest[seed, rank], count - ruin.removed[0]
        vehicle = schedule.stops[index].vehicle
        if left <= 0:
            break
        # A route that has lost a string is dirty, and mostly spared a second.
        if vehicle < 0:
            take_out(problem, schedule, ruin, index)
        elif not (schedule.routes[vehicle].dirty and randrange(rng, 4)):
            length = 1 + randrange(rng, min(left, LONGEST_STRING))
            _take_string(problem, schedule, ruin, index, length, rng)


@kernel
def ruin_tasks(problem: Problem, schedule: Schedule, ruin: Ruin, seed: int, count: int) -> None:
    """The seed, and the orders whose preparation it waits behind."""
    task = 0 if schedule.stops[seed].left_out else problem.orders[seed].last_task
    while task and ruin.removed[0] < count:
        before = schedule.tasks[task].previous
        take_out(problem, schedule, ruin, problem.tasks[task].order)
        task = before
    take_out(problem, schedule, ruin, seed)


@kernel
def ruin_route(problem: Problem, schedule: Schedule, ruin: Ruin, seed: int) -> None:
    """All orders of the seed's vehicle, so that its fixed cost may be saved."""
    route = schedule.routes[schedule.stops[seed].vehicle]
    while route.first:
        take_out(problem, schedule, ruin, route.first)


@kernel
def costly_order(problem: Problem, schedule: Schedule, rng: Array) -> int:
    """A random order that is left out, misses its window, or is on a route that breaks a limit."""
    chosen, seen = 1 + randrange(rng, len(problem.orders) - 1), 0
    for index in range(1, len(problem.orders)):
        order, stop = problem.orders[index], schedule.stops[index]
        misses = stop.left_out or not order.opens <= stop.delivered <= order.closes
        if misses or order.placed_at == 0 or schedule.routes[stop.vehicle].excess:
            seen += 1
            if randrange(rng, seen) == 0:
                chosen = index
    return chosen
