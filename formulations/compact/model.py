"""The compact MILP, put together."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from dofp_opt.formulations.compact import delivery, preparation
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, Rows, add_families, finish, new_model
from dofp_opt.model import Plan
from dofp_opt.model.timeline import back_at, batches, orders_by_id


def build(frame: Frame, *, closed: bool) -> Model:
    """A model is `closed` if nobody will add to it: only then are like units interchangeable."""
    model = new_model("milp", frame)
    preparation.add(model, frame)
    delivery.add(model, frame)
    if closed:
        add_families(model, frame, [symmetry])
    return finish(model, frame)


def symmetry(model: Model, frame: Frame) -> Rows:
    """Units that differ in name alone are sorted by their first order."""
    state = frame.state
    numbers = {order.id: number for number, order in enumerate(state.orders, 1)}
    alike: dict[tuple[Any, ...], list[Any]] = defaultdict(list)
    for vehicle in state.vehicles:
        access = (order.may_ride(vehicle) for order in state.orders)
        alike[
            "vehicle", vehicle.free_at, vehicle.capacity, vehicle.emission_budget, *access
        ].append(
            sum(number * model.first_trip[name, vehicle.id] for name, number in numbers.items())
        )
    for unit in state.resources:
        times = [(order.id, time) for order, time in frame.orders_for(unit)]
        alike[
            "resource", unit.stage, unit.free_at, unit.last_class, unit.batch_size, *times
        ].append(sum(numbers[name] * model.first_batch[name, unit.id] for name, _ in times))
    for firsts in alike.values():
        for one, other in pairwise(firsts):
            yield one >= other


def unused(model: Model, frame: Frame, plan: Plan) -> Iterator[Any]:
    """The links that this plan lacks. With them at 0, the rest of it is quick to find again."""
    state, orders = frame.given, orders_by_id(frame.given)
    trips = sorted(
        (trip for trip in plan.trips if trip.stops),
        key=lambda trip: (trip.vehicle, trip.departs, back_at(state, trip, orders)),
    )
    queued = batches(state, plan.tasks)
    links = {
        "next_stop": {(a.order, b.order) for trip in trips for a, b in pairwise(trip.stops)},
        "next_trip": {
            (one.stops[-1].order, other.stops[0].order)
            for one, other in pairwise(trips)
            if one.vehicle == other.vehicle
        },
        "next_batch": {
            (a.id, b.id, one.resource.stage)
            for one, other in pairwise(queued)
            if one.resource is other.resource
            for a in one.orders
            for b in other.orders
        },
        "leads": {
            (a.id, b.id, batch.resource.stage)
            for batch in queued
            for a in batch.orders
            for b in batch.orders
        },
    }
    for name, used in links.items():
        yield from (link for key, link in model.component(name).items() if key not in used)
