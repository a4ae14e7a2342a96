"""The hard limits of a state as one list, each with its owner and in words.

Whatever has to name limits reads them here: the checker, to tell whether an order may be turned
down; a dispatcher, to say why it was; and the search for a conflict in an infeasible state.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from dofp_opt.model.load import fits, written
from dofp_opt.model.order import Order
from dofp_opt.model.parts import fresh_since, fresh_stage, item_of, parts_of
from dofp_opt.model.state import State, may_carry
from dofp_opt.model.units import Resource, Vehicle


@dataclass(frozen=True)
class Limit:
    """Setting `field` of its owner to `lifted` takes it away.

    A limit that `can_run_out` may keep an order out for good. Any other only makes it wait, or
    narrows its choice of vehicles.
    """

    owners: Literal["orders", "resources", "vehicles", "state"]
    owner: str
    field: str
    lifted: Any
    text: str
    can_run_out: bool = True


def limits_of(state: State) -> Iterator[Limit]:
    for order in state.orders:
        yield from _of_order(state, order)
    for resource in state.resources:
        yield from _of_resource(state, resource)
    for vehicle in state.vehicles:
        yield from _of_vehicle(state, vehicle)
    yield from _of_day(state)


def limits_on(state: State, order: Order) -> list[Limit]:
    """The limits that can keep this order out of a plan.

    Those of resources and of vehicles count only if each one that could take the order has some.
    """
    choices = [[_of_vehicle(state, unit) for unit in state.vehicles if may_carry(unit, [order])]]
    for part in parts_of(order):
        for stage in part.open_stages:
            able = (unit for unit in state.resources if unit.stage == stage and part.time_on(unit))
            choices.append([_of_resource(state, unit) for unit in able])
    found = [*_running_out(_of_order(state, order)), *_of_day(state)]
    for choice in choices:
        if all(by_unit := [_running_out(limits) for limits in choice]):
            found += [limit for limits in by_unit for limit in limits]
    return found


def missing_means(state: State, order: Order) -> str | None:
    """Why no vehicle, or no resource, could ever take the order; None if some could."""
    if not any(order.may_ride(vehicle) for vehicle in state.vehicles):
        return "no vehicle may carry it"
    if not any(may_carry(vehicle, [order]) for vehicle in state.vehicles):
        load = f"demand of {written(order.demand)}"
        if order.pickup:
            load += f", or its pickup of {written(order.pickup)},"
        return f"its {load} is over the capacity of each vehicle that it may use"
    for part in parts_of(order):
        for stage in part.open_stages:
            if not any(unit.stage == stage and part.time_on(unit) for unit in state.resources):
                item = f" for item {item_of(part)!r}" if order.items else ""
                return f"no resource may do its stage {stage}{item}"
    return None


def can_always_be_served(state: State, order: Order) -> bool:
    """Whether the order can be added at the end of any plan."""
    return not missing_means(state, order) and not limits_on(state, order)


def _running_out(limits: Iterator[Limit]) -> list[Limit]:
    return [limit for limit in limits if limit.can_run_out]


def _of_order(state: State, order: Order) -> Iterator[Limit]:
    def limit(field: str, lifted: Any, text: str, can_run_out: bool = True) -> Limit:
        return Limit("orders", order.id, field, lifted, f"order {order.id!r} {text}", can_run_out)

    if order.hard and order.window:
        opens, closes = map(state.show, order.window)
        yield limit("hard", False, f"has a hard window from {opens} to {closes}")
    lives = [_shelf_life(state, part) for part in parts_of(order) if part.shelf_life is not None]
    if lives and order.items:
        lasting = tuple(
            item.model_copy(update={"shelf_life": None, "meta": None}) for item in order.items
        )
        yield limit("items", lasting, f"has {' and '.join(lives)}")
    elif lives:
        yield limit("shelf_life", None, f"has {lives[0]}")
    if not fits(order.pickup, 0):
        yield limit("pickup", 0, f"has a pickup of {written(order.pickup)}", can_run_out=False)
    if order.vehicles is not None:
        names = ", ".join(map(repr, order.vehicles))
        yield limit("vehicles", None, f"may ride only on {names}", can_run_out=False)


def _shelf_life(state: State, part: Order) -> str:
    text = f"a shelf life of {part.shelf_life}"
    if item_of(part):
        text += f" for item {item_of(part)!r}"
    return (
        text if fresh_stage(part) is not None else f"{text}, from {state.show(fresh_since(part))}"
    )


def _of_resource(state: State, resource: Resource) -> Iterator[Limit]:
    if resource.until is not None:
        text = f"resource {resource.id!r} ends its shift at {state.show(resource.until)}"
        yield Limit("resources", resource.id, "until", None, text)
    if resource.room is not None:
        text = f"resource {resource.id!r} has room for {resource.room}"
        yield Limit("resources", resource.id, "room", None, text, can_run_out=False)


def _of_vehicle(state: State, vehicle: Vehicle) -> Iterator[Limit]:
    def limit(field: str, lifted: Any, text: str, can_run_out: bool = True) -> Limit:
        subject = f"vehicle {vehicle.id!r}"
        return Limit("vehicles", vehicle.id, field, lifted, f"{subject} {text}", can_run_out)

    if vehicle.capacity is not None:
        text = f"has a capacity of {written(vehicle.capacity)}"
        yield limit("capacity", None, text, can_run_out=False)
    if vehicle.most_stops is not None:
        text = f"makes at most {vehicle.most_stops} stop(s) on a trip"
        yield limit("most_stops", None, text, can_run_out=False)
    if vehicle.emission_budget is not None and state.emissions:
        yield limit("emission_budget", None, f"has an emission budget of {vehicle.emission_budget}")
    if vehicle.free_at > state.time:
        text = f"is away until {state.show(vehicle.free_at)}"
        yield limit("free_at", state.time, text, can_run_out=False)
    if vehicle.loading:
        yield limit("loading", 0, f"takes {vehicle.loading} to load", can_run_out=False)
    if vehicle.parking:
        yield limit("parking", 0, f"takes {vehicle.parking} to park", can_run_out=False)
    if vehicle.until is not None:
        yield limit("until", None, f"ends its shift at {state.show(vehicle.until)}")
    if vehicle.longest_trip is not None:
        yield limit("longest_trip", None, f"makes no trip longer than {vehicle.longest_trip}")


def _of_day(state: State) -> Iterator[Limit]:
    if state.horizon is not None:
        text = f"every trip must be back by the horizon, {state.show(state.horizon)}"
        yield Limit("state", "", "horizon", None, text)
