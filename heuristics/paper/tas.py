"""Trip Assignment and Scheduling (TAS): gives a sequence of trips its vehicles and departures.

This completes the master problem's decision. Trip by trip, it takes the first free vehicle, and
asks SPS to prepare the orders by the departure. If SPS fails, its feasibility cut says how much
later to try. That exchange, in `_postpone`, is the loop of the paper's Claim 1. The claim needs
both problems solved exactly, so it promises nothing of these heuristics.
"""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.paper.sps import (
    Sps,
    add_order,
    adopt_tasks,
    fits,
    keep_prefix,
    reset_sps,
)
from dofp_opt.heuristics.paper.trips import TripSequence, span
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule, add_stop
from dofp_opt.heuristics.shared.timing import evaluate, forget_freshness, time_tasks
from dofp_opt.model.limits import NEVER


@kernel
def complete(problem: Problem, trips: TripSequence, sps: Sps, schedule: Schedule) -> bool:
    """Sends each trip off as soon as SPS can prepare it. False if some trip cannot go at all."""
    _clear_routes(problem, schedule)
    reset_sps(problem, sps)
    previous = 0
    for trip in range(trips.size[0]):
        vehicle = _first_free(problem, trips, trip, schedule)
        if vehicle < 0 or problem.halt[0]:
            return False
        departs = max(previous, schedule.routes[vehicle].back)
        first, end = span(trips, trip)
        for position in range(first, end):
            order = problem.orders[trips.visits[position]]
            departs = max(departs, order.release + order.work)
        departs = _postpone(problem, trips, trip, sps, schedule, departs, previous)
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
    time_tasks(problem, schedule)
    _clear_routes(problem, schedule)
    departs = 0
    for trip in range(trips.size[0]):
        vehicle = _first_free(problem, trips, trip, schedule)
        if vehicle < 0:
            return False
        departs = max(departs, schedule.routes[vehicle].back)
        first, end = span(trips, trip)
        for position in range(first, end):
            departs = max(departs, schedule.stops[trips.visits[position]].ready)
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
def _first_free(problem: Problem, trips: TripSequence, trip: int, schedule: Schedule) -> int:
    """The vehicle that is back first of those that can carry the trip, or -1.

    One that would overrun its emission budget is a last resort.
    """
    first, end = span(trips, trip)
    load, emitted = 0, _emitted(problem, trips, trip)
    for position in range(first, end):
        load += problem.orders[trips.visits[position]].demand
    chosen, best = -1, (NEVER, NEVER)
    for vehicle in range(len(schedule.routes)):
        limits, route = problem.vehicles[vehicle], schedule.routes[vehicle]
        key = (max(0, route.emitted + emitted - limits.budget), route.back)
        if key < best and load <= limits.capacity:
            position = first if problem.restricted else end
            while position < end and problem.access[trips.visits[position], vehicle]:
                position += 1
            if position == end:
                chosen, best = vehicle, key
    return chosen


@inlined
def _postpone(
    problem: Problem,
    trips: TripSequence,
    trip: int,
    sps: Sps,
    schedule: Schedule,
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
    while not fits(problem, schedule, sps):
        # Parting from the trip before reorders SPS's orders, so there the cut says nothing.
        if progress.departs == previous:
            progress.cut = 1
        if progress.cut == NEVER or problem.halt[0]:
            return NEVER
        progress.departs += 1 if progress.stepwise else progress.cut
        for position in range(first, end):
            sps.windows[trips.visits[position]].due = progress.departs
    keep_prefix(problem, schedule, sps)
    return progress.departs


@inlined
def _send(
    problem: Problem, trips: TripSequence, trip: int, schedule: Schedule, vehicle: int, departs: int
) -> None:
    """Adds the trip to the vehicle's route, and notes when that is back if it never waits."""
    route = schedule.routes[vehicle]
    first, end = span(trips, trip)
    clock, place = departs, 0
    for position in range(first, end):
        index = trips.visits[position]
        order = problem.orders[index]
        add_stop(schedule, index, vehicle, route.last, position == first)
        schedule.stops[index].held_until = departs
        clock = max(clock + problem.travel[place, order.location], order.hard_opens) + order.service
        place = order.location
    route.back = clock + problem.travel[place, 0]
    route.emitted += _emitted(problem, trips, trip)


@kernel
def refit_fresh(problem: Problem, sps: Sps, schedule: Schedule) -> bool:
    """SPS again, with two-sided windows from a spoiling schedule's own departures.

    On failure the schedule's routes and the windows stay, for OR-Tools to try.
    """
    reset_sps(problem, sps)
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        fresh_from = max(0, stop.delivered - problem.orders[index].shelf_life)
        add_order(problem, sps, index, fresh_from, stop.departs)
    if not fits(problem, schedule, sps):
        return False
    adopt_tasks(problem, schedule, sps)
    evaluate(problem, schedule)
    return True
