"""A plan as a search holds it: a route for each vehicle, and a queue for each resource.

A route is all of a vehicle's stops, through all of its trips. A queue is a resource's tasks. Both
are doubly linked lists, which index 0 ends, so that an order goes in or out in constant time.

The lists, with `starts_trip`, `held_until`, `earliness` and `joins`, are a search's decisions. The
other fields follow from them, and the comments say which module works them out.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, record
from dofp_opt.heuristics.shared.changes import count_of, listed, new_changes, note
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.model.limits import NEVER

STOP = record(
    vehicle=int,  # -1 while the order is on no route
    previous=int,  # the stop before it in the route, perhaps in another trip
    next=int,  # and the one after it
    starts_trip=bool,  # the vehicle comes to it from the facility
    left_out=bool,  # it is on no route by choice, and not just until it is put back
    held_until=int,  # its trip departs no sooner
    earliness=int,  # by how much it may miss its order's `aim`, so that others stay fresh
    # From timing.py:
    ready=int,  # the end of the order's preparation
    expires=int,  # the end of its shelf life, once the preparation is timed; else NEVER
    aim=int,  # the order's `aim`, less what freshness takes from it
    # From route_timing.py:
    available=int,  # when its trip could depart
    load=int,  # of its trip
    trip_end=int,  # its trip's last stop
    offset=int,  # the time to it from the route's start, without any waiting
    lead=int,  # the time to it from its trip's departure, likewise
    earliest=int,  # its earliest possible hand-over
    target=int,  # the time that the vehicle waits for: `aim`, unless that costs later stops more
    departs=int,  # its trip's departure
    delivered=int,  # its hand-over
    # From plus/slack.py:
    latest=int,  # the last hand-over that adds no cost, here or at a later stop
    delay_rate=float,  # the cost of each unit of time past that
    last_departure=int,  # the last departure of its trip that adds no cost
    trip_delay_rate=float,  # the cost of each unit of time past that
)
ROUTE = record(
    first=int,  # its first stop, or 0
    last=int,  # its last stop, or 0
    dirty=bool,  # it has changed since it was timed
    # From route_timing.py:
    back=int,  # when the vehicle is back from its last trip
    driven=int,  # its driving time
    emitted=int,  # its emissions
    parked=int,  # its time parking
    waited=int,  # its time waiting at doors
    excess=int,  # by how much it breaks hard constraints, times and amounts added up
    cost=float,  # of its time away, its emissions and its missed windows
    # From plus/anticipation.py:
    future_cost=float,  # what it is expected to add to, or save on, later orders
    leaves=int,  # its first trip's departure, once that is held; NEVER without one
    returns=int,  # and that trip's return
    refreshed=bool,  # that and its stops' slack are up to date
)
PLANNED_TASK = record(
    resource=int,  # -1 while it is in no queue
    last_resource=int,  # the one whose queue it was last taken from
    previous=int,  # the task before it in the queue
    next=int,  # and the one after it
    joins=bool,  # it shares the batch of the task before, if their classes and the room allow
    # From timing.py:
    start=int,  # of its batch
    end=int,  # likewise
    in_batch=int,  # how many tasks come before it in its batch
    filled=int,  # the size of those and its own
    fresh_from=int,  # it must end no sooner, for its order to arrive fresh
    # From plus/slack.py:
    latest_end=int,  # the last end that adds no cost
    delay_rate=float,  # the cost of each unit of time past that
)
QUEUE = record(
    first=int,  # its first task, or 0
    last=int,  # its last task, or 0
    dirty=bool,  # it has changed since it was timed
    setup=int,  # the time of all its setups
    busy=int,  # and of those and its batches together
    end=int,  # when the resource is done
)
TOTALS = record(
    cost=float,  # of all routes, with fixed costs and penalties
    excess=int,  # of all routes and queues, plus `spoilage`; 0 if the plan is lawful
    spoilage=int,  # the time by which shelf lives are overrun, which no later preparation mends
    excess_price=float,  # what `ddf-plus` charges for a unit of excess
)
# A point at which a piecewise linear cost gets steeper; see route_timing.py.
BREAKPOINT = record(
    time=int,  # less the `offset` of its stop, so that all stops' are on one scale
    weight=float,  # by how much the slope rises
)


class Schedule(NamedTuple):
    """Its rows are numbered as those of the problem."""

    stops: Array  # (orders + 1,) of STOP
    routes: Array  # (vehicles,) of ROUTE
    tasks: Array  # (tasks + 1,) of PLANNED_TASK
    queues: Array  # (resources,) of QUEUE
    totals: Array  # (1,) of TOTALS
    breakpoints: Array  # (4 * (orders + 1) + 1,) of BREAKPOINT: working space, never copied
    changes: Array  # (1 + vehicles + resources + orders + 1,) of CHANGE; has every dirty part


def new_schedule(problem: Problem) -> Schedule:
    """A schedule with empty routes and queues."""
    stops = np.zeros(len(problem.orders), STOP)
    stops["vehicle"] = -1
    stops["ready"] = problem.orders["release"] + problem.orders["work"]
    stops["aim"] = problem.orders["aim"]
    stops["expires"] = NEVER
    stops["held_until"] = -NEVER
    tasks = np.zeros(len(problem.tasks), PLANNED_TASK)
    tasks["resource"] = -1
    routes = np.zeros(len(problem.vehicles), ROUTE)
    routes["dirty"] = True
    queues = np.zeros(len(problem.resources), QUEUE)
    queues["dirty"] = True
    changes = new_changes(len(routes) + len(queues), len(stops))
    breakpoints = np.zeros(4 * len(stops) + 1, BREAKPOINT)
    return Schedule(stops, routes, tasks, queues, np.zeros(1, TOTALS), breakpoints, changes)


@inlined
def copy_rows(source: Array, target: Array) -> None:
    """`target[:] = source`, which Numba could not do without allocating."""
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def copy_schedule(source: Schedule, target: Schedule) -> None:
    copy_rows(source.stops, target.stops)
    copy_rows(source.routes, target.routes)
    copy_rows(source.tasks, target.tasks)
    copy_rows(source.queues, target.queues)
    copy_rows(source.totals, target.totals)


@kernel
def copy_changes(problem: Problem, changes: Array, source: Schedule, target: Schedule) -> None:
    """Makes two schedules equal that differ in these parts alone."""
    routes = len(source.routes)
    queues = len(source.queues)
    for position in range(count_of(changes)):
        part = listed(changes, position)
        if part < routes:
            index = source.routes[part].first
            target.routes[part] = source.routes[part]
            while index:
                target.stops[index] = source.stops[index]
                index = source.stops[index].next
        elif part < routes + queues:
            target.queues[part - routes] = source.queues[part - routes]
            task = source.queues[part - routes].first
            while task:
                index = problem.tasks[task].order
                target.stops[index].ready = source.stops[index].ready
                target.tasks[task] = source.tasks[task]
                task = source.tasks[task].next
        else:
            index = part - routes - queues
            target.stops[index] = source.stops[index]
            order = problem.orders[index]
            for task in range(order.first_task, order.last_task + 1):
                target.tasks[task] = source.tasks[task]
    target.totals[0] = source.totals[0]


@inlined
def mark_route(schedule: Schedule, vehicle: int) -> None:
    """It has changed, and must be timed anew."""
    schedule.routes[vehicle].dirty = True
    note(schedule.changes, vehicle)


@inlined
def mark_queue(schedule: Schedule, resource: int) -> None:
    schedule.queues[resource].dirty = True
    note(schedule.changes, len(schedule.routes) + resource)


@inlined
def mark_order(schedule: Schedule, index: int) -> None:
    note(schedule.changes, len(schedule.routes) + len(schedule.queues) + index)


@inlined
def mark_routes(schedule: Schedule) -> None:
    for vehicle in range(len(schedule.routes)):
        mark_route(schedule, vehicle)


@inlined
def mark_queues(schedule: Schedule) -> None:
    for resource in range(len(schedule.queues)):
        mark_queue(schedule, resource)


@inlined
def _link(items: Array, ends: Array, owner: int, index: int, after: int) -> None:
    """Puts a stop in a route, or a task in a queue. `ends` are the routes or the queues."""
    following = items[after].next if after else ends[owner].first
    items[index].previous = after
    items[index].next = following
    if after:
        items[after].next = index
    else:
        ends[owner].first = index
    if following:
        items[following].previous = index
    else:
        ends[owner].last = index


@inlined
def _unlink(items: Array, ends: Array, owner: int, index: int) -> None:
    before = items[index].previous
    following = items[index].next
    if before:
        items[before].next = following
    else:
        ends[owner].first = following
    if following:
        items[following].previous = before
    else:
        ends[owner].last = before


@inlined
def add_stop(schedule: Schedule, index: int, vehicle: int, after: int, starts_trip: bool) -> None:
    """Puts order `index` in the vehicle's route, after the stop `after`, or first if that is 0."""
    _link(schedule.stops, schedule.routes, vehicle, index, after)
    schedule.stops[index].vehicle = vehicle
    schedule.stops[index].starts_trip = starts_trip or after == 0
    mark_route(schedule, vehicle)


@inlined
def remove_stop(schedule: Schedule, index: int) -> None:
    stop = schedule.stops[index]
    if stop.starts_trip and stop.next:
        schedule.stops[stop.next].starts_trip = True
    _unlink(schedule.stops, schedule.routes, stop.vehicle, index)
    mark_route(schedule, stop.vehicle)
    stop.vehicle = -1


@inlined
def add_task(schedule: Schedule, task: int, resource: int, after: int, joins: bool) -> None:
    """Puts the task in the resource's queue, after the task `after`, or first if that is 0."""
    _link(schedule.tasks, schedule.queues, resource, task, after)
    schedule.tasks[task].resource = resource
    schedule.tasks[task].joins = joins
    mark_queue(schedule, resource)


@inlined
def remove_task(schedule: Schedule, task: int) -> None:
    planned = schedule.tasks[task]
    if planned.next and not planned.joins:
        schedule.tasks[planned.next].joins = False
    _unlink(schedule.tasks, schedule.queues, planned.resource, task)
    mark_queue(schedule, planned.resource)
    planned.last_resource = planned.resource
    planned.resource = -1


@inlined
def remove_tasks(problem: Problem, schedule: Schedule, index: int) -> None:
    """All those of an order."""
    for task in range(problem.orders[index].first_task, problem.orders[index].last_task + 1):
        remove_task(schedule, task)


@inlined
def opening_cost(problem: Problem, schedule: Schedule, vehicle: int) -> float:
    """What a trip by this vehicle adds in fixed costs: nothing once any of its shifts has one."""
    shift = problem.vehicles[vehicle].other_shift
    while shift != vehicle and not schedule.routes[shift].first:
        shift = problem.vehicles[shift].other_shift
    return 0.0 if schedule.routes[shift].first else problem.vehicles[vehicle].fixed_cost


@inlined
def may_join(problem: Problem, schedule: Schedule, task: int, last: int) -> bool:
    """Whether the task can be added to the batch that ends with the task `last`."""
    planned = schedule.tasks[last]
    unit = problem.resources[planned.resource]
    if planned.in_batch + 1 >= unit.batch_size:
        return False
    if planned.filled + problem.tasks[task].size > unit.room:
        return False
    return problem.tasks[task].class_ == problem.tasks[last].class_


@inlined
def note_batch(problem: Problem, schedule: Schedule, task: int, joins: bool) -> None:
    """Sets `in_batch` and `filled` for a task that is in a queue."""
    planned = schedule.tasks[task]
    planned.in_batch = 0
    planned.filled = problem.tasks[task].size
    if joins:
        planned.in_batch = schedule.tasks[planned.previous].in_batch + 1
        planned.filled += schedule.tasks[planned.previous].filled


@kernel
def more_overload(
    problem: Problem, stops: Array, vehicle: int, first: int, added: int, after: int
) -> int:
    """By how much a trip is over capacity at its fullest, in the measures of `more_demand`.

    The trip begins at the stop `first`. It also has the order `added`, which may be 0, after the
    stop `after` or, if that is 0, before all others.
    """
    overload = 0
    for measure in range(problem.more_demand.shape[1]):
        departs_with = problem.more_demand[added, measure]
        own_gain = problem.more_pickup[added, measure] - departs_with
        gain = 0 if after else own_gain  # of the load, since the departure
        most_gain = max(gain, 0)
        index = first
        while index and (index == first or not stops[index].starts_trip):
            departs_with += problem.more_demand[index, measure]
            gain += problem.more_pickup[index, measure] - problem.more_demand[index, measure]
            most_gain = max(most_gain, gain)
            if index == after:
                gain += own_gain
                most_gain = max(most_gain, gain)
            index = stops[index].next
        overload += max(0, departs_with + most_gain - problem.more_capacity[vehicle, measure])
    return overload


@inlined
def has_more_measures(problem: Problem) -> bool:
    return problem.more_demand.shape[1] > 0


@kernel
def link_by_start(schedule: Schedule, sequence: Array, count: int) -> None:
    """Builds the queues anew from the resource and start that each task holds.

    The tasks are the first `count` of `sequence`. This is quick if they are nearly in order.
    """
    tasks = schedule.tasks
    for resource in range(len(schedule.queues)):
        schedule.queues[resource].first = schedule.queues[resource].last = 0
    for position in range(count):
        planned = tasks[sequence[position]]
        after = schedule.queues[planned.resource].last
        while after and tasks[after].start > planned.start:
            after = tasks[after].previous
        joins = after != 0 and tasks[after].start == planned.start
        add_task(schedule, sequence[position], planned.resource, after, joins)
