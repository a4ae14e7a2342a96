"""The best times for one vehicle's stops, given their order: the paper's dynamic program in TAS.

A vehicle that is early may wait for a window to open, but that can make later stops late. Mostly it
does not, and two passes forward settle the route. Otherwise a pass backward weighs one against the
other, and against the cost of waiting. `timing` calls this for each route that has changed.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem, drive, moving_cost, parking
from dofp_opt.heuristics.shared.schedule import Schedule, has_more_measures, more_overload
from dofp_opt.heuristics.shared.trip_length import shorten_trips
from dofp_opt.model.limits import NEVER

_ROUNDING = 1e-9  # of a weight, which sums and differences of weights may be off by


@kernel
def time_route(problem: Problem, schedule: Schedule, vehicle: int) -> None:
    """Sets the route's times, its cost, and how far it breaks hard constraints."""
    route = schedule.routes[vehicle]
    route.dirty = route.refreshed = False
    if not route.first:
        route.back = problem.vehicles[vehicle].free_at
        route.cost = route.excess = route.driven = route.emitted = 0
        route.parked = route.waited = 0
        return
    _drive_without_waiting(problem, schedule, vehicle)
    # Waiting for every window is best, unless it makes someone later than they had to be.
    if _follow_targets(problem, schedule, vehicle):
        _choose_targets(problem, schedule, vehicle)
        _follow_targets(problem, schedule, vehicle)
    if route.waited and problem.vehicles[vehicle].longest < NEVER:
        shorten_trips(problem, schedule, vehicle)


@inlined
def _trip_from(problem: Problem, stops: Array, first: int, back: int) -> tuple[int, int, int]:
    """When the trip can leave, its load, and its last stop."""
    available = back
    load = 0
    last = first
    index = first
    while index and (index == first or not stops[index].starts_trip):
        available = max(available, stops[index].ready, stops[index].held_until)
        load += problem.orders[index].demand
        last = index
        index = stops[index].next
    return available, load, last


@inlined
def _drive_without_waiting(problem: Problem, schedule: Schedule, vehicle: int) -> None:
    """The earliest times. They alone decide whether the hard constraints can hold."""
    route = schedule.routes[vehicle]
    limits = problem.vehicles[vehicle]
    stops = schedule.stops
    clock = limits.free_at
    index = route.first
    offset = departure = place = driven = parked = emitted = excess = available = load = last = 0
    while index:
        order = problem.orders[index]
        stop = stops[index]
        if stop.starts_trip:
            available, load, last = _trip_from(problem, stops, index, clock)
            clock = available + limits.loading
            departure = offset
            offset += limits.loading
            excess += max(0, load - limits.capacity)
            if has_more_measures(problem):
                excess += more_overload(problem, stops, vehicle, index, 0, 0)
        leg = drive(problem, limits, place, order.location)
        parks = parking(limits, place, order.location)
        clock = max(clock + leg + parks, order.hard_opens)
        offset += leg + parks
        parked += parks
        stop.earliest = clock
        stop.offset = offset
        stop.lead = offset - departure
        stop.available = available
        stop.load = load
        stop.trip_end = last
        stop.target = stop.aim
        excess += max(0, clock - order.deadline) + max(0, stop.lead - order.shelf_life)

        index = stop.next
        returns = index == 0 or stops[index].starts_trip
        home = drive(problem, limits, order.location, 0) if returns else 0
        if problem.emits:
            emitted += problem.emissions[place, order.location]
            emitted += problem.emissions[order.location, 0] if returns else 0
        driven += leg + home
        clock += order.service + home
        offset += order.service + home
        place = 0 if returns else order.location
        if returns:
            excess += max(0, offset - departure - limits.loading - limits.longest)
    route.driven = driven
    route.parked = parked
    route.emitted = emitted
    route.excess = excess + max(0, clock - limits.until) + max(0, emitted - limits.budget)


@inlined
def _follow_targets(problem: Problem, schedule: Schedule, vehicle: int) -> bool:
    """Waits at each stop for its target. Says whether that may do needless harm."""
    route = schedule.routes[vehicle]
    limits = problem.vehicles[vehicle]
    cost = limits.travel_weight * route.driven + problem.emission_weight * route.emitted
    shift = limits.free_at
    departs = 0
    waited = 0
    served = 0
    harmful = False
    index = route.first
    while index:
        order = problem.orders[index]
        stop = schedule.stops[index]
        time = max(stop.offset + shift, stop.earliest, stop.target)
        if stop.starts_trip:
            departs = time - stop.lead
        else:
            waited += time - stop.offset - shift
        shift = time - stop.offset
        served = served + order.service
        stop.delivered = time
        stop.departs = departs
        early = max(0, order.opens - time)
        late = max(0, time - order.closes)
        cost += order.early_rate * early + order.late_rate * late
        if order.change_price:
            cost += moving_cost(order, limits)
            if not order.kept_from <= time <= order.kept_until:
                cost += order.change_price
        harmful |= time > max(stop.earliest, min(order.closes, order.deadline, stop.expires))
        index = stop.next
    order = problem.orders[route.last]
    stop = schedule.stops[route.last]
    route.cost = cost + problem.duration_weight * (route.parked + served + waited)
    route.waited = waited
    route.back = stop.delivered + order.service + drive(problem, limits, order.location, 0)
    harmful |= problem.duration_weight * waited > 0
    return harmful or (route.back > limits.until and stop.delivered > stop.earliest)


@inlined
def _add_breakpoint(breakpoints: Array, count: int, time: int, weight: float) -> int:
    """Keeps the `count` breakpoints in falling order of time. Returns their new number."""
    position = count
    while position and breakpoints[position - 1].time < time:
        breakpoints[position] = breakpoints[position - 1]
        position -= 1
    breakpoints[position].time = time
    breakpoints[position].weight = weight
    return count + 1


@kernel
def _choose_targets(problem: Problem, schedule: Schedule, vehicle: int) -> None:
    """The backward pass.

    The cost from a stop onwards is convex and piecewise linear in its time, so it is kept as
    its breakpoints. By the paper's pruning claim, the best time is the first at which more waiting
    does not pay: there the weight of the breakpoints passed reaches the rate for being early.

    A trip's duration costs more the later its last stop is, and less the later its first one is.
    """
    breakpoints = schedule.breakpoints
    count = 0
    index = last = schedule.routes[vehicle].last
    while index:
        order = problem.orders[index]
        stop = schedule.stops[index]
        deadline = min(order.deadline, stop.expires)
        if index == last:
            limits = problem.vehicles[vehicle]
            home = order.service + drive(problem, limits, order.location, 0)
            deadline = min(deadline, limits.until - home)
        deadline = max(deadline, stop.earliest) - stop.offset
        count = _add_breakpoint(breakpoints, count, deadline, np.inf)
        if order.late_rate > 0:
            closes = max(order.closes, stop.earliest) - stop.offset
            count = _add_breakpoint(breakpoints, count, closes, order.late_rate)
        if problem.duration_weight > 0 and (index == last or schedule.stops[stop.next].starts_trip):
            soonest = stop.earliest - stop.offset
            count = _add_breakpoint(breakpoints, count, soonest, problem.duration_weight)

        aim = stop.aim - stop.offset
        gain = order.early_rate
        while gain > 0 and breakpoints[count - 1].time < aim:
            point = breakpoints[count - 1]
            if point.weight >= gain:
                stop.target = point.time + stop.offset
                point.weight -= gain
                gain = 0.0
            else:
                gain -= point.weight
                count -= 1
        if gain < order.early_rate:
            count = _add_breakpoint(breakpoints, count, aim, order.early_rate - gain)
        gain = problem.duration_weight if stop.starts_trip else 0.0
        while gain > _ROUNDING * problem.duration_weight:
            point = breakpoints[count - 1]
            stop.target = max(stop.target, point.time + stop.offset)
            taken = min(gain, point.weight)
            point.weight = point.weight - taken
            gain = gain - taken
            if point.weight == 0:
                count -= 1
        index = stop.previous
