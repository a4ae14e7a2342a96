"""Lets the trips follow the machines' sequence, after a move has changed that.

Say a vehicle takes A and then B, and a move has B prepared first. B would still wait for A's trip,
so the move would seem a loss. Here the two trips change places too, and its gain shows at once.
"""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.plus.moves import next_trip, transfer
from dofp_opt.heuristics.shared.problem import Problem, drive, leg_cost, time_to_stop
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.timing import time_tasks


@kernel
def follow_machines(problem: Problem, schedule: Schedule) -> None:
    """Sorts the trips of each route that has changed, by when they could leave."""
    time_tasks(problem, schedule)
    for vehicle in range(len(schedule.routes)):
        if schedule.routes[vehicle].dirty:
            _sort_trips(problem, schedule, vehicle)


@inlined
def _sort_trips(problem: Problem, schedule: Schedule, vehicle: int) -> None:
    """An insertion sort, as they are nearly in order. Each stop holds its trip's key."""
    stops = schedule.stops
    first = schedule.routes[vehicle].first
    while first:
        _split_for_free(problem, schedule, first)
        end = next_trip(schedule, first)
        could_leave = _note_departure(problem, schedule, first, end)
        place = stops[first].previous
        while place and stops[place].available > could_leave:
            place = stops[place].previous
        if place != stops[first].previous:
            transfer(schedule, first, end, vehicle, place, True)
        first = end


@inlined
def _split_for_free(problem: Problem, schedule: Schedule, first: int) -> None:
    """Ends the trip at its first stop, if the way by the facility is no longer and no dearer."""
    stop = schedule.stops[first]
    if not stop.next or schedule.stops[stop.next].starts_trip:
        return
    here = problem.orders[first].location
    there = problem.orders[stop.next].location
    limits = problem.vehicles[stop.vehicle]
    time = drive(problem, limits, here, 0) + limits.loading
    time += time_to_stop(problem, limits, 0, there)
    cost = leg_cost(problem, limits, here, 0) + leg_cost(problem, limits, 0, there)
    is_as_quick = time <= time_to_stop(problem, limits, here, there)
    if is_as_quick and cost <= leg_cost(problem, limits, here, there):
        schedule.stops[stop.next].starts_trip = True


@inlined
def _note_departure(problem: Problem, schedule: Schedule, first: int, end: int) -> int:
    """When the trip is prepared, and would not be early at its first stop."""
    order = problem.orders[first]
    limits = problem.vehicles[schedule.stops[first].vehicle]
    could_leave = max(order.aim, order.hard_opens) - time_to_stop(
        problem, limits, 0, order.location
    )
    index = first
    while index != end:
        could_leave = max(could_leave, schedule.stops[index].ready)
        index = schedule.stops[index].next
    index = first
    while index != end:
        schedule.stops[index].available = could_leave  # until the route is timed
        index = schedule.stops[index].next
    return could_leave
