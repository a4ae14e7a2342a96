"""The cheapest real plan for a given sequence of loads: departures, vehicles and machines.

Departures are searched as boxes. Cost only rises with them, so a box's first corner bounds its
cost; and they only get easier to meet, so its last corner decides whether it can be prepared.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import kernel
from dofp_opt.formulations.trips.arrays import NEVER, Floats, Ints, Records, record
from dofp_opt.formulations.trips.catalog import Catalog, cell_of
from dofp_opt.formulations.trips.problem import Fleet, Problem
from dofp_opt.formulations.trips.schedule import Schedule, meets_deadlines, schedule_for
from dofp_opt.formulations.trips.shop import Shop

_DISPATCH = record(
    load=int,
    departs=int,
    kind=int,
    vehicle=int,
    was_free=int,
    way=int,
    spent=float,  # before this load
    ahead=float,  # at least, from this load on
)
_HALVINGS = 24  # a catalog spans fewer than 2^24 ticks


class Timing(NamedTuple):
    """The caller fills in the loads of `trips` and the first box. `best_*` are the answer."""

    trips: Records
    boxes: Ints
    corner: Ints
    free: Ints
    by_size: Ints
    schedule: Schedule
    best_trips: Records
    best_tasks: Ints  # the machine and the end of each order's task
    best_cost: Floats


def timing_for(problem: Problem) -> Timing:
    size, shop = problem.size, problem.shop
    by_size = np.lexsort((shop.family, -shop.least))
    return Timing(
        trips=np.zeros(size + 1, _DISPATCH),
        boxes=np.zeros((size * _HALVINGS, 2, size), np.int64),
        corner=np.zeros(size, np.int64),
        free=problem.fleet.free.copy(),
        by_size=by_size[shop.least[by_size] > 0],
        schedule=schedule_for(shop),
        best_trips=np.zeros(size + 1, _DISPATCH),
        best_tasks=np.zeros((size, 2), np.int64),
        best_cost=np.zeros(1),
    )


@kernel
def has_plan(
    timing: Timing, catalog: Catalog, fleet: Fleet, shop: Shop, count: int, limit: float, stop: Ints
) -> bool:
    """Whether the first `count` loads have a plan within the limit. If so, it is recorded."""
    top, corner = 0, timing.corner
    while top >= 0 and not stop[0]:
        low, high = timing.boxes[top, 0], timing.boxes[top, 1]
        if not _shrink(timing, catalog, fleet, count, limit, low, high):
            top -= 1
            continue
        if not _prepare(timing, catalog, shop, count, high, stop):
            top -= 1
            continue
        cost = _drive(timing, catalog, fleet, count, limit, corner)
        if cost <= limit:
            _record(timing, count, cost)
            return True
        widest = 0
        for trip in range(count):
            timing.boxes[top + 1, 0, trip], timing.boxes[top + 1, 1, trip] = low[trip], high[trip]
            if corner[trip] - low[trip] > corner[widest] - low[widest]:
                widest = trip
        middle = (low[widest] + corner[widest] - 1) // 2
        low[widest], timing.boxes[top + 1, 1, widest] = middle + 1, middle
        top += 1
    return False


@kernel
def _shrink(
    timing: Timing, catalog: Catalog, fleet: Fleet, count: int, limit: float, low: Ints, high: Ints
) -> bool:
    """Cuts off the departures that are too dear even if all others are first. False if all are."""
    if _drive(timing, catalog, fleet, count, limit, low) > limit:
        return False
    for trip in range(count - 1, -1, -1):
        first = good = low[trip]
        if trip + 1 < count:
            high[trip] = min(high[trip], high[trip + 1])
        if first > high[trip]:
            return False
        while good < high[trip]:
            low[trip] = (good + high[trip] + 1) // 2
            if _drive(timing, catalog, fleet, count, limit, low) <= limit:
                good = low[trip]
            else:
                high[trip] = low[trip] - 1
        low[trip] = first
    return True


@kernel
def _prepare(
    timing: Timing, catalog: Catalog, shop: Shop, count: int, due: Ints, stop: Ints
) -> bool:
    """Whether the loads can be prepared by then, and all other orders by their last departures.

    If so, `corner` says when the loads are.
    """
    schedule, tasks, gone = timing.schedule, 0, 0
    for trip in range(count):
        orders = catalog.orders[timing.trips[trip].load]
        for order in timing.by_size:
            if orders >> order & 1:
                schedule.tasks[tasks], schedule.due[order] = order, due[trip]
                tasks += 1
        gone |= orders
    for order in timing.by_size:
        if not gone >> order & 1:
            schedule.due[order], place = catalog.latest[order], tasks
            while place and schedule.due[schedule.tasks[place - 1]] > schedule.due[order]:
                schedule.tasks[place] = schedule.tasks[place - 1]
                place -= 1
            schedule.tasks[place] = order
            tasks += 1
    if not meets_deadlines(schedule, shop, tasks, stop):
        return False
    for trip in range(count):
        load = timing.trips[trip].load
        timing.corner[trip] = catalog.loads[load].first
        for order in timing.by_size:
            if catalog.orders[load] >> order & 1:
                timing.corner[trip] = max(timing.corner[trip], schedule.ends[order])
    return True


@kernel
def _drive(
    timing: Timing, catalog: Catalog, fleet: Fleet, count: int, limit: float, ready: Ints
) -> float:
    """The cost of some vehicles and ways within the limit, left in `trips`; or infinity."""
    trips, free = timing.trips, timing.free
    for vehicle in range(len(free)):
        free[vehicle] = fleet.free[vehicle]
    trips[count].ahead = 0.0
    for depth in range(count - 1, -1, -1):
        trip = trips[depth]
        if ready[depth] > catalog.loads[trip.load].last:
            return np.inf
        cheapest = catalog.ways[cell_of(catalog, trip.load, ready[depth]).end - 1].cost
        trip.ahead = cheapest + trips[depth + 1].ahead
    depth, trips[0].spent, trips[0].kind = 0, 0.0, -1
    while 0 <= depth < count:
        trip, load = trips[depth], catalog.loads[trips[depth].load]
        if trip.kind >= 0:
            free[trip.vehicle] = trip.was_free
            trip.way -= 1
        while trip.kind < len(fleet.capacity):
            if (
                trip.kind >= 0
                and trip.way >= 0
                and trip.way >= cell_of(catalog, trip.load, trip.departs).start
                and trip.spent + catalog.ways[trip.way].cost + trips[depth + 1].ahead <= limit
            ):
                break
            trip.kind, trip.way = trip.kind + 1, -1
            if trip.kind < len(fleet.capacity) and load.kinds >> trip.kind & 1:
                trip.vehicle, trip.was_free = 0, NEVER
                for vehicle in range(fleet.starts[trip.kind], fleet.starts[trip.kind + 1]):
                    if free[vehicle] < trip.was_free:
                        trip.vehicle, trip.was_free = vehicle, free[vehicle]
                trip.departs = max(
                    ready[depth], trip.was_free, trips[depth - 1].departs if depth else 0
                )
                if trip.departs <= load.last:
                    trip.way = cell_of(catalog, trip.load, trip.departs).end - 1
        if trip.kind == len(fleet.capacity):
            depth -= 1
            continue
        free[trip.vehicle] = catalog.ways[trip.way].returns
        depth += 1
        trips[depth].spent, trips[depth].kind = trip.spent + catalog.ways[trip.way].cost, -1
    return trips[count].spent if depth == count else np.inf


@kernel
def _record(timing: Timing, count: int, cost: float) -> None:
    schedule = timing.schedule
    timing.best_cost[0] = cost
    for trip in range(count):
        timing.best_trips[trip] = timing.trips[trip]
    timing.best_trips[count].load = -1
    for machine in range(len(schedule.length)):
        for place in range(schedule.length[machine]):
            order = schedule.sequence[machine, place]
            timing.best_tasks[order, 0], timing.best_tasks[order, 1] = machine, schedule.ends[order]
