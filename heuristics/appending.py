"""A plan in one pass, for when the time is up before a search has inserted every order.

Orders are taken most urgent first. Each goes last on a resource, and last on some vehicle: in its
last trip or in a new one. Nothing earlier is looked at again, so the work grows with the orders
times the vehicles, where that of the searches' own starts grows with the square of the orders.
"""

from typing import Any

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, layout
from dofp_opt.heuristics.fifo import queue_last
from dofp_opt.heuristics.plans import plan_of
from dofp_opt.heuristics.problem import NEVER, Problem, leg_cost
from dofp_opt.heuristics.schedule import Schedule, add_stop, new_schedule
from dofp_opt.heuristics.timing import add_up, prepare, retime, settle, soil
from dofp_opt.model import Plan, State

# A vehicle's last trip. It leaves its last stop, `place`, at `clock`, and has `room` for more load.
# It could depart `hard_slack` later within every hard limit, and `soft_slack` later at no cost;
# past that, each unit of time costs up to `late`. `emitted` is the vehicle's, over all its trips.
LAST_TRIP = layout("departs clock place back room hard_slack soft_slack emitted", "late")
LastTrip = Any  # one such record


def appended_plan(
    state: State, problem: Problem, partial: Schedule | None = None, ceiling: float = np.inf
) -> Plan | None:
    """The better of `partial` with its missing orders appended, and of all orders appended.

    None if both break a hard limit, or cost no less than `ceiling`.
    """
    schedules = [new_schedule(problem), *([partial] if partial else [])]
    orders = problem.orders
    by_urgency = np.lexsort(
        (orders["location"], orders["release"], np.minimum(orders["closes"], orders["deadline"]))
    )
    for schedule in schedules:
        missing = by_urgency[(by_urgency > 0) & (schedule.stops["vehicle"][by_urgency] < 0)]
        _append_all(problem, schedule, missing, np.zeros(len(problem.vehicles), LAST_TRIP))
    best = min(schedules, key=lambda schedule: schedule.totals[["excess", "cost"]].item())
    if best.totals[0]["excess"] or best.totals[0]["cost"] >= ceiling:
        return None
    return plan_of(state, problem, best)


@entry
def _append_all(problem: Problem, schedule: Schedule, missing: Array, last_trips: Array) -> None:
    settle(problem, schedule)
    for vehicle in range(len(last_trips)):
        trip, route = last_trips[vehicle], schedule.routes[vehicle]
        # The trips that were there take no more orders.
        trip.back, trip.emitted, trip.room = route.back, route.emitted, -1
    for index in missing:
        order, stop = problem.orders[index], schedule.stops[index]
        queue_last(problem, schedule, index, True)
        stop.ready = schedule.jobs[order.last_task].end if order.last_task else order.release
        best, chosen, joins = (NEVER, 0.0, NEVER), 0, False
        for vehicle in range(len(last_trips)):
            trip = last_trips[vehicle]
            for joining in range(1 + (order.demand <= trip.room)):
                if problem.access[index, vehicle]:
                    merit = _merit(problem, trip, vehicle, index, stop.ready, joining == 1)
                    if merit < best:
                        best, chosen, joins = merit, vehicle, joining == 1
        _append(problem, schedule, last_trips[chosen], chosen, index, joins)
    _time_as_planned(problem, schedule)


@inlined
def _times(
    problem: Problem, trip: LastTrip, index: int, ready: int, joins: bool
) -> tuple[int, int]:
    """The trip's departure and the order's hand-over, if the order joins it or starts the next."""
    order = problem.orders[index]
    if joins:
        departs = max(trip.departs, ready)
        leaves = trip.clock + departs - trip.departs
        return departs, max(leaves + problem.travel[trip.place, order.location], order.not_sooner)
    drive = problem.travel[0, order.location]
    departs = max(trip.back, ready, order.not_sooner - drive)
    return departs, departs + drive


@inlined
def _added_emissions(problem: Problem, origin: int, place: int, joins: bool) -> int:
    if not problem.emits:
        return 0
    saved = problem.emissions[origin, 0] if joins else 0
    return problem.emissions[origin, place] + problem.emissions[place, 0] - saved


@inlined
def _merit(
    problem: Problem, trip: LastTrip, vehicle: int, index: int, ready: int, joins: bool
) -> tuple[int, float, int]:
    """How far that breaks hard limits, about what it costs, and the hand-over. Least is best."""
    order, origin = problem.orders[index], trip.place if joins else 0
    departs, delivered = _times(problem, trip, index, ready, joins)
    back = delivered + order.service + problem.travel[order.location, 0]
    emitted = trip.emitted + _added_emissions(problem, origin, order.location, joins)
    excess = max(0, delivered - order.deadline) + max(0, delivered - departs - order.shelf_life)
    excess += max(0, back - problem.horizon) + max(0, emitted - problem.vehicles[vehicle].budget)
    cost = leg_cost(problem, origin, order.location) + leg_cost(problem, order.location, 0)
    cost += order.late * max(0, delivered - order.closes)
    if joins:
        delay = departs - trip.departs
        excess += max(0, delay - trip.hard_slack)
        cost += trip.late * max(0, delay - trip.soft_slack) - leg_cost(problem, origin, 0)
    return excess, cost, delivered


@kernel
def _append(
    problem: Problem, schedule: Schedule, trip: LastTrip, vehicle: int, index: int, joins: bool
) -> None:
    order, stop = problem.orders[index], schedule.stops[index]
    departs, delivered = _times(problem, trip, index, stop.ready, joins)
    add_stop(schedule, index, vehicle, schedule.routes[vehicle].last, not joins)
    if stop.ready < delivered - order.shelf_life:
        # It is prepared later, so as to arrive fresh.
        job = schedule.jobs[order.last_task]
        stop.ready = stop.fresh_from = min(departs, delivered - order.shelf_life)
        job.start, job.end = job.start + stop.ready - job.end, stop.ready
    if not joins:
        trip.departs, trip.place, trip.room = departs, 0, problem.vehicles[vehicle].capacity
        trip.hard_slack, trip.soft_slack, trip.late = NEVER, NEVER, 0.0
    delay, deadline = departs - trip.departs, min(order.deadline, stop.ready + order.shelf_life)
    trip.hard_slack = min(trip.hard_slack - delay, deadline - delivered)
    trip.soft_slack = max(0, min(trip.soft_slack - delay, order.closes - delivered))
    trip.late += order.late
    trip.room -= order.demand
    trip.emitted += _added_emissions(problem, trip.place, order.location, joins)
    trip.departs, trip.clock, trip.place = departs, delivered + order.service, order.location
    trip.back = trip.clock + problem.travel[order.location, 0]


@kernel
def _time_as_planned(problem: Problem, schedule: Schedule) -> None:
    """As `settle`, but keeps the delays for freshness, which it would take long to find again."""
    prepare(problem, schedule)
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        stop.expires = stop.ready + problem.orders[index].shelf_life
    soil(schedule)
    retime(problem, schedule)
    stale = 0
    for index in range(1, len(problem.orders)):
        stale += max(0, schedule.stops[index].delivered - schedule.stops[index].expires)
    schedule.totals[0].stale = stale
    add_up(schedule)
