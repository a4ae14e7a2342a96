"""Trip Assignment and Scheduling (TAS): gives a sequence of trips its vehicles and departures.

This completes the master problem's decision. Trip by trip, it takes the first free vehicle, and
asks SPS to prepare the orders by the departure. If SPS fails, its feasibility cut says how much
later to try. That exchange, in `_postpone`, is the loop of the paper's Claim 1. The claim needs
both problems solved exactly, so it promises nothing of these heuristics.
"""

import numpy as np

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.paper.sps import (
    Sps,
    add_order,
    adopt_tasks,
    awaits_answer,
    fits,
    keep_prefix,
    reset_sps,
)
from dofp_opt.heuristics.paper.trips import TripSequence, span
from dofp_opt.heuristics.shared.problem import (
    Problem,
    drive,
    leg_cost,
    time_to_stop,
    usual_leg_cost,
)
from dofp_opt.heuristics.shared.schedule import Schedule, add_stop, mark_queues, opening_cost
from dofp_opt.heuristics.shared.timing import evaluate, forget_freshness, time_tasks
from dofp_opt.model.limits import NEVER


@kernel
def complete(problem: Problem, trips: TripSequence, sps: Sps, schedule: Schedule) -> bool:
    """Sends each trip off as soon as SPS can prepare it. False if some trip cannot go at all."""
    _clear_routes(problem, schedule)
    reset_sps(problem, sps)
    previous = -NEVER
    for trip in range(trips.size[0]):
        departs = previous
        first, end = span(trips, trip)
        for position in range(first, end):
            order = problem.orders[trips.visits[position]]
            departs = max(departs, order.release + order.work)
        vehicle = _first_free(problem, trips, trip, schedule, departs)
        if vehicle < 0 or problem.halt[0]:
            return False
        departs = max(departs, schedule.routes[vehicle].back)
        departs = _postpone(problem, trips, trip, sps, schedule, vehicle, departs, previous)
        if departs == NEVER:
            return False
        _send(problem, trips, trip, schedule, vehicle, departs)
        previous = departs
    adopt_tasks(problem, schedule, sps)
    evaluate(problem, schedule)
    return True


@kernel
def follow_preparation(problem: Problem, trips: TripSequence, schedule: Schedule) -> bool:
    """As `complete`, for a schedule whose queues are given."""
    if problem.perishable:
        forget_freshness(problem, schedule, True)
    mark_queues(schedule)
    time_tasks(problem, schedule)
    _clear_routes(problem, schedule)
    departs = -NEVER
    for trip in range(trips.size[0]):
        first, end = span(trips, trip)
        for position in range(first, end):
            departs = max(departs, schedule.stops[trips.visits[position]].ready)
        vehicle = _first_free(problem, trips, trip, schedule, departs)
        if vehicle < 0:
            return False
        departs = max(departs, schedule.routes[vehicle].back)
        _send(problem, trips, trip, schedule, vehicle, departs)
    evaluate(problem, schedule)
    return True


@inlined
def _clear_routes(problem: Problem, schedule: Schedule) -> None:
    for vehicle in range(len(schedule.routes)):
        route = schedule.routes[vehicle]
        route.dirty |= route.first != 0
        route.first = route.last = route.emitted = 0
        route.back = problem.vehicles[vehicle].free_at
    if problem.optional:
        for index in range(1, len(schedule.stops)):
            schedule.stops[index].vehicle = -1


@inlined
def _emitted(problem: Problem, trips: TripSequence, trip: int) -> int:
    if not problem.emits:
        return 0
    first, end = span(trips, trip)
    place = emitted = 0
    for position in range(first, end + 1):
        following = problem.orders[trips.visits[position]].location
        emitted += problem.emissions[place, following]
        place = following
    return emitted


@inlined
def _first_free(
    problem: Problem, trips: TripSequence, trip: int, schedule: Schedule, ready: int
) -> int:
    """The vehicle that can leave first of those that can carry the trip, or -1.

    One that would break a limit is a last resort. One that costs more, to use or to drive, is
    taken only if that saves more in lateness. The trip's orders are not `ready` sooner.
    """
    first, end = span(trips, trip)
    load = 0
    emitted = _emitted(problem, trips, trip)
    for position in range(first, end):
        load += problem.orders[trips.visits[position]].demand
    chosen = -1
    best = (NEVER, 0.0, NEVER)
    for vehicle in range(len(schedule.routes)):
        limits = problem.vehicles[vehicle]
        route = schedule.routes[vehicle]
        excess = 0
        cost = 0.0
        if problem.has_fleet_rules:
            excess, cost = _outlook(problem, trips, trip, schedule, vehicle, max(ready, route.back))
        excess += max(0, route.emitted + emitted - limits.budget)
        key = (excess, cost, route.back + limits.loading)
        if key < best and load <= limits.capacity and _may_carry(problem, trips, trip, vehicle):
            chosen = vehicle
            best = key
    return chosen


@inlined
def _may_carry(problem: Problem, trips: TripSequence, trip: int, vehicle: int) -> bool:
    """By the orders' access, and by the measures of `more_demand`."""
    first, end = span(trips, trip)
    if problem.restricted:
        for position in range(first, end):
            if not problem.access[trips.visits[position], vehicle]:
                return False
    for measure in range(problem.more_demand.shape[1]):
        room = problem.more_capacity[vehicle, measure]
        for position in range(first, end):
            room -= problem.more_demand[trips.visits[position], measure]
        for position in range(first, end + 1):
            if room < 0:
                return False
            index = trips.visits[position]
            room += problem.more_demand[index, measure] - problem.more_pickup[index, measure]
    return True


@inlined
def _surcharge(problem: Problem, limits: np.record, origin: int, destination: int) -> float:
    """Of a leg on this vehicle. It is 0 where all drive alike."""
    own = leg_cost(problem, limits, origin, destination)
    return own - usual_leg_cost(problem, origin, destination)


@kernel
def _outlook(
    problem: Problem, trips: TripSequence, trip: int, schedule: Schedule, vehicle: int, departs: int
) -> tuple[int, float]:
    """By how much the trip would break hard limits, and what it costs beyond the usual drive."""
    limits = problem.vehicles[vehicle]
    first, end = span(trips, trip)
    excess = 0
    cost = opening_cost(problem, schedule, vehicle)
    clock = departs + limits.loading
    length = 0
    place = 0
    for position in range(first, end):
        order = problem.orders[trips.visits[position]]
        leg = time_to_stop(problem, limits, place, order.location)
        cost += _surcharge(problem, limits, place, order.location)
        clock = max(clock + leg, order.hard_opens)
        excess += max(0, clock - order.deadline)
        cost += order.late_rate * max(0, clock - order.closes)
        clock = clock + order.service
        length = length + leg + order.service
        place = order.location
    home = drive(problem, limits, place, 0)
    cost += _surcharge(problem, limits, place, 0)
    excess += max(0, clock + home - limits.until)
    excess += max(0, length + home - limits.longest)
    return excess, cost


@inlined
def _postpone(
    problem: Problem,
    trips: TripSequence,
    trip: int,
    sps: Sps,
    schedule: Schedule,
    vehicle: int,
    departs: int,
    previous: int,
) -> int:
    """The first departure from `departs` on for which SPS fits all trips so far, or NEVER."""
    first, end = span(trips, trip)
    progress = sps.progress[0]
    listed = progress.count
    for position in range(first, end):
        add_order(problem, sps, trips.visits[position], 0, departs)
    if progress.count == listed:
        return departs
    progress.departs = departs
    while True:
        if progress.by_routing:
            _ask_for_freshness(problem, trips, trip, sps, vehicle)
        if fits(problem, schedule, sps):
            break
        # Parting from the trip before reorders SPS's orders, so there the cut says nothing.
        if progress.departs == previous and not awaits_answer(sps):
            progress.cut = 1
        if progress.cut == NEVER or problem.halt[0]:
            return NEVER
        progress.departs += 1 if progress.stepwise else progress.cut
        for position in range(first, end):
            sps.windows[trips.visits[position]].due = progress.departs
    keep_prefix(problem, schedule, sps)
    return progress.departs


@inlined
def _ask_for_freshness(
    problem: Problem, trips: TripSequence, trip: int, sps: Sps, vehicle: int
) -> None:
    """Gives the trip's orders the earliest ends at which they arrive fresh, if it never waits."""
    first, end = span(trips, trip)
    departs = sps.progress[0].departs
    limits = problem.vehicles[vehicle]
    clock = departs + limits.loading
    place = 0
    for position in range(first, end):
        order = problem.orders[trips.visits[position]]
        clock = max(clock + time_to_stop(problem, limits, place, order.location), order.hard_opens)
        fresh_from = min(max(0, clock - order.shelf_life), departs)
        sps.windows[trips.visits[position]].fresh_from = fresh_from
        clock = clock + order.service
        place = order.location


@inlined
def _send(
    problem: Problem, trips: TripSequence, trip: int, schedule: Schedule, vehicle: int, departs: int
) -> None:
    """Adds the trip to the vehicle's route, and notes when that is back if it never waits."""
    route = schedule.routes[vehicle]
    first, end = span(trips, trip)
    limits = problem.vehicles[vehicle]
    clock = departs + limits.loading
    place = 0
    for position in range(first, end):
        index = trips.visits[position]
        order = problem.orders[index]
        add_stop(schedule, index, vehicle, route.last, position == first)
        schedule.stops[index].held_until = departs
        clock = max(clock + time_to_stop(problem, limits, place, order.location), order.hard_opens)
        clock += order.service
        place = order.location
    route.back = clock + drive(problem, limits, place, 0)
    route.emitted += _emitted(problem, trips, trip)


@kernel
def refit_fresh(problem: Problem, sps: Sps, schedule: Schedule) -> bool:
    """SPS again, with two-sided windows from a spoiling schedule's own departures."""
    reset_sps(problem, sps)
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        fresh_from = max(0, stop.delivered - problem.orders[index].shelf_life)
        if stop.vehicle >= 0:
            add_order(problem, sps, index, fresh_from, stop.departs)
    if not fits(problem, schedule, sps):
        return False
    adopt_tasks(problem, schedule, sps)
    evaluate(problem, schedule)
    return True
