"""Keeps a timed route's trips within the vehicle's `longest_trip`, for `route_timing`.

A stop's lag is its hand-over less the driving and service before it, so lags rise by just the time
that the vehicle waits. A trip that waits for too long has its lags clipped to a range as wide as
the waiting that it can afford: its first stops are then later, or its last ones sooner. Other trips
keep their times.
"""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem, drive
from dofp_opt.heuristics.shared.schedule import Schedule


@inlined
def first_of_trip(stops: Array, index: int) -> int:
    while not stops[index].starts_trip:
        index = stops[index].previous
    return index


@inlined
def time_to_spare(problem: Problem, stops: Array, vehicle: int, last: int) -> int:
    """How much longer the trip that ends at this stop may take than it does without waiting."""
    order = problem.orders[last]
    limits = problem.vehicles[vehicle]
    home = order.service + drive(problem, limits, order.location, 0)
    return limits.longest - (stops[last].lead - limits.loading + home)


@kernel
def shorten_trips(problem: Problem, schedule: Schedule, vehicle: int) -> None:
    """Updates the route's times and cost. Waiting that hard limits force adds to its excess."""
    stops = schedule.stops
    first = schedule.routes[vehicle].first
    while first:
        last = stops[first].trip_end
        width = max(0, time_to_spare(problem, stops, vehicle, last))
        if _lag(stops, last) - _lag(stops, first) > width:
            low, high = _best_range(problem, stops, first, last, width)
            schedule.routes[vehicle].excess += high - low - width
            _clip(problem, schedule, first, last, low, high)
        first = stops[last].next


@inlined
def _lag(stops: Array, index: int) -> int:
    return stops[index].delivered - stops[index].offset


@inlined
def _best_range(
    problem: Problem, stops: Array, first: int, last: int, width: int
) -> tuple[int, int]:
    """The cheapest range of this width, by bisection; or a wider one, if hard limits need that."""
    highest = _lag(stops, last) - width
    index = first
    while index != stops[last].next:
        stop = stops[index]
        deadline = max(min(problem.orders[index].deadline, stop.expires), stop.delivered)
        highest = min(highest, deadline - stop.offset)
        index = stop.next
    soonest_end = stops[last].earliest - stops[last].offset
    lowest = max(_lag(stops, first), soonest_end - width)
    if lowest > highest:
        return highest, soonest_end
    while lowest < highest:
        middle = (lowest + highest) // 2
        later = _missed(problem, stops, first, last, middle + 1, middle + 1 + width)
        if later < _missed(problem, stops, first, last, middle, middle + width):
            lowest = middle + 1
        else:
            highest = middle
    return lowest, lowest + width


@kernel
def _missed(problem: Problem, stops: Array, first: int, last: int, low: int, high: int) -> float:
    """The trip's cost of earliness and lateness, if its lags are clipped to this range."""
    cost = 0.0
    index = first
    while index != stops[last].next:
        order = problem.orders[index]
        time = stops[index].offset + min(max(_lag(stops, index), low), high)
        cost += order.early_rate * max(0, order.opens - time)
        cost += order.late_rate * max(0, time - order.closes)
        index = stops[index].next
    return cost


@inlined
def _clip(problem: Problem, schedule: Schedule, first: int, last: int, low: int, high: int) -> None:
    stops = schedule.stops
    route = schedule.routes[schedule.stops[first].vehicle]
    was_low = _lag(stops, first)
    was_high = _lag(stops, last)
    saved = (was_high - was_low) - (high - low)
    route.cost += _missed(problem, stops, first, last, low, high) - problem.duration_weight * saved
    route.cost -= _missed(problem, stops, first, last, was_low, was_high)
    route.waited -= saved
    if last == route.last:
        route.back -= was_high - high
    index = first
    while index != stops[last].next:
        stop = stops[index]
        stop.delivered = stop.offset + min(max(_lag(stops, index), low), high)
        stop.departs += low - was_low
        index = stop.next
