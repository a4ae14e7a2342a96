"""A plan in one pass, for when the time is up before a search has inserted every order.

Orders are taken most urgent first. Each goes last on a resource, and last on some vehicle: in its
last trip or in a new one. Nothing earlier is looked at again, so the work grows with the orders
times the vehicles, where that of the searches' own starts grows with the square of the orders.
"""

from typing import Any

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, record
from dofp_opt.heuristics.shared.list_scheduling import queue_last
from dofp_opt.heuristics.shared.plans import plan_of
from dofp_opt.heuristics.shared.problem import Problem, drive, leg_cost, time_to_stop
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    add_stop,
    has_more_measures,
    more_overload,
    new_schedule,
    opening_cost,
    remove_tasks,
)
from dofp_opt.heuristics.shared.timing import evaluate, evaluate_as_planned, expiry, prepared_at
from dofp_opt.model import Plan, State
from dofp_opt.model.limits import NEVER

# One for each vehicle.
LAST_TRIP = record(
    first=int,  # its first stop
    departs=int,
    clock=int,  # when the vehicle leaves the trip's last stop
    place=int,  # that stop's location
    back=int,  # when it is back at the facility
    room=int,  # for more load; -1 if the trip takes no more orders
    hard_slack=int,  # how much later it could depart within every hard limit
    soft_slack=int,  # and how much later at no cost
    emitted=int,  # by the vehicle, over all its trips
    late_rate=float,  # the most that each unit of time past the soft slack costs
)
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
    """Appends the orders in `missing`. `last_trips` is working space: (vehicles,) of LAST_TRIP."""
    evaluate(problem, schedule)
    for vehicle in range(len(last_trips)):
        trip = last_trips[vehicle]
        route = schedule.routes[vehicle]
        # The trips that were there take no more orders.
        trip.back = route.back
        trip.emitted = route.emitted
        trip.room = -1
    for index in missing:
        order = problem.orders[index]
        stop = schedule.stops[index]
        in_shifts = queue_last(problem, schedule, index, True)
        stop.ready = prepared_at(problem, schedule, index)
        best = (NEVER, 0.0, NEVER)
        chosen = 0
        joins = False
        for vehicle in range(len(last_trips)):
            trip = last_trips[vehicle]
            has_room = order.demand <= trip.room
            if has_room and has_more_measures(problem):
                insertion = trip.first, index, schedule.routes[vehicle].last
                has_room = not more_overload(problem, schedule.stops, vehicle, *insertion)
            for joining in range(1 + has_room):
                if problem.access[index, vehicle]:
                    key = _sort_key(problem, schedule, trip, vehicle, index, joining == 1)
                    if key < best:
                        best = key
                        chosen = vehicle
                        joins = joining == 1
        if order.optional and (not in_shifts or best[0] or best[1] > order.penalty):
            remove_tasks(problem, schedule, index)
        else:
            _append(problem, schedule, last_trips[chosen], chosen, index, joins)
    evaluate_as_planned(problem, schedule)


@inlined
def _times(
    problem: Problem, trip: LastTrip, vehicle: int, index: int, ready: int, joins: bool
) -> tuple[int, int]:
    """The trip's departure and the order's hand-over, if the order joins it or starts the next."""
    order = problem.orders[index]
    limits = problem.vehicles[vehicle]
    if joins:
        departs = max(trip.departs, ready)
        leaves = trip.clock + departs - trip.departs
        arrives = leaves + time_to_stop(problem, limits, trip.place, order.location)
        return departs, max(arrives, order.hard_opens)
    lead = limits.loading + time_to_stop(problem, limits, 0, order.location)
    departs = max(trip.back, ready, order.hard_opens - lead)
    return departs, departs + lead


@inlined
def _added_emissions(problem: Problem, origin: int, place: int, joins: bool) -> int:
    if not problem.emits:
        return 0
    after_kept = problem.emissions[origin, 0] if joins else 0
    return problem.emissions[origin, place] + problem.emissions[place, 0] - after_kept


@inlined
def _sort_key(
    problem: Problem, schedule: Schedule, trip: LastTrip, vehicle: int, index: int, joins: bool
) -> tuple[int, float, int]:
    """How far that breaks hard limits, about what it costs, and the hand-over. Least is best."""
    order = problem.orders[index]
    origin = trip.place if joins else 0
    limits = problem.vehicles[vehicle]
    ready = schedule.stops[index].ready
    departs, delivered = _times(problem, trip, vehicle, index, ready, joins)
    back = delivered + order.service + drive(problem, limits, order.location, 0)
    emitted = trip.emitted + _added_emissions(problem, origin, order.location, joins)
    excess = max(0, delivered - order.deadline) + max(0, delivered - departs - order.shelf_life)
    excess += max(0, back - limits.until) + max(0, emitted - limits.budget)
    excess += max(0, back - departs - limits.loading - limits.longest)
    cost = leg_cost(problem, limits, origin, order.location)
    cost += leg_cost(problem, limits, order.location, 0)
    cost += order.late_rate * max(0, delivered - order.closes)
    if problem.has_fixed_costs:
        cost += opening_cost(problem, schedule, vehicle)
    if joins:
        delay = departs - trip.departs
        excess += max(0, delay - trip.hard_slack)
        saved = leg_cost(problem, limits, origin, 0)
        cost += trip.late_rate * max(0, delay - trip.soft_slack) - saved
    return excess, cost, delivered


@kernel
def _append(
    problem: Problem, schedule: Schedule, trip: LastTrip, vehicle: int, index: int, joins: bool
) -> None:
    """Puts the order at the end of the vehicle's last trip if it `joins`, or else in a new one."""
    order = problem.orders[index]
    stop = schedule.stops[index]
    departs, delivered = _times(problem, trip, vehicle, index, stop.ready, joins)
    add_stop(schedule, index, vehicle, schedule.routes[vehicle].last, not joins)
    for task in range(order.first_task, order.last_task + 1):
        details = problem.tasks[task]
        planned = schedule.tasks[task]
        if planned.end < delivered - details.shelf_life:
            # It is prepared later, so as to arrive fresh.
            planned.fresh_from = min(departs - details.tail, delivered - details.shelf_life)
            planned.start += planned.fresh_from - planned.end
            planned.end = planned.fresh_from
    if not joins:
        trip.departs = departs
        trip.place = 0
        trip.room = problem.vehicles[vehicle].capacity
        trip.first = index
        trip.hard_slack = NEVER
        trip.soft_slack = NEVER
        trip.late_rate = 0.0
    delay = departs - trip.departs
    deadline = min(order.deadline, expiry(problem, schedule, index))
    trip.hard_slack = min(trip.hard_slack - delay, deadline - delivered)
    trip.soft_slack = max(0, min(trip.soft_slack - delay, order.closes - delivered))
    trip.late_rate += order.late_rate
    trip.room -= order.demand
    trip.emitted += _added_emissions(problem, trip.place, order.location, joins)
    trip.departs = departs
    trip.clock = delivered + order.service
    trip.place = order.location
    trip.back = trip.clock + drive(problem, problem.vehicles[vehicle], order.location, 0)
