"""How `ddf-plus` provides for what is still to come, in a day. `outlook` has the prices.

It holds a trip at the facility while that costs nothing, so that later orders can join it: the
less, the scarcer vehicles are, and with a margin if times have been off.

It also adds a future cost to each plan's score, of three parts:

- A saving. A trip that stays for long will be formed anew with orders that are not known yet. The
  more are expected by then, and the more it costs above what its orders usually do, the more.
- Charges for the time of vehicles and resources, and for times with no vehicle at the facility.
- The lateness that is to be expected if times are off.
"""

from math import exp, log1p, sqrt

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel
from dofp_opt.heuristics.plus.slack import find_route_slack
from dofp_opt.heuristics.shared.changes import count_of, listed
from dofp_opt.heuristics.shared.problem import Problem, drive, leg_cost
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.timing import expiry
from dofp_opt.model.limits import NEVER

_LOGISTIC_SCALE = 0.58  # of the logistic distribution that is closest to the standard normal
_NO_RISK = 6  # of those scales: with more time to spare, the expected lateness counts as 0


@inlined
def _departures(
    problem: Problem, schedule: Schedule, future: Array, first: int, end: int
) -> tuple[int, int]:
    """When the trip will leave if no order comes, and how late it could safely leave."""
    rates = future[0]
    stops = schedule.stops
    head = stops[first]
    latest = float(min(head.last_departure, problem.cutoff))
    index = first
    squares = 0.0
    before = 0
    while index != end and (rates.spread or problem.perishable):
        order = problem.orders[index]
        stop = stops[index]
        squares = squares + float(stop.lead - before) ** 2
        before = stop.lead
        lead = (1 + rates.stretch) * stop.lead
        deviation = rates.spread * sqrt(squares)
        limit = (
            min(order.deadline, expiry(problem, schedule, index)) - rates.hard_margin * deviation
        )
        latest = min(latest, min(order.closes - rates.margin * deviation, limit) - lead)
        index = stop.next
    if not head.departs < latest < NEVER // 2:
        return head.departs, head.departs
    fill = head.load / max(1, problem.vehicles[head.vehicle].capacity)
    share = max(0.0, 1 - rates.haste - rates.haste_when_full * fill * fill)
    held = min(share * (latest - head.departs), rates.longest_hold)
    return head.departs + int(held + 0.5), int(latest + 0.5)


@inlined
def _priced_leg(
    problem: Problem, limits: np.record, time_price: float, origin: int, destination: int
) -> float:
    time = drive(problem, limits, origin, destination)
    return leg_cost(problem, limits, origin, destination) + time_price * time


@inlined
def _surplus(problem: Problem, stops: Array, future: Array, first: int, end: int) -> float:
    """What the trip costs above what its orders usually do. An urgent one finds little company."""
    rates = future[0]
    limits = problem.vehicles[stops[first].vehicle]
    surplus = 0.0
    place = 0
    index = first
    while index != end:
        order = problem.orders[index]
        alone = _priced_leg(problem, limits, rates.time_price, 0, order.location)
        alone += _priced_leg(problem, limits, rates.time_price, order.location, 0)
        due = min(order.closes, order.deadline, problem.cutoff) - problem.travel[0, order.location]
        urgent = rates.urgent_half / (rates.urgent_half + rates.arrival_rate * max(0, due))
        surplus += _priced_leg(problem, limits, rates.time_price, place, order.location)
        surplus -= (rates.usual_share + rates.urgent_share * urgent) * alone + rates.usual_cost
        place = order.location
        index = stops[index].next
    return surplus + _priced_leg(problem, limits, rates.time_price, place, 0)


@kernel
def _risk(
    problem: Problem, stops: Array, future: Array, first: int, end: int, leaves: int
) -> float:
    """The cost of the lateness that is to be expected beyond the plan's.

    If an arrival is `over` its due time on average, and logistic with the scale s, it is late by
    s * log(1 + exp(over / s)) on average.
    """
    rates = future[0]
    available = stops[first].available
    risk = 0.0
    # The trip may have to wait longer than planned. Holding it absorbs some of that.
    unsure = rates.unsure_wait * rates.spread * max(0, available) - (leaves - available) / 2
    variance = max(0.0, unsure) ** 2 + (rates.departure_noise * max(0, available)) ** 2
    index = first
    before = 0
    while index != end:
        order = problem.orders[index]
        stop = stops[index]
        variance = variance + (rates.spread * (stop.lead - before)) ** 2
        before = stop.lead
        due = min(order.closes, order.deadline)
        over = leaves + (1 + rates.stretch) * stop.lead - due
        scale = _LOGISTIC_SCALE * sqrt(variance)
        if over > -_NO_RISK * scale and scale > 0:
            late = max(over, 0.0) + scale * log1p(exp(-abs(over) / scale))
            rate = order.late_rate if order.deadline > order.closes else rates.urgency
            risk += rate * max(0.0, late - max(0, stop.delivered - due))
        index = stop.next
    return risk


@kernel
def refresh_route(problem: Problem, schedule: Schedule, future: Array, vehicle: int) -> None:
    """Brings a timed route's slack and future cost up to date."""
    route = schedule.routes[vehicle]
    stops = schedule.stops
    rates = future[0]
    route.refreshed = True
    find_route_slack(problem, schedule, vehicle, False)
    if not rates.live:
        return
    future_cost = rates.time_price * route.back
    first = route.first
    route.leaves = NEVER
    route.returns = route.back
    while first:
        last = stops[first].trip_end
        order = problem.orders[last]
        end = stops[last].next
        away = stops[last].delivered + order.service - stops[first].departs
        away += drive(problem, problem.vehicles[vehicle], order.location, 0)
        leaves, latest = _departures(problem, schedule, future, first, end)
        open_for = max(0.0, leaves + rates.slack_counted * (latest - leaves))
        expected = rates.arrival_rate * open_for
        if expected:
            saved = rates.most_saved * expected / (expected + rates.half_saved)
            future_cost -= saved * _surplus(problem, stops, future, first, end)
        future_cost += rates.away * away
        if not end:
            future_cost += rates.held * rates.time_price * (leaves - stops[first].departs)
        if rates.spread or rates.departure_noise:
            future_cost += _risk(problem, stops, future, first, end, leaves)
        if first == route.first:
            route.leaves = leaves
            route.returns = leaves + away
        first = end
    route.future_cost = future_cost


@kernel
def refresh_routes(problem: Problem, schedule: Schedule, future: Array) -> None:
    for position in range(count_of(schedule.changes)):
        vehicle = listed(schedule.changes, position)
        if vehicle < len(schedule.routes) and not schedule.routes[vehicle].refreshed:
            refresh_route(problem, schedule, future, vehicle)


@inlined
def _cost_of_absences(problem: Problem, routes: Array, future: Array) -> float:
    """Of the times with no vehicle at the facility, until the first is back from a planned trip."""
    rates = future[0]
    first_back = NEVER
    for vehicle in range(len(routes)):
        if routes[vehicle].returns <= problem.vehicles[vehicle].until:
            first_back = min(first_back, routes[vehicle].returns)
    cost = 0.0
    time = 0
    while time + rates.short_absence < first_back < NEVER:
        # The next vehicle that is there after `time`; of several, the one that stays longest.
        comes = first_back
        goes = first_back
        for vehicle in range(len(routes)):
            free = max(time, problem.vehicles[vehicle].free_at)
            leaves = min(routes[vehicle].leaves, problem.vehicles[vehicle].until)
            if leaves > time and free <= leaves and (free, -leaves) < (comes, -goes):
                comes = free
                goes = leaves
        too_long = max(0.0, min(comes, problem.cutoff) - time - rates.short_absence)
        cost = cost + too_long**2 / 2 / (1 + rates.far_absence * time)
        time = goes
    return rates.absence * cost


@kernel
def total_future_cost(problem: Problem, schedule: Schedule, future: Array) -> float:
    future_cost = _cost_of_absences(problem, schedule.routes, future) if future[0].absence else 0.0
    for vehicle in range(len(schedule.routes)):
        future_cost += schedule.routes[vehicle].future_cost
    for resource in range(len(schedule.queues)):
        future_cost += future[0].busy * schedule.queues[resource].busy
    return future_cost


@entry
def hold_trips(problem: Problem, schedule: Schedule, future: Array) -> None:
    """Holding never adds to the cost, and ends when the last order can have come."""
    stops = schedule.stops
    for vehicle in range(len(schedule.routes)):
        find_route_slack(problem, schedule, vehicle, True)
        first = schedule.routes[vehicle].first
        while first:
            end = stops[stops[first].trip_end].next
            leaves = _departures(problem, schedule, future, first, end)[0]
            if leaves > stops[first].departs:
                stops[first].held_until = leaves
            first = end
        time_route(problem, schedule, vehicle)
