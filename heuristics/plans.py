"""From a state's standing plan to a schedule, and from a schedule to a plan."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array
from dofp_opt.heuristics.problem import Problem
from dofp_opt.heuristics.schedule import Schedule, new_schedule
from dofp_opt.model import Plan, State, Stop, Task, Trip


class Round(NamedTuple):
    """A trip of the standing plan, by number."""

    departs: int
    vehicle: int
    orders: list[int]


class Start(NamedTuple):
    """A schedule with the standing queues and no routes; the standing trips; the new orders."""

    schedule: Schedule
    rounds: list[Round]
    arrivals: Array


def order_numbers(state: State) -> dict[str, int]:
    return {order.id: index for index, order in enumerate(state.orders, start=1)}


def start_from(state: State, problem: Problem) -> Start:
    """An order that the standing plan lacks, or places where it may not be, counts as new."""
    standing = state.standing or Plan()
    numbers = order_numbers(state)
    jobs = _standing_jobs(state, problem, standing, numbers)
    spans = problem.orders[["first_task", "last_task"]].tolist()
    waiting = {
        index
        for index in numbers.values()
        if all(task in jobs for task in range(spans[index][0], spans[index][1] + 1))
    }
    rounds = _standing_rounds(state, problem, standing, numbers, waiting)
    planned = {index for trip in rounds for index in trip.orders}

    schedule = new_schedule(problem)
    owners = problem.tasks["order"].tolist()
    kept = [(*job, task) for task, job in jobs.items() if owners[task] in planned]
    if kept:
        resources, starts, tasks = np.array(sorted(kept)).T
        _chain(schedule.jobs, schedule.queues, tasks, resources)
        schedule.jobs["resource"][tasks], schedule.jobs["start"][tasks] = resources, starts
        schedule.jobs["joins"][tasks[1:]] = (np.diff(starts) == 0) & (np.diff(resources) == 0)
    new = np.array([index for index in numbers.values() if index not in planned], np.int64)
    return Start(schedule, rounds, new[np.argsort(problem.orders["placed"][new], kind="stable")])


def _standing_jobs(
    state: State, problem: Problem, standing: Plan, numbers: dict[str, int]
) -> dict[int, tuple[int, int]]:
    resources = {unit.id: (index, unit.stage) for index, unit in enumerate(state.resources)}
    tasks = {key: task for task, key in enumerate(problem.tasks[["order", "stage"]].tolist())}
    jobs = {}
    for planned in standing.tasks:
        resource, stage = resources.get(planned.resource, (0, -1))
        task = tasks.get((numbers.get(planned.order), stage))
        if task and problem.durations[task, resource]:
            jobs[task] = (resource, planned.start - state.time)
    return jobs


def _standing_rounds(
    state: State, problem: Problem, standing: Plan, numbers: dict[str, int], waiting: set[int]
) -> list[Round]:
    vehicles = {unit.id: index for index, unit in enumerate(state.vehicles)}
    capacities = problem.vehicles["capacity"].tolist()
    rounds = []
    for trip in standing.trips:
        if (vehicle := vehicles.get(trip.vehicle)) is None:
            continue
        orders, room = [], capacities[vehicle]
        for stop in trip.stops:
            index = numbers.get(stop.order, 0)
            demand = state.orders[index - 1].demand
            if index in waiting and problem.access[index, vehicle] and demand <= room:
                waiting.remove(index)
                orders.append(index)
                room -= demand
        if orders:
            rounds.append(Round(trip.departs, vehicle, orders))
    return rounds


def _chain(items: Array, ends: Array, indices: Array, owners: Array) -> None:
    """Links items that are listed by owner, and in order for each."""
    same = np.diff(owners) == 0
    items["next"][indices[:-1]] = indices[1:] * same
    items["previous"][indices[1:]] = indices[:-1] * same
    firsts, lasts = np.append(True, ~same), np.append(~same, True)
    ends["first"][owners[firsts]] = indices[firsts]
    ends["last"][owners[lasts]] = indices[lasts]


def board(schedule: Schedule, rounds: Iterable[Round]) -> None:
    """Puts trips on their own vehicles in a schedule that has no routes."""
    rows = [
        (index, trip.vehicle, index == trip.orders[0])
        for trip in sorted(rounds, key=lambda trip: (trip.vehicle, trip.departs))
        for index in trip.orders
    ]
    if rows:
        indices, vehicles, starts_trip = np.array(rows).T
        _chain(schedule.stops, schedule.routes, indices, vehicles)
        schedule.stops["vehicle"][indices] = vehicles
        schedule.stops["starts_trip"][indices] = starts_trip


def tasks_of(state: State, problem: Problem, schedule: Schedule) -> tuple[Task, ...]:
    jobs = schedule.jobs[1:]
    columns = (jobs["start"], jobs["resource"], problem.tasks["order"][1:])
    return tuple(
        Task(
            order=state.orders[index - 1].id,
            resource=state.resources[resource].id,
            start=state.time + start,
        )
        for start, resource, index in sorted(zip(*(row.tolist() for row in columns), strict=True))
    )


def plan_of(state: State, problem: Problem, schedule: Schedule, slots: Array | None = None) -> Plan:
    """Trips are listed by departure, or as in `slots`, where the next decision finds them again."""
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
    if slots is None:
        listed = sorted(stops, key=lambda trip: trip[0])
    else:
        places = {index: place for place, index in enumerate(slots.tolist())}
        listed = sorted(stops, key=lambda trip: places[trip[2]])
    trips = tuple(
        Trip(
            vehicle=state.vehicles[trip[1]].id,
            departs=state.time + trip[0],
            stops=tuple(stops[trip]),
        )
        for trip in listed
    )
    return Plan(tasks=tasks_of(state, problem, schedule), trips=trips)
