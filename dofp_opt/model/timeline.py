"""What follows from a plan's times: when batches end, and when vehicles are back.

A plan stores only starts, departures and hand-overs. The checker, the transition and the reports
all derive the rest here.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from dofp_opt.model.matrix import Matrix
from dofp_opt.model.plan import Task, Trip
from dofp_opt.model.state import Order, Resource, State


@dataclass(frozen=True, slots=True)
class Batch:
    """The orders that start together on a resource, and what came just before them."""

    resource: Resource
    orders: tuple[Order, ...]
    start: int
    end: int
    previous_end: int
    setup: int


def orders_by_id(state: State) -> dict[str, Order]:
    return {order.id: order for order in state.orders}


def batches(state: State, tasks: Iterable[Task]) -> list[Batch]:
    """The batches of these tasks, by resource and then by start."""
    orders = orders_by_id(state)
    starts: dict[str, dict[int, list[Order]]] = defaultdict(lambda: defaultdict(list))
    for task in tasks:
        starts[task.resource][task.start].append(orders[task.order])
    found = []
    for resource in state.resources:
        previous_end = resource.free_at
        previous_class = resource.last_class
        for start, members in sorted(starts[resource.id].items()):
            end = start + max(order.time_on(resource) or 0 for order in members)
            setup = state.setup(previous_class, members[0].class_)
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


def back_at(state: State, trip: Trip, orders: Mapping[str, Order]) -> int:
    """When a trip's vehicle is at the facility again."""
    if not trip.stops:
        return trip.departs
    last = orders[trip.stops[-1].order]
    return trip.stops[-1].delivered + last.service + state.travel[last.location, 0]
