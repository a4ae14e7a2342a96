"""Between a `Plan`, which has ids, and a `Schedule`, which has numbers.

A search starts from the state's standing plan, the one in force from the previous decision, through
`start_from`. It ends in `plan_of`.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array
from dofp_opt.heuristics.shared.encoding import task_parts
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule, new_schedule
from dofp_opt.model import Plan, State, Stop, Task, Trip
from dofp_opt.model.parts import part_of, task_for
from dofp_opt.model.state import may_drive
from dofp_opt.model.unserved import leaving_out_the_rest


class StandingTrip(NamedTuple):
    """A trip of the standing plan, with numbers for ids."""

    departs: int
    vehicle: int
    orders: list[int]


class StandingPlan(NamedTuple):
    """What a search starts from. The trips are apart, as the paper's searches keep no vehicles."""

    schedule: Schedule  # with the standing queues, and empty routes
    trips: list[StandingTrip]
    new_orders: Array  # (new orders,): those in none of the trips, by the time they were placed


def order_numbers(state: State) -> dict[str, int]:
    return {order.id: index for index, order in enumerate(state.orders, start=1)}


def start_from(state: State, problem: Problem) -> StandingPlan:
    """An order that the standing plan lacks, or places where it may not be, counts as new."""
    standing = state.standing or Plan()
    numbers = order_numbers(state)
    placements = _standing_tasks(state, problem, standing)
    spans = problem.orders[["first_task", "last_task"]].tolist()
    waiting = {
        index
        for index in numbers.values()
        if all(task in placements for task in range(spans[index][0], spans[index][1] + 1))
    }
    trips = _standing_trips(state, problem, standing, numbers, waiting)
    planned = {index for trip in trips for index in trip.orders}

    schedule = new_schedule(problem)
    owners = problem.tasks["order"].tolist()
    kept = [(*placement, task) for task, placement in placements.items() if owners[task] in planned]
    if kept:
        resources, starts, tasks = np.array(sorted(kept)).T
        _chain(schedule.tasks, schedule.queues, tasks, resources)
        schedule.tasks["resource"][tasks] = resources
        schedule.tasks["start"][tasks] = starts
        schedule.tasks["joins"][tasks[1:]] = (np.diff(starts) == 0) & (np.diff(resources) == 0)
    placed_at = problem.orders["placed_at"]
    new = sorted(set(numbers.values()) - planned, key=lambda index: (placed_at[index], index))
    return StandingPlan(schedule, trips, np.array(new, np.int64))


def _standing_tasks(state: State, problem: Problem, standing: Plan) -> dict[int, tuple[int, int]]:
    """The resource and start of each task that the standing plan has in a lawful place."""
    resources = {unit.id: (index, unit.stage) for index, unit in enumerate(state.resources)}
    tasks = {(part.id, stage): task for task, (part, stage) in enumerate(task_parts(state), 1)}
    placements = {}
    for planned in standing.tasks:
        resource, stage = resources.get(planned.resource, (0, -1))
        task = tasks.get((part_of(planned), stage))
        if task and problem.durations[task, resource]:
            placements[task] = (resource, planned.start - state.time)
    return placements


def _standing_trips(
    state: State, problem: Problem, standing: Plan, numbers: dict[str, int], waiting: set[int]
) -> list[StandingTrip]:
    """The trips, with those orders of `waiting` that may ride and fit. Takes them out of it."""
    vehicles = {unit.id: index for index, unit in enumerate(state.vehicles)}
    capacities = problem.vehicles["capacity"].tolist()
    demands = problem.orders["demand"].tolist()
    trips = []
    for trip in standing.trips:
        if (vehicle := vehicles.get(trip.vehicle)) is None:
            continue
        orders = []
        room = capacities[vehicle]
        for stop in trip.stops:
            index = numbers.get(stop.order, 0)
            if index in waiting and problem.access[index, vehicle] and demands[index] <= room:
                orders.append(index)
                waiting.remove(index)
                room -= demands[index]
        if orders and problem.more_demand.size:
            load = [state.orders[index - 1] for index in orders]
            orders = orders if may_drive(state.vehicles[vehicle], load) else []
        if orders:
            trips.append(StandingTrip(trip.departs, vehicle, orders))
    return trips


def _chain(items: Array, ends: Array, indices: Array, owners: Array) -> None:
    """Links items that are listed by owner, and in order for each."""
    same = np.diff(owners) == 0
    items["next"][indices[:-1]] = indices[1:] * same
    items["previous"][indices[1:]] = indices[:-1] * same
    firsts = np.append(True, ~same)
    lasts = np.append(~same, True)
    ends["first"][owners[firsts]] = indices[firsts]
    ends["last"][owners[lasts]] = indices[lasts]


def add_standing_trips(schedule: Schedule, trips: Iterable[StandingTrip]) -> None:
    """Puts trips on their own vehicles in a schedule that has no routes."""
    rows = [
        (index, trip.vehicle, index == trip.orders[0])
        for trip in sorted(trips, key=lambda trip: (trip.vehicle, trip.departs))
        for index in trip.orders
    ]
    if rows:
        indices, vehicles, starts_trip = np.array(rows).T
        _chain(schedule.stops, schedule.routes, indices, vehicles)
        schedule.stops["vehicle"][indices] = vehicles
        schedule.stops["starts_trip"][indices] = starts_trip


def served_tasks(problem: Problem, schedule: Schedule) -> Array:
    """The numbers of the tasks whose orders are on a route."""
    return np.flatnonzero(schedule.stops["vehicle"][problem.tasks["order"]] >= 0)


def tasks_of(state: State, schedule: Schedule, tasks: Array) -> tuple[Task, ...]:
    """These tasks of the schedule, on the state's clock."""
    parts = task_parts(state)
    starts = schedule.tasks["start"][tasks].tolist()
    resources = schedule.tasks["resource"][tasks].tolist()
    return tuple(
        task_for(parts[task - 1][0], state.resources[resource].id, state.time + start)
        for start, resource, task in sorted(zip(starts, resources, tasks.tolist(), strict=True))
    )


def plan_of(
    state: State, problem: Problem, schedule: Schedule, visits: Array | None = None
) -> Plan:
    """The timed schedule as a plan.

    Trips are listed by departure or, with the `visits` of a trip sequence, in that order, so
    that the next decision starts from the same sequence.
    """
    fields = schedule.stops[["next", "starts_trip", "departs", "delivered"]].tolist()
    stops: dict[tuple[int, int, int], list[Stop]] = defaultdict(list)
    for vehicle, index in enumerate(schedule.routes["first"].tolist()):
        while index:
            following, starts_trip, departs, delivered = fields[index]
            if starts_trip:
                trip = (departs, vehicle, index)
            order = state.orders[index - 1].id
            stops[trip].append(Stop(order=order, delivered=state.time + delivered))
            index = following
    if visits is None:
        listed = sorted(stops, key=lambda trip: trip[0])
    else:
        places = {index: place for place, index in enumerate(visits.tolist())}
        listed = sorted(stops, key=lambda trip: places[trip[2]])
    trips = tuple(
        Trip(
            vehicle=state.vehicles[trip[1]].id,
            departs=state.time + trip[0] + state.vehicles[trip[1]].loading,
            stops=tuple(stops[trip]),
        )
        for trip in listed
    )
    tasks = tasks_of(state, schedule, served_tasks(problem, schedule))
    return leaving_out_the_rest(state, tasks, trips)
