"""Lets the trips follow the machines' sequence, after a move has changed that.

Say a vehicle takes A and then B, and a move has B prepared first. B would still wait for A's trip,
so the move would seem a loss. Here the two trips change places too, and its gain shows at once.
"""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.plus.moves import next_trip, transfer
from dofp_opt.heuristics.shared.problem import Problem, leg_cost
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
    time = (
        problem.travel[here, 0] + problem.vehicles[stop.vehicle].loading + problem.travel[0, there]
    )
    cost = leg_cost(problem, here, 0) + leg_cost(problem, 0, there)
    if time <= problem.travel[here, there] and cost <= leg_cost(problem, here, there):
        schedule.stops[stop.next].starts_trip = True


@inlined
def _note_departure(problem: Problem, schedule: Schedule, first: int, end: int) -> int:
    """When the trip is prepared, and would not be early at its first stop."""
    order = problem.orders[first]
    could_leave = max(order.aim, order.hard_opens) - problem.travel[0, order.location]
    index = first
    while index != end:
        could_leave = max(could_leave, schedule.stops[index].ready)
        index = schedule.stops[index].next
    index = first
    while index != end:
        schedule.stops[index].available = could_leave  # until the route is timed
        index = schedule.stops[index].next
    return could_leave
