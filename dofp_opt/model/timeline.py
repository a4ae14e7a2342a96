"""What follows from a plan's times: when batches end, and when vehicles are back.

A plan stores only starts, departures and hand-overs. The checker, the transition and the reports
all derive the rest here.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from dofp_opt.model.driving import travel_of
from dofp_opt.model.matrix import Matrix
from dofp_opt.model.order import Order
from dofp_opt.model.parts import all_parts, part_of
from dofp_opt.model.plan import Task, Trip
from dofp_opt.model.state import State
from dofp_opt.model.units import Resource


@dataclass(frozen=True, slots=True)
class Batch:
    """The parts that start together on a resource, and what came just before them."""

    resource: Resource
    parts: tuple[Order, ...]
    start: int
    end: int
    previous_end: int
    setup: int


def orders_by_id(state: State) -> dict[str, Order]:
    return {order.id: order for order in state.orders}


def parts_by_id(state: State) -> dict[str, Order]:
    return {part.id: part for part in all_parts(state.orders)}


def batches(state: State, tasks: Iterable[Task]) -> list[Batch]:
    """The batches of these tasks, by resource and then by start."""
    parts = parts_by_id(state)
    starts: dict[str, dict[int, list[Order]]] = defaultdict(lambda: defaultdict(list))
    for task in tasks:
        starts[task.resource][task.start].append(parts[part_of(task)])
    found = []
    for resource in state.resources:
        previous_end = resource.free_at
        previous_class = resource.last_class
        for start, members in sorted(starts[resource.id].items()):
            end = start + max(part.time_on(resource) or 0 for part in members)
            setup = state.setup(previous_class, members[0].class_, resource)
            found.append(Batch(resource, tuple(members), start, end, previous_end, setup))
            previous_end = end
            previous_class = members[0].class_
    return found


def along(matrix: Matrix, trip: Trip, orders: Mapping[str, Order]) -> int:
    """The sum of a matrix over a trip's legs, those from and to the facility included."""
    if not trip.stops:
        return 0
    places = [0, *(orders[stop.order].location for stop in trip.stops), 0]
    return sum(matrix[leg] for leg in pairwise(places))


def travel_on(state: State, trip: Trip) -> Matrix:
    """The travel times of the trip's vehicle."""
    if state.profiles:
        for vehicle in state.vehicles:
            if vehicle.id == trip.vehicle:
                return travel_of(state, vehicle)
    return state.travel


def back_at(state: State, trip: Trip, orders: Mapping[str, Order]) -> int:
    """When a trip's vehicle is at the facility again."""
    if not trip.stops:
        return trip.departs
    last = orders[trip.stops[-1].order]
    return trip.stops[-1].delivered + last.service + travel_on(state, trip)[last.location, 0]
