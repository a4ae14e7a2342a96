"""A plan after a surprise: the same sequences, as much later as they now have to be.

That plan may break a hard limit, and perhaps every plan does. The orders have been promised, so the
limit then gives way by just so much, and the day goes on.
"""

from collections import defaultdict
from typing import Any, TypeVar

from dofp_opt.model import Plan, State, Stop, Task, Trip, Vehicle
from dofp_opt.model.fields import Record
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id

Limited = TypeVar("Limited", bound=Record)


def postponed(state: State) -> State:
    """With a standing plan that obeys every rule but the hard limits. Nothing moves sooner."""
    plan, orders = state.standing or Plan(), orders_by_id(state)
    ready = {order.id: order.ready_at for order in state.orders}
    free = {resource.id: resource.free_at for resource in state.resources}
    tasks: list[Task] = []
    for batch in sorted(batches(state, plan.tasks), key=lambda batch: batch.start):
        names, resource = [order.id for order in batch.orders], batch.resource.id
        start = max(batch.start, free[resource] + batch.setup, *(ready[name] for name in names))
        free[resource] = start + batch.end - batch.start
        ready.update(dict.fromkeys(names, free[resource]))
        tasks += (Task(order=name, resource=resource, start=start) for name in names)

    back = {vehicle.id: vehicle.free_at for vehicle in state.vehicles}
    loading = {vehicle.id: vehicle.loading for vehicle in state.vehicles}
    trips: list[Trip] = []
    for trip in sorted(plan.trips, key=lambda trip: (trip.departs, back_at(state, trip, orders))):
        loads_at = max([back[trip.vehicle], *(ready[stop.order] for stop in trip.stops)])
        departs = max(trip.departs, loads_at + loading[trip.vehicle])
        clock, place, stops = departs, 0, []
        for stop in trip.stops:
            order = orders[stop.order]
            clock = max(stop.delivered, clock + state.travel[place, order.location])
            stops.append(Stop(order=order.id, delivered=clock))
            clock, place = clock + order.service, order.location
        trips.append(Trip(vehicle=trip.vehicle, departs=departs, stops=tuple(stops)))
        back[trip.vehicle] = back_at(state, trips[-1], orders)
    return state.model_copy(update={"standing": Plan(tasks=tuple(tasks), trips=tuple(trips))})


def loosened(state: State) -> State:
    """With each hard limit moved as far as a `postponed` standing plan needs."""
    plan, orders = state.standing or Plan(), orders_by_id(state)
    work = sorted(batches(state, plan.tasks), key=lambda batch: batch.end)
    ends = {batch.resource.id: batch.end for batch in work}
    prepared = {order.id: batch.end for batch in work for order in batch.orders}
    trips: dict[str, list[Trip]] = defaultdict(list)
    for trip in plan.trips:
        trips[trip.vehicle].append(trip)
        for stop in trip.stops:
            order = orders[stop.order]
            if order.hard and order.window and stop.delivered > order.window[1]:
                order = order.replace(window=(order.window[0], stop.delivered))
            age = stop.delivered - prepared.get(order.id, order.ready_at)
            orders[order.id] = _at_least(order, shelf_life=[age])

    def for_its_trips(vehicle: Vehicle) -> Vehicle:
        own, emissions = trips[vehicle.id], state.emissions
        return _at_least(
            vehicle,
            until=[back_at(state, trip, orders) for trip in own],
            longest_trip=[back_at(state, trip, orders) - trip.departs for trip in own],
            emission_budget=[sum(along(emissions, t, orders) for t in own)] if emissions else [],
        )

    return _at_least(state, horizon=[back_at(state, trip, orders) for trip in plan.trips]).replace(
        orders=tuple(orders.values()),
        vehicles=tuple(map(for_its_trips, state.vehicles)),
        resources=tuple(
            _at_least(unit, until=[ends[unit.id]] if unit.id in ends else [])
            for unit in state.resources
        ),
    )


def _at_least(record: Limited, **needs: list[int]) -> Limited:
    """Each of these limits that the record has, raised to the most that is needed."""
    raised: dict[str, Any] = {}
    for field in needs:
        limit: int | None = getattr(record, field)
        if limit is not None:
            raised[field] = max([limit, *needs[field]])
    return record.model_copy(update=raised)
