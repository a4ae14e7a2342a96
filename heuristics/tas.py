"""Trip Assignment and Scheduling: gives a sequence of trips its vehicles and departures."""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.problem import NEVER, Problem
from dofp_opt.heuristics.schedule import Schedule, add_stop
from dofp_opt.heuristics.sps import Fit, adopt_fit, enlist, fits, keep_prefix, reset_fit
from dofp_opt.heuristics.timing import forget_freshness, prepare, settle
from dofp_opt.heuristics.trips import Trips, span


@kernel
def complete(problem: Problem, trips: Trips, fit: Fit, schedule: Schedule) -> bool:
    """Sends each trip off as soon as SPS can prepare it. False if some trip cannot go at all."""
    _recall_fleet(problem, schedule)
    reset_fit(problem, fit)
    previous = 0
    for trip in range(trips.used[0]):
        vehicle = _first_free(problem, trips, trip, schedule)
        if vehicle < 0 or problem.stop[0]:
            return False
        departs = max(previous, schedule.routes[vehicle].back)
        first, end = span(trips, trip)
        for position in range(first, end):
            order = problem.orders[trips.slots[position]]
            departs = max(departs, order.release + order.work)
        departs = _postpone(problem, trips, trip, fit, schedule, departs, previous)
        if departs == NEVER:
            return False
        _send(problem, trips, trip, schedule, vehicle, departs)
        previous = departs
    adopt_fit(problem, schedule, fit)
    settle(problem, schedule)
    return True


@kernel
def follow_preparation(problem: Problem, trips: Trips, schedule: Schedule) -> bool:
    """As `complete`, for a schedule whose queues are given."""
    if problem.perishable:
        forget_freshness(problem, schedule, True)
    prepare(problem, schedule)
    _recall_fleet(problem, schedule)
    departs = 0
    for trip in range(trips.used[0]):
        vehicle = _first_free(problem, trips, trip, schedule)
        if vehicle < 0:
            return False
        departs = max(departs, schedule.routes[vehicle].back)
        first, end = span(trips, trip)
        for position in range(first, end):
            departs = max(departs, schedule.stops[trips.slots[position]].ready)
        _send(problem, trips, trip, schedule, vehicle, departs)
    settle(problem, schedule)
    return True


@inlined
def _recall_fleet(problem: Problem, schedule: Schedule) -> None:
    for vehicle in range(len(schedule.routes)):
        route = schedule.routes[vehicle]
        route.dirty |= route.first != 0
        route.first = route.last = route.emitted = 0
        route.back = problem.vehicles[vehicle].free_at


@inlined
def _emitted(problem: Problem, trips: Trips, trip: int) -> int:
    if not problem.emits:
        return 0
    first, end = span(trips, trip)
    place = emitted = 0
    for position in range(first, end + 1):
        following = problem.orders[trips.slots[position]].location
        emitted += problem.emissions[place, following]
        place = following
    return emitted


@inlined
def _first_free(problem: Problem, trips: Trips, trip: int, schedule: Schedule) -> int:
    """Of the vehicles that can carry the trip; one over its budget only as a last resort."""
    first, end = span(trips, trip)
    load, emitted = 0, _emitted(problem, trips, trip)
    for position in range(first, end):
        load += problem.orders[trips.slots[position]].demand
    chosen, best = -1, (NEVER, NEVER)
    for vehicle in range(len(schedule.routes)):
        limits, route = problem.vehicles[vehicle], schedule.routes[vehicle]
        merit = (max(0, route.emitted + emitted - limits.budget), route.back)
        if merit < best and load <= limits.capacity:
            position = first if problem.restricted else end
            while position < end and problem.access[trips.slots[position], vehicle]:
                position += 1
            if position == end:
                chosen, best = vehicle, merit
    return chosen


@inlined
def _postpone(
    problem: Problem,
    trips: Trips,
    trip: int,
    fit: Fit,
    schedule: Schedule,
    departs: int,
    previous: int,
) -> int:
    """The first departure from `departs` on for which SPS fits all trips so far, or NEVER."""
    first, end = span(trips, trip)
    cursor = fit.cursor[0]
    listed = cursor.count
    for position in range(first, end):
        enlist(problem, fit, trips.slots[position], 0, departs)
    if cursor.count == listed:
        return departs
    cursor.departs = departs
    while not fits(problem, schedule, fit):
        # Parting from the trip before reorders the agenda, so there the cut says nothing.
        if cursor.departs == previous:
            cursor.cut = 1
        if cursor.cut == NEVER or problem.stop[0]:
            return NEVER
        cursor.departs += 1 if cursor.stepwise else cursor.cut
        for position in range(first, end):
            fit.windows[trips.slots[position]].due = cursor.departs
    keep_prefix(problem, schedule, fit)
    return cursor.departs


@inlined
def _send(
    problem: Problem, trips: Trips, trip: int, schedule: Schedule, vehicle: int, departs: int
) -> None:
    route = schedule.routes[vehicle]
    first, end = span(trips, trip)
    clock, place = departs, 0
    for position in range(first, end):
        index = trips.slots[position]
        order = problem.orders[index]
        add_stop(schedule, index, vehicle, route.last, position == first)
        schedule.stops[index].not_before = departs
        clock = max(clock + problem.travel[place, order.location], order.not_sooner) + order.service
        place = order.location
    route.back = clock + problem.travel[place, 0]
    route.emitted += _emitted(problem, trips, trip)


@kernel
def refit_fresh(problem: Problem, fit: Fit, schedule: Schedule) -> bool:
    """SPS again, with two-sided windows from a spoiling schedule's own departures.

    On failure the schedule's routes and the windows stay, for OR-Tools to try.
    """
    reset_fit(problem, fit)
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        fresh_from = max(0, stop.delivered - problem.orders[index].shelf_life)
        enlist(problem, fit, index, fresh_from, stop.departs)
    if not fits(problem, schedule, fit):
        return False
    adopt_fit(problem, schedule, fit)
    settle(problem, schedule)
    return True
