"""The ruin step: takes related orders out of a schedule, for `recreate` to put back.

Related orders are strings of nearby stops, as in Christiaens and Vanden Berghe (2020), or a run of
tasks on one resource. A ruin spreads from one order, its seed. With the seed C, whose nearest
neighbour is X:

    A [B C D] E    and    W [X Y] Z    become    A E    and    W Z
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.plus.vicinity import Vicinity, is_small, neighbour
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import coin, randrange, uniform
from dofp_opt.heuristics.shared.schedule import Schedule, mark_order, remove_stop, remove_tasks

LONGEST_STRING = 10  # stops, as in that paper
_SECOND_STRING_ONE_IN = 4  # routes that have lost a string may lose another
_SPLIT = 0.5  # the chance that a string spares some stops in its middle
_LOOKED_AT = 64  # orders, of which a costly one is picked


class Ruin(NamedTuple):
    """The orders that are out."""

    removed: Array  # (orders + 1,): their number, and then the orders
    keys: Array  # (orders + 1,): working space for sorting


def new_ruin(problem: Problem) -> Ruin:
    return Ruin(np.zeros(len(problem.orders), np.int64), np.zeros(len(problem.orders)))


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
    mark_order(schedule, index)
    ruin.removed[0] += 1
    ruin.removed[ruin.removed[0]] = index


@inlined
def _take_string(
    problem: Problem, schedule: Schedule, ruin: Ruin, index: int, length: int, rng: Array
) -> None:
    """Up to `length` stops of a run in the order's trip, which goes through the order."""
    stops = schedule.stops
    spared = 0
    if length > 1 and not is_small(problem) and uniform(rng) < _SPLIT:
        spared = 1 + randrange(rng, LONGEST_STRING)
    first = index
    last = index
    found = 1
    for _ in range(length + spared - 1):
        following = stops[last].next
        ends = following == 0 or stops[following].starts_trip
        if not stops[first].starts_trip and (ends or coin(rng)):
            first = stops[first].previous
            found += 1
        elif not ends:
            last = following
            found += 1
    spared = max(0, found - length)
    before_gap = 1 + randrange(rng, length - 1) if spared else found
    for position in range(found):
        following = stops[first].next
        if not before_gap <= position < before_gap + spared:
            take_out(problem, schedule, ruin, first)
        first = following


@kernel
def ruin_strings(
    problem: Problem,
    schedule: Schedule,
    ruin: Ruin,
    vicinity: Vicinity,
    seed: int,
    count: int,
    rng: Array,
) -> None:
    """One string from each of the routes nearest to the seed, until `count` orders are out."""
    for rank in range(vicinity.nearest.shape[1]):
        index = neighbour(problem, vicinity, seed, rank)
        left = count - ruin.removed[0]
        vehicle = schedule.stops[index].vehicle
        if left <= 0:
            break
        # A route that has lost a string is dirty, and mostly spared a second.
        if vehicle < 0:
            take_out(problem, schedule, ruin, index)
        elif not (schedule.routes[vehicle].dirty and randrange(rng, _SECOND_STRING_ONE_IN)):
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
def costly_order(problem: Problem, schedule: Schedule, is_live: bool, rng: Array) -> int:
    """A random order that is new, left out, outside its window, or on a route with an excess."""
    size = len(problem.orders) - 1
    chosen = 1 + randrange(rng, size)
    seen = 0  # Each of those seen so far is `chosen` with the same chance.
    index = chosen
    for looked_at in range(size):
        if looked_at >= _LOOKED_AT and (seen or not (is_live or schedule.totals[0].excess)):
            break
        index = index + 1 if index < size else 1
        order = problem.orders[index]
        stop = schedule.stops[index]
        misses = stop.left_out or not order.opens <= stop.delivered <= order.closes
        if misses or (is_live and order.placed_at == 0) or schedule.routes[stop.vehicle].excess:
            seen += 1
            if randrange(rng, seen) == 0:
                chosen = index
    return chosen
