"""What must come before what in a plan, and by how much: the rules on times, stated once.

Each function takes times and returns times. Those may be plain numbers, the events of a
`TimingNetwork`, or the variables of CP-SAT, since all that is done to them is to add a number. With
a vehicle that is back at 20 and loads for 5, and an order that is prepared at 12, at time 0:

    trip_waits_for(state, vehicle, back=20, prepared=[12])  ->  [0, 25, 17]

The checker and the enumeration do not use this module, so that they can judge it.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from dofp_opt.model.driving import time_to_stop, travel_of
from dofp_opt.model.order import Order
from dofp_opt.model.parts import fresh_since, fresh_stage, parts_of
from dofp_opt.model.state import State
from dofp_opt.model.units import Resource, Vehicle

Time = Any  # anything to which a number can be added


class TimeLimit(NamedTuple):
    """`time` may not be after `latest`. To raise the owner's `field` raises `latest` as much."""

    time: Time
    latest: Time
    owner: State | Order | Resource | Vehicle
    field: str


def batch_waits_for(state: State, free: Time, setup: int, ready: Iterable[Time]) -> list[Time]:
    """A batch starts after all of these. Its resource is `free`, and its orders are `ready`."""
    return [state.time, free + setup, *ready]


def prepared_at(order: Order, end_of: Callable[[Order, int], Time]) -> list[Time]:
    """It is prepared after all of these. `end_of` gives the end of a part's task at a stage."""
    return [
        end_of(part, part.open_stages[-1]) if part.open_stages else part.ready_at
        for part in parts_of(order)
    ]


def trip_waits_for(
    state: State, vehicle: Vehicle, back: Time, prepared: Iterable[Time]
) -> list[Time]:
    """A trip departs after all of these. Loading may have begun before the state's time."""
    return [state.time, *(time + vehicle.loading for time in (back, *prepared))]


def stop_waits_for(order: Order, arrives: Time) -> list[Time]:
    """A hand-over comes after all of these."""
    if order.hard and order.window:
        return [arrives, order.window[0]]
    return [arrives]


def arrival(
    state: State, vehicle: Vehicle, before: Order | None, since: Time, after: Order | None
) -> Time:
    """When the vehicle can hand over `after`, if it handed over the one `before` at `since`.

    None is the facility: as `before` it makes `since` the departure, and as `after` the result is
    the return.
    """
    leaves = since + (before.service if before else 0)
    origin = before.location if before else 0
    if after is None:
        return leaves + travel_of(state, vehicle)[origin, 0]
    return leaves + time_to_stop(state, vehicle, origin, after.location)


def batch_limits(resource: Resource, ends: Time) -> Iterator[TimeLimit]:
    if resource.until is not None:
        yield TimeLimit(ends, resource.until, resource, "until")


def stop_limits(
    order: Order, end_of: Callable[[Order, int], Time], delivered: Time
) -> Iterator[TimeLimit]:
    """`end_of` gives the end of a part's task at a stage."""
    if order.hard and order.window:
        yield TimeLimit(delivered, order.window[1], order, "window")
    for part in parts_of(order):
        if part.shelf_life is not None:
            stage = fresh_stage(part)
            fresh = fresh_since(part) if stage is None else end_of(part, stage)
            yield TimeLimit(delivered, fresh + part.shelf_life, part, "shelf_life")


def trip_limits(
    state: State, vehicle: Vehicle, departs: Time, returns: Time
) -> Iterator[TimeLimit]:
    if vehicle.longest_trip is not None:
        yield TimeLimit(returns, departs + vehicle.longest_trip, vehicle, "longest_trip")
    if state.horizon is not None:
        yield TimeLimit(returns, state.horizon, state, "horizon")
    if vehicle.until is not None:
        yield TimeLimit(returns, vehicle.until, vehicle, "until")
