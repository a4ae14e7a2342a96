"""Inserts a removed order into a route, for `recreate`.

Every insertion point, in a trip or between two, is estimated in constant time from the slack of the
stops after it. Only a shortlist of the best is then timed exactly.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, record
from dofp_opt.heuristics.plus.anticipation import refresh_route
from dofp_opt.heuristics.shared.problem import Problem, leg_cost
from dofp_opt.heuristics.shared.rng import uniform
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import Schedule, add_stop, remove_stop

SHORTLIST = 3
# The chance of overlooking a point, so that the same ruin is not always mended the same way.
BLINK = 0.01

INSERTION_POINT = record(
    vehicle=int,
    after=int,  # the stop to follow, or 0 for the route's start
    estimate=float,  # of the cost that inserting here adds
    starts_trip=bool,  # the order would be its trip's first stop
    continues=bool,  # it joins an existing trip; if not, it gets one of its own
    exact=bool,  # no other stop's cost changes, so the estimate needs no timing
)


@inlined
def _offer(
    shortlist: Array, cost: float, exact: bool, vehicle: int, after: int, flags: tuple[bool, bool]
) -> None:
    """Shortlists a point in place of the worst. `flags` are `starts_trip` and `continues`."""
    position = SHORTLIST - 1
    while position and shortlist[position - 1].estimate > cost:
        shortlist[position] = shortlist[position - 1]
        position -= 1
    point = shortlist[position]
    point.estimate, point.exact, point.vehicle, point.after = cost, exact, vehicle, after
    point.starts_trip, point.continues = flags


@inlined
def _delay_cost(
    problem: Problem, schedule: Schedule, index: int, arrives: int, following: int, returns: bool
) -> tuple[float, float]:
    """For a hand-over from `arrives` on: the order's own cost, and that of those after it."""
    order, penalty = problem.orders[index], schedule.totals[0].penalty
    arrives = max(arrives, order.hard_opens)
    late, past_deadline = max(0, arrives - order.closes), max(0, arrives - order.deadline)
    own = order.late_rate * late + penalty * past_deadline
    onward = order.service
    if following:
        stop = schedule.stops[following]
        limit, delay_rate = stop.last_departure if returns else stop.latest, stop.delay_rate
    else:
        limit, delay_rate = problem.horizon, penalty
    onward += problem.travel[order.location, 0 if returns else problem.orders[following].location]
    overrun = max(0, arrives + onward - limit)
    unwaited = max(0, max(arrives, order.aim) + onward - limit) - overrun
    return own, delay_rate * overrun + min(order.early_rate, delay_rate) * unwaited


@inlined
def _detour(
    problem: Problem, driving: float, origin: int, place: int, destination: int, replaces: bool
) -> float:
    """The cost of going by way of `place`; less that of the direct leg, if it `replaces` one."""
    cost = leg_cost(problem, origin, place) + leg_cost(problem, place, destination)
    driven = problem.travel[origin, place] + problem.travel[place, destination]
    if replaces:
        cost -= leg_cost(problem, origin, destination)
        driven -= problem.travel[origin, destination]
    return cost + driving * driven


@inlined
def _scan_route(
    problem: Problem,
    schedule: Schedule,
    shortlist: Array,
    index: int,
    vehicle: int,
    driving: float,
    rng: Array,
) -> None:
    """Shortlists the best points in one route: a new trip before each trip, and each leg."""
    order, stops, ready = problem.orders[index], schedule.stops, schedule.stops[index].ready
    limits, route = problem.vehicles[vehicle], schedule.routes[vehicle]
    penalty, place = schedule.totals[0].penalty, order.location
    alone = _detour(problem, driving, 0, place, 0, False)
    if problem.emits:
        emitted = route.emitted + problem.emissions[0, place] + problem.emissions[place, 0]
        alone += penalty * max(0, emitted - max(limits.budget, route.emitted))
    back, after, following = limits.free_at, 0, route.first
    while True:
        if alone < shortlist[SHORTLIST - 1].estimate:
            arrives = max(back, ready) + problem.travel[0, place]
            own, others = _delay_cost(problem, schedule, index, arrives, following, True)
            estimate = alone + own + others
            # Of the idle vehicles that would do equally well, one on the shortlist is enough.
            if estimate < shortlist[SHORTLIST - 1].estimate and estimate != shortlist[0].estimate:
                _offer(shortlist, estimate, others == 0, vehicle, after, (True, False))
        if not following:
            return

        # `clock` follows the trip as it would run if it waited for this order's preparation.
        has_room = stops[following].load + order.demand <= limits.capacity
        clock, origin, waited, first = max(stops[following].available, ready), 0, 0.0, True
        while True:
            returns = not first and (following == 0 or stops[following].starts_trip)
            destination = 0 if returns else problem.orders[following].location
            if has_room:
                estimate = waited + _detour(problem, driving, origin, place, destination, True)
                if estimate < shortlist[SHORTLIST - 1].estimate and uniform(rng) > BLINK:
                    arrives = clock + problem.travel[origin, place]
                    own, others = _delay_cost(problem, schedule, index, arrives, following, returns)
                    estimate, exact = estimate + own + others, waited + others == 0
                    if estimate < shortlist[SHORTLIST - 1].estimate:
                        _offer(shortlist, estimate, exact, vehicle, after, (first, True))
            if returns:
                break
            passed, stop = problem.orders[following], stops[following]
            clock = max(clock + problem.travel[origin, destination], stop.delivered)
            waited += passed.late_rate * max(0, clock - max(passed.closes, stop.delivered))
            waited += penalty * max(0, clock - max(passed.deadline, stop.delivered))
            clock += passed.service
            origin, after, following, first = destination, following, stop.next, False
        back = stops[after].delivered + problem.orders[after].service + problem.travel[origin, 0]


@inlined
def _insert_at(schedule: Schedule, shortlist: Array, choice: int, index: int) -> None:
    point = shortlist[choice]
    add_stop(schedule, index, point.vehicle, point.after, point.starts_trip)
    if point.starts_trip and point.continues:
        schedule.stops[schedule.stops[index].next].starts_trip = False


@inlined
def _route_score(schedule: Schedule, vehicle: int) -> float:
    route = schedule.routes[vehicle]
    return route.cost + route.future_cost + schedule.totals[0].penalty * route.excess


@kernel
def insert_stop(
    problem: Problem,
    schedule: Schedule,
    future: Array,
    shortlist: Array,
    index: int,
    driving: float,
    rng: Array,
) -> None:
    """Puts the order at its best point. `driving` weighs travel time on top of its cost."""
    for position in range(SHORTLIST):
        shortlist[position].estimate = np.inf
    fleet = len(schedule.routes)
    first = int(uniform(rng) * fleet)
    for turn in range(first, first + fleet):
        vehicle = turn if turn < fleet else turn - fleet
        if problem.access[index, vehicle]:
            _scan_route(problem, schedule, shortlist, index, vehicle, driving, rng)

    choice = 0
    if not shortlist[0].exact or future[0].live or problem.perishable or problem.emits:
        count = 0
        while count < SHORTLIST and shortlist[count].estimate < np.inf:
            shortlist[count].estimate = -_route_score(schedule, shortlist[count].vehicle)
            count += 1
        for position in range(count if count > 1 else 0):
            vehicle = shortlist[position].vehicle
            _insert_at(schedule, shortlist, position, index)
            time_route(problem, schedule, vehicle)
            if future[0].live:
                refresh_route(problem, schedule, future, vehicle)
            shortlist[position].estimate += _route_score(schedule, vehicle)
            remove_stop(schedule, index)
            if shortlist[position].estimate < shortlist[choice].estimate:
                choice = position
    _insert_at(schedule, shortlist, choice, index)
