"""Finds an order its place on a route: each gap is estimated in constant time from the slack, and
only the best few are timed.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, layout
from dofp_opt.heuristics.dice import uniform
from dofp_opt.heuristics.plus.outlook import appraise
from dofp_opt.heuristics.problem import Problem, leg_cost
from dofp_opt.heuristics.schedule import Schedule, add_stop, remove_stop
from dofp_opt.heuristics.waiting import time_route

SHORTLIST = 3
BLINK = 0.01

# A gap that `starts_trip` is a trip of its own, unless the next stop `continues` it.
# It is `exact` if nobody else's cost changes.
GAP = layout("vehicle after", "estimate", "starts_trip continues exact")


@inlined
def _offer(
    gaps: Array, estimate: float, exact: bool, vehicle: int, after: int, kind: tuple[bool, bool]
) -> None:
    position = SHORTLIST - 1
    while position and gaps[position - 1].estimate > estimate:
        gaps[position] = gaps[position - 1]
        position -= 1
    gap = gaps[position]
    gap.estimate, gap.exact, gap.vehicle, gap.after = estimate, exact, vehicle, after
    gap.starts_trip, gap.continues = kind


@inlined
def _delay_cost(
    problem: Problem, schedule: Schedule, index: int, arrives: int, following: int, returns: bool
) -> tuple[float, float]:
    """For a hand-over from `arrives` on: the order's own cost, and that of those after it."""
    order, penalty = problem.orders[index], schedule.totals[0].penalty
    arrives = max(arrives, order.not_sooner)
    own = order.late * max(0, arrives - order.closes) + penalty * max(0, arrives - order.deadline)
    onward = order.service
    if following:
        stop = schedule.stops[following]
        limit, pressure = stop.last_departure if returns else stop.latest, stop.pressure
    else:
        limit, pressure = problem.horizon, penalty
    onward += problem.travel[order.location, 0 if returns else problem.orders[following].location]
    overrun = max(0, arrives + onward - limit)
    unwaited = max(0, max(arrives, order.aim) + onward - limit) - overrun
    return own, pressure * overrun + min(order.early, pressure) * unwaited


@inlined
def _detour(
    problem: Problem, driving: float, origin: int, place: int, destination: int, replaces: bool
) -> float:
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
    gaps: Array,
    index: int,
    vehicle: int,
    driving: float,
    dice: Array,
) -> None:
    order, stops, ready = problem.orders[index], schedule.stops, schedule.stops[index].ready
    limits, route = problem.vehicles[vehicle], schedule.routes[vehicle]
    penalty, place = schedule.totals[0].penalty, order.location
    alone = _detour(problem, driving, 0, place, 0, False)
    if problem.emits:
        emitted = route.emitted + problem.emissions[0, place] + problem.emissions[place, 0]
        alone += penalty * max(0, emitted - max(limits.budget, route.emitted))
    back, after, following = limits.free_at, 0, route.first
    while True:
        if alone < gaps[SHORTLIST - 1].estimate:
            arrives = max(back, ready) + problem.travel[0, place]
            own, others = _delay_cost(problem, schedule, index, arrives, following, True)
            estimate = alone + own + others
            # Of the idle vehicles that would do equally well, one on the shortlist is enough.
            if estimate < gaps[SHORTLIST - 1].estimate and estimate != gaps[0].estimate:
                _offer(gaps, estimate, others == 0, vehicle, after, (True, False))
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
                if estimate < gaps[SHORTLIST - 1].estimate and uniform(dice) > BLINK:
                    arrives = clock + problem.travel[origin, place]
                    own, others = _delay_cost(problem, schedule, index, arrives, following, returns)
                    if estimate + own + others < gaps[SHORTLIST - 1].estimate:
                        exact = waited + others == 0
                        _offer(gaps, estimate + own + others, exact, vehicle, after, (first, True))
            if returns:
                break
            passed, stop = problem.orders[following], stops[following]
            clock = max(clock + problem.travel[origin, destination], stop.delivered)
            waited += passed.late * max(0, clock - max(passed.closes, stop.delivered))
            waited += penalty * max(0, clock - max(passed.deadline, stop.delivered))
            clock += passed.service
            origin, after, following, first = destination, following, stop.next, False
        back = stops[after].delivered + problem.orders[after].service + problem.travel[origin, 0]


@inlined
def _fill(schedule: Schedule, gaps: Array, choice: int, index: int) -> None:
    gap = gaps[choice]
    add_stop(schedule, index, gap.vehicle, gap.after, gap.starts_trip)
    if gap.starts_trip and gap.continues:
        schedule.stops[schedule.stops[index].next].starts_trip = False


@inlined
def _route_score(schedule: Schedule, vehicle: int) -> float:
    route = schedule.routes[vehicle]
    return route.cost + route.outlook + schedule.totals[0].penalty * route.excess


@kernel
def place_stop(
    problem: Problem,
    schedule: Schedule,
    guide: Array,
    gaps: Array,
    index: int,
    driving: float,
    dice: Array,
) -> None:
    """Puts the order in its best gap. `driving` weighs travel time on top of its cost."""
    for position in range(SHORTLIST):
        gaps[position].estimate = np.inf
    fleet = len(schedule.routes)
    first = int(uniform(dice) * fleet)
    for turn in range(first, first + fleet):
        vehicle = turn if turn < fleet else turn - fleet
        if problem.access[index, vehicle]:
            _scan_route(problem, schedule, gaps, index, vehicle, driving, dice)

    choice = 0
    if not gaps[0].exact or guide[0].live or problem.perishable or problem.emits:
        count = 0
        while count < SHORTLIST and gaps[count].estimate < np.inf:
            gaps[count].estimate = -_route_score(schedule, gaps[count].vehicle)
            count += 1
        for position in range(count if count > 1 else 0):
            vehicle = gaps[position].vehicle
            _fill(schedule, gaps, position, index)
            time_route(problem, schedule, vehicle)
            if guide[0].live:
                appraise(problem, schedule, guide, vehicle)
            gaps[position].estimate += _route_score(schedule, vehicle)
            remove_stop(schedule, index)
            if gaps[position].estimate < gaps[choice].estimate:
                choice = position
    _fill(schedule, gaps, choice, index)
