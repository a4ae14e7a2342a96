"""Inserts a removed order into a route, for `recreate`.

Each insertion point, in a trip or between two, is estimated in constant time from the slack of the
stops after it. For an order x between the stops a and b:

    detour  +  x's own lateness  +  b's delay rate * max(0, new arrival at b - b's latest)

Only a shortlist of the best is then timed exactly. Some points are overlooked at random, which
Christiaens and Vanden Berghe (2020) call blinks.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, record
from dofp_opt.heuristics.plus.anticipation import refresh_route
from dofp_opt.heuristics.shared.problem import (
    Problem,
    drive,
    leg_cost,
    moving_cost,
    parking,
    time_to_stop,
)
from dofp_opt.heuristics.shared.rng import uniform
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    add_stop,
    has_more_measures,
    more_overload,
    opening_cost,
    remove_stop,
)
from dofp_opt.heuristics.shared.trip_length import first_of_trip, time_to_spare
from dofp_opt.model.limits import NEVER

SHORTLIST = 3  # points
# The chance of overlooking a point, so that the same ruin is not always mended the same way.
BLINK = 0.01

INSERTION_POINT = record(
    vehicle=int,
    after=int,  # the stop to follow, or 0 for the route's start
    estimate=float,  # of the cost that inserting here adds
    excess=int,  # of the route, before any insertion
    starts_trip=bool,  # the order would be its trip's first stop
    continues=bool,  # it joins an existing trip; if not, it gets one of its own
    exact=bool,  # no other stop's cost changes, so the estimate needs no timing
)


class InsertionWeights(NamedTuple):
    """How one run of `recreate` weighs its insertions."""

    driving: float  # the weight of travel time, on top of its cost
    fixed_share: float  # how much of a vehicle's fixed cost its first order bears
    penalty_factor: float  # an optional order goes in if it adds at most so many of its penalties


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
    point.estimate = cost
    point.exact = exact
    point.vehicle = vehicle
    point.after = after
    point.starts_trip, point.continues = flags


@inlined
def _leg_time(problem: Problem, limits: np.record, before: int, after: int) -> int:
    """From leaving one stop to the hand-over at another. Either may be 0, the facility."""
    origin = problem.orders[before].location
    if not after:
        return drive(problem, limits, origin, 0)
    return time_to_stop(problem, limits, origin, problem.orders[after].location)


@inlined
def _own_delay_cost(order: np.record, arrives: int, excess_price: float) -> float:
    late = max(0, arrives - order.closes)
    past_deadline = max(0, arrives - order.deadline)
    return order.late_rate * late + excess_price * past_deadline


@inlined
def _delay_cost(
    problem: Problem,
    schedule: Schedule,
    index: int,
    arrives: int,
    following: int,
    returns: bool,
    limits: np.record,
) -> tuple[float, float]:
    """For a hand-over from `arrives` on: the order's own cost, and that of those after it."""
    order = problem.orders[index]
    excess_price = schedule.totals[0].excess_price
    arrives = max(arrives, order.hard_opens)
    own = _own_delay_cost(order, arrives, excess_price)
    onward = order.service
    if following:
        stop = schedule.stops[following]
        limit = stop.last_departure if returns else stop.latest
        delay_rate = stop.delay_rate
    else:
        limit = limits.until
        delay_rate = excess_price
    onward += _leg_time(problem, limits, index, 0 if returns else following)
    overrun = max(0, arrives + onward - limit)
    unwaited = max(0, max(arrives, order.aim) + onward - limit) - overrun
    return own, delay_rate * overrun + min(order.early_rate, delay_rate) * unwaited


@inlined
def _detour(
    problem: Problem, limits: np.record, driving: float, way: tuple[int, int, int], replaces: bool
) -> float:
    """The cost of a way through three locations; less the direct leg's, if it `replaces` one."""
    origin, place, destination = way
    cost = leg_cost(problem, limits, origin, place) + leg_cost(problem, limits, place, destination)
    driven = drive(problem, limits, origin, place) + drive(problem, limits, place, destination)
    if replaces:
        cost -= leg_cost(problem, limits, origin, destination)
        driven -= drive(problem, limits, origin, destination)
    if place != destination:
        cost += (problem.duration_weight + driving) * parking(limits, origin, place)
    return cost + driving * driven


@kernel
def _duration_cost(
    problem: Problem,
    schedule: Schedule,
    limits: np.record,
    index: int,
    before: int,
    after: int,
    to_spare: int,
) -> float:
    """Of the waiting that an order brings between two stops of a trip, and of making it too long.

    Either stop may be 0. The trip has so much time `to_spare`.
    """
    order = problem.orders[index]
    one = problem.orders[before]
    other = problem.orders[after]
    there = one.service + _leg_time(problem, limits, before, index)
    onward = order.service + _leg_time(problem, limits, index, after)
    direct = one.service + _leg_time(problem, limits, before, after) if before or after else 0
    cost = schedule.totals[0].excess_price * max(0, there + onward - direct - max(0, to_spare))
    rate = problem.duration_weight if to_spare > NEVER // 2 else schedule.totals[0].excess_price
    if before:
        cost += _waiting_cost(order, schedule.stops[before].latest + there, rate)
    if after:
        cost += _waiting_cost(other, min(order.closes, order.deadline) + onward, rate)
    return cost


@inlined
def _waiting_cost(order: np.record, arrives: int, rate: float) -> float:
    """Of waiting for the order's window at this rate, or of being early if that is cheaper."""
    hard = max(0, order.hard_opens - arrives)
    soft = max(0, order.aim - arrives)
    return rate * hard + min(rate, order.early_rate) * soft


@inlined
def _try_leg(
    problem: Problem,
    schedule: Schedule,
    shortlist: Array,
    index: int,
    beside: int,
    first: bool,
    weights: InsertionWeights,
    rng: Array,
) -> None:
    """Offers the point just after the stop `beside`; or, if `first`, before it in its trip."""
    order = problem.orders[index]
    stops = schedule.stops
    worst = shortlist[SHORTLIST - 1].estimate
    stop = stops[beside]
    passed = problem.orders[beside]
    ready = stops[index].ready
    limits = problem.vehicles[stop.vehicle]
    excess_price = schedule.totals[0].excess_price
    if stop.load + order.demand > limits.capacity:
        return
    after, following = (stop.previous, beside) if first else (beside, stop.next)
    returns = not first and stop.trip_end == beside
    # The trip may have to wait for this order's preparation.
    waited = stop.trip_delay_rate * max(0, ready - stop.last_departure)
    clock = max(stop.available, ready) + limits.loading
    if not first:
        clock = max(stop.delivered, ready + stop.lead) + passed.service
    # Most points are ruled out by time alone, which saves looking up their legs.
    least = max(waited, _own_delay_cost(order, clock, excess_price))
    if not returns:
        too_soon = max(clock, order.hard_opens) + order.service - stops[following].latest
        least = max(least, stops[following].delay_rate * too_soon)
    if least > worst:
        return
    origin = 0 if first else passed.location
    place = order.location
    destination = 0 if returns else problem.orders[following].location
    estimate = _detour(problem, limits, weights.driving, (origin, place, destination), True)
    estimate += moving_cost(order, limits)
    if estimate + waited >= worst or uniform(rng) < BLINK:
        return
    if has_more_measures(problem) and more_overload(
        problem, stops, stop.vehicle, first_of_trip(stops, beside), index, 0 if first else beside
    ):
        return
    arrives = clock + time_to_stop(problem, limits, origin, place)
    own, others = _delay_cost(problem, schedule, index, arrives, following, returns, limits)
    estimate += own + max(waited, others)
    if problem.minds_duration:
        to_spare = time_to_spare(problem, stops, stop.vehicle, stop.trip_end)
        between = 0 if first else after, 0 if returns else following
        estimate += _duration_cost(problem, schedule, limits, index, *between, to_spare)
    if estimate < worst:
        _offer(shortlist, estimate, waited + others == 0, stop.vehicle, after, (first, True))


@inlined
def _try_own_trips(
    problem: Problem,
    schedule: Schedule,
    shortlist: Array,
    index: int,
    vehicle: int,
    weights: InsertionWeights,
) -> None:
    """Offers a new trip before each of the vehicle's trips, and one after the last."""
    order = problem.orders[index]
    stops = schedule.stops
    ready = schedule.stops[index].ready
    limits = problem.vehicles[vehicle]
    route = schedule.routes[vehicle]
    excess_price = schedule.totals[0].excess_price
    place = order.location
    alone = _detour(problem, limits, weights.driving, (0, place, 0), False)
    alone += moving_cost(order, limits)
    if problem.has_fixed_costs:
        alone += weights.fixed_share * opening_cost(problem, schedule, vehicle)
    if problem.minds_duration:
        alone += _duration_cost(problem, schedule, limits, index, 0, 0, limits.longest)
    if problem.emits:
        emitted = route.emitted + problem.emissions[0, place] + problem.emissions[place, 0]
        alone += excess_price * max(0, emitted - max(limits.budget, route.emitted))
    back = limits.free_at
    after = 0
    following = route.first
    while alone < shortlist[SHORTLIST - 1].estimate:
        arrives = max(back, ready) + limits.loading + time_to_stop(problem, limits, 0, place)
        own, others = _delay_cost(problem, schedule, index, arrives, following, True, limits)
        estimate = alone + own + others
        # Of the idle vehicles that would do equally well, one on the shortlist is enough.
        if estimate < shortlist[SHORTLIST - 1].estimate and estimate != shortlist[0].estimate:
            _offer(shortlist, estimate, others == 0, vehicle, after, (True, False))
        if not following or alone + own >= shortlist[SHORTLIST - 1].estimate:
            return
        after = stops[following].trip_end
        last = problem.orders[after]
        following = stops[after].next
        back = stops[after].delivered + last.service + drive(problem, limits, last.location, 0)


@inlined
def _insert_at(schedule: Schedule, shortlist: Array, choice: int, index: int) -> None:
    point = shortlist[choice]
    add_stop(schedule, index, point.vehicle, point.after, point.starts_trip)
    if point.starts_trip and point.continues:
        schedule.stops[schedule.stops[index].next].starts_trip = False


@inlined
def _route_score(schedule: Schedule, vehicle: int) -> float:
    route = schedule.routes[vehicle]
    return route.cost + route.future_cost + schedule.totals[0].excess_price * route.excess


@kernel
def insert_stop(
    problem: Problem,
    schedule: Schedule,
    future: Array,
    shortlist: Array,
    stops: Array,
    vehicles: Array,
    index: int,
    weights: InsertionWeights,
    rng: Array,
) -> bool:
    """Puts the order beside one of these stops, or in a new trip of one of these vehicles.

    False if it is optional, and not worth that.
    """
    for position in range(SHORTLIST):
        shortlist[position].estimate = np.inf
    order = problem.orders[index]
    for beside in stops:
        if schedule.stops[beside].starts_trip:
            _try_leg(problem, schedule, shortlist, index, beside, True, weights, rng)
        _try_leg(problem, schedule, shortlist, index, beside, False, weights, rng)
    for vehicle in vehicles:
        _try_own_trips(problem, schedule, shortlist, index, vehicle, weights)

    choice = count = 0
    while count < SHORTLIST and shortlist[count].estimate < np.inf:
        count += 1
    is_rough = future[0].live or problem.perishable or problem.emits or problem.minds_duration
    is_rough = is_rough or problem.is_steady
    if order.optional or (count > 1 and (is_rough or not shortlist[0].exact)):
        choice = _cheapest_when_timed(problem, schedule, future, shortlist, count, index, weights)
    if order.optional:
        added = shortlist[choice].estimate
        if added == np.inf or added / weights.penalty_factor > order.penalty:
            return False
    _insert_at(schedule, shortlist, choice, index)
    return True


@inlined
def _cheapest_when_timed(
    problem: Problem,
    schedule: Schedule,
    future: Array,
    shortlist: Array,
    count: int,
    index: int,
    weights: InsertionWeights,
) -> int:
    """Times the first `count` points. An optional order may not add to a route's excess."""
    for position in range(count):
        point = shortlist[position]
        point.estimate = -_route_score(schedule, point.vehicle)
        point.excess = schedule.routes[point.vehicle].excess
        if problem.has_fixed_costs:
            point.estimate += weights.fixed_share * opening_cost(problem, schedule, point.vehicle)
    choice = 0
    for position in range(count):
        point = shortlist[position]
        _insert_at(schedule, shortlist, position, index)
        time_route(problem, schedule, point.vehicle)
        if future[0].live:
            refresh_route(problem, schedule, future, point.vehicle)
        point.estimate += _route_score(schedule, point.vehicle)
        if problem.orders[index].optional and schedule.routes[point.vehicle].excess > point.excess:
            point.estimate = np.inf
        remove_stop(schedule, index)
        if point.estimate < shortlist[choice].estimate:
            choice = position
    return choice
