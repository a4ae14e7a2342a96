"""Step 6: the cheapest departures, vehicles and machines for a given sequence of bundles.

Departures are searched as boxes. Cost only rises with them, so a box's first corner bounds its
cost; and they only get easier to meet, so its last corner decides whether it can be prepared. If
two trips may leave in 10..20 and 15..30, then (10, 15) must be cheap enough, and (20, 30) must have
a schedule. If that schedule's own times are too dear, the box is cut in two between those corners.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel, record
from dofp_opt.formulations.trips.arrays import Ints, Records
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable, cell_of
from dofp_opt.formulations.trips.dispatch.chronological import (
    Chronology,
    chronology_for,
    meets_by_time,
)
from dofp_opt.formulations.trips.dispatch.insertion import (
    Insertion,
    insertion_for,
    meets_by_insertion,
)
from dofp_opt.formulations.trips.dispatch.sequencing import Sequencing, new_sequencing
from dofp_opt.formulations.trips.encoding.fleet import Fleet
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.model.limits import NEVER

_DISPATCH = record(
    bundle=int,
    departs=int,
    vehicle_type=int,
    vehicle=int,
    was_free=int,  # that vehicle, before this trip
    option=int,  # in the table of bundles
    first_option=int,  # the last to try: options are tried from the cheapest back
    spent=float,  # before this bundle
    ahead=float,  # at least, from this bundle on
)
_HALVINGS = 24  # a table spans fewer than 2^24 ticks


class DepartureSearch(NamedTuple):
    """The caller fills in the bundles of `trips` and the first box. `best_*` are the answer."""

    trips: Records  # (orders + 1,) of _DISPATCH
    boxes: Ints  # (depth, 2, orders): a stack of first and last departures, by trip
    corner: Ints  # (orders,): when each trip is prepared in the schedule found last
    free: Ints  # (vehicles,)
    by_size: Ints  # the parts that have a task, the longest first
    sequencing: Sequencing
    insertion: Insertion
    chronology: Chronology
    ranges: Ints  # (2, orders): the first and the last departure of each trip that the limit allows
    best_trips: Records  # as `trips`; after the last comes a bundle of -1
    best_tasks: Ints  # (parts, 2): the machine and the start of each one's task


def departure_search_for(instance: Instance) -> DepartureSearch:
    size = instance.size
    machines = instance.machines
    parts = len(machines.owner)
    by_size = np.lexsort((machines.family, -machines.least))
    return DepartureSearch(
        trips=np.zeros(size + 1, _DISPATCH),
        boxes=np.zeros((size * _HALVINGS, 2, size), np.int64),
        corner=np.zeros(size, np.int64),
        free=instance.fleet.free.copy(),
        by_size=by_size[machines.least[by_size] > 0],
        sequencing=new_sequencing(parts),
        insertion=insertion_for(machines),
        chronology=chronology_for(machines),
        ranges=np.zeros((2, size), np.int64),
        best_trips=np.zeros(size + 1, _DISPATCH),
        best_tasks=np.zeros((parts, 2), np.int64),
    )


@kernel
def has_plan(
    timing: DepartureSearch,
    table: BundleTable,
    fleet: Fleet,
    machines: Machines,
    count: int,
    limit: float,
    stop: Ints,
) -> bool:
    """Whether the first `count` bundles have a plan within the limit. If so, it is recorded."""
    top = 0
    corner = timing.corner
    is_first = True
    while top >= 0 and not stop[0]:
        low = timing.boxes[top, 0]
        high = timing.boxes[top, 1]
        if not _shrink(timing, table, fleet, count, limit, low, high):
            top -= 1
            continue
        if is_first:
            for trip in range(count):
                timing.ranges[0, trip] = low[trip]
                timing.ranges[1, trip] = high[trip]
            is_first = False
        if not _prepare(timing, table, machines, count, high, stop):
            top -= 1
            continue
        if _drive(timing, table, fleet, count, limit, corner) <= limit:
            _record(timing, count)
            return True
        widest = 0
        for trip in range(count):
            timing.boxes[top + 1, 0, trip] = low[trip]
            timing.boxes[top + 1, 1, trip] = high[trip]
            if corner[trip] - low[trip] > corner[widest] - low[widest]:
                widest = trip
        middle = (low[widest] + corner[widest] - 1) // 2
        low[widest] = middle + 1
        timing.boxes[top + 1, 1, widest] = middle
        top += 1
    return False


@kernel
def _shrink(
    timing: DepartureSearch,
    table: BundleTable,
    fleet: Fleet,
    count: int,
    limit: float,
    low: Ints,
    high: Ints,
) -> bool:
    """Cuts off the departures that are too dear even if all others are first. False if all are."""
    if _drive(timing, table, fleet, count, limit, low) > limit:
        return False
    for trip in range(count - 1, -1, -1):
        first = good = low[trip]
        if trip + 1 < count:
            high[trip] = min(high[trip], high[trip + 1])
        if first > high[trip]:
            return False
        while good < high[trip]:
            low[trip] = (good + high[trip] + 1) // 2
            if _drive(timing, table, fleet, count, limit, low) <= limit:
                good = low[trip]
            else:
                high[trip] = low[trip] - 1
        low[trip] = first
    return True


@kernel
def _prepare(
    timing: DepartureSearch,
    table: BundleTable,
    machines: Machines,
    count: int,
    due: Ints,
    stop: Ints,
) -> bool:
    """Whether the bundles can be prepared by then, and each other order by its last departure.

    Optional ones are left aside. If so, `corner` says when the bundles are.
    """
    sequencing = timing.sequencing
    tasks = 0
    gone = 0
    for trip in range(count):
        orders = table.orders[timing.trips[trip].bundle]
        for part in timing.by_size:
            if orders >> machines.owner[part] & 1:
                sequencing.tasks[tasks] = part
                sequencing.due[part] = due[trip]
                tasks += 1
        gone |= orders
    for part in timing.by_size:
        order = machines.owner[part]
        if not gone >> order & 1 and table.penalty[order] == np.inf:
            sequencing.due[part] = table.latest[order]
            place = tasks
            while place and sequencing.due[sequencing.tasks[place - 1]] > sequencing.due[part]:
                sequencing.tasks[place] = sequencing.tasks[place - 1]
                place -= 1
            sequencing.tasks[place] = part
            tasks += 1
    if not _meets_deadlines(timing, machines, tasks, stop):
        return False
    for trip in range(count):
        bundle = timing.trips[trip].bundle
        timing.corner[trip] = table.bundles[bundle].first
        for part in timing.by_size:
            if table.orders[bundle] >> machines.owner[part] & 1:
                timing.corner[trip] = max(timing.corner[trip], sequencing.ends[part])
    return True


@inlined
def _meets_deadlines(timing: DepartureSearch, machines: Machines, count: int, stop: Ints) -> bool:
    """The slower search runs if the quicker does not apply, or a release spoils its answer."""
    sequencing = timing.sequencing
    is_settled = machines.ordered
    if machines.ordered:
        if not meets_by_insertion(timing.insertion, sequencing, machines, count, stop):
            return False
        for part in sequencing.tasks[:count]:
            due = min(sequencing.due[part], machines.until[sequencing.machine[part]])
            if sequencing.ends[part] > due:
                is_settled = False
    return is_settled or meets_by_time(timing.chronology, sequencing, machines, count, stop)


@kernel
def _drive(
    timing: DepartureSearch,
    table: BundleTable,
    fleet: Fleet,
    count: int,
    limit: float,
    ready: Ints,
) -> float:
    """The cost of some vehicles and options within the limit, left in `trips`; or infinity."""
    trips = timing.trips
    free = timing.free
    for vehicle in range(len(free)):
        free[vehicle] = fleet.free[vehicle]
    trips[count].ahead = 0.0
    for depth in range(count - 1, -1, -1):
        trip = trips[depth]
        if ready[depth] > table.bundles[trip.bundle].last:
            return np.inf
        cell = cell_of(table, trip.bundle, ready[depth])
        if cell.start == cell.end:
            return np.inf
        trip.ahead = table.options[cell.end - 1].cost + trips[depth + 1].ahead
    depth = 0
    trips[0].spent = 0.0
    trips[0].vehicle_type = -1
    while 0 <= depth < count:
        trip = trips[depth]
        if trip.vehicle_type >= 0:
            free[trip.vehicle] = trip.was_free
        while not _next_option(trip, table, limit - trips[depth + 1].ahead):
            trip.vehicle_type += 1
            if trip.vehicle_type == len(fleet.budget):
                break
            _take_first_free(timing, table, fleet, depth, ready[depth])
        if trip.vehicle_type == len(fleet.budget):
            depth -= 1
            continue
        option = table.options[trip.option]
        free[trip.vehicle] = option.returns
        depth += 1
        trips[depth].spent = trip.spent + option.cost
        trips[depth].vehicle_type = -1
    return trips[count].spent if depth == count else np.inf


@inlined
def _next_option(trip: np.record, table: BundleTable, limit: float) -> bool:
    """Moves on to the next dearer option of the trip's type of vehicle, if that is in the limit."""
    while trip.vehicle_type >= 0 and trip.option > trip.first_option:
        trip.option -= 1
        option = table.options[trip.option]
        if option.vehicle_types >> trip.vehicle_type & 1:
            return trip.spent + option.cost <= limit
    return False


@inlined
def _take_first_free(
    timing: DepartureSearch, table: BundleTable, fleet: Fleet, depth: int, ready: int
) -> None:
    """Gives the trip a vehicle of its type, a departure, and the options that those leave it."""
    trip = timing.trips[depth]
    trips = timing.trips
    trip.option = trip.first_option = 0
    if _may_carry(trips, table, fleet, depth):
        trip.vehicle = 0
        trip.was_free = NEVER
        for vehicle in range(fleet.starts[trip.vehicle_type], fleet.starts[trip.vehicle_type + 1]):
            if timing.free[vehicle] < trip.was_free:
                trip.vehicle = vehicle
                trip.was_free = timing.free[vehicle]
        trip.departs = max(ready, trip.was_free, trips[depth - 1].departs if depth else 0)
        if trip.departs <= table.bundles[trip.bundle].last:
            cell = cell_of(table, trip.bundle, trip.departs)
            trip.first_option = cell.start
            trip.option = cell.end


@inlined
def _may_carry(trips: Records, table: BundleTable, fleet: Fleet, depth: int) -> bool:
    """Whether this depth's type of vehicle suits its bundle, and has enough of its budget left."""
    vehicle_type = trips[depth].vehicle_type
    left = fleet.budget[vehicle_type]
    if left < np.inf:
        for trip in range(depth + 1):
            if trips[trip].vehicle_type == vehicle_type:
                left -= table.bundles[trips[trip].bundle].emitted
    return left >= 0 and table.bundles[trips[depth].bundle].vehicle_types >> vehicle_type & 1 == 1


@kernel
def _record(timing: DepartureSearch, count: int) -> None:
    sequencing = timing.sequencing
    for trip in range(count):
        timing.best_trips[trip] = timing.trips[trip]
    timing.best_trips[count].bundle = -1
    for part in timing.by_size:
        timing.best_tasks[part, 0] = sequencing.machine[part]
        timing.best_tasks[part, 1] = sequencing.starts[part]
