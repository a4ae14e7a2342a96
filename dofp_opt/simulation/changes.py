"""What each live change does to a state, before anything is planned anew.

Every function raises InputError for a wrong change, and names the argument and the cause.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import numpy as np
from pydantic import TypeAdapter, ValidationError

from dofp_opt.io.sheets.places.earth import kilometres_from_first
from dofp_opt.model import InputError, Matrix, Order, Plan, Resource, State, Vehicle
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Number, Time, whole
from dofp_opt.model.parts import parts_of
from dofp_opt.model.shifts import real_name
from dofp_opt.model.speed import distances, rounded
from dofp_opt.model.transition import without_orders

Units = Literal["resources", "vehicles"]
Legs = tuple[Sequence[int], Sequence[int]]

_NEVER_AMENDED = {"id", "placed_at", "stages_started", "cancelled_at"}
_FIXED_ONCE_BEGUN = {"ready_at", "class_", "size", "fresh_from", "fresh_at", "items", "penalty"}
_TIME = TypeAdapter(Time)
_POINT = TypeAdapter(tuple[Number, Number])


@contextmanager
def blaming(subject: str) -> Iterator[None]:
    """Turns a wrong value into an InputError about this subject."""
    try:
        yield
    except InputError:
        raise
    except ValidationError as error:
        [first, *_] = error.errors()
        place = [str(first["loc"][0])] if first["loc"] and isinstance(first["loc"][0], str) else []
        cause = first["msg"].removeprefix("Value error, ")
        raise InputError(": ".join(filter(None, [subject, *place, cause]))) from None
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{subject}: {error}") from None


def valid_time(time: object) -> int:
    with blaming("time"):
        return _TIME.validate_python(time)


def with_new_orders(state: State, orders: Sequence[Order], used: Collection[str]) -> State:
    for order in orders:
        if not isinstance(order, Order):
            raise InputError(f"order: must be an Order, not {type(order).__name__}")
        if order.id in used:
            raise InputError(
                f"order {order.id!r}: this id has been used before; "
                "if the order left and was not handed over, say so with not_delivered"
            )
        if order.cancelled_at is not None:
            raise InputError(f"order {order.id!r}: cancelled_at is for a replay; call cancel")
        if order.placed_at > state.time:
            raise InputError(
                f"order {order.id!r}: is placed at {order.placed_at}, "
                f"but it is {state.time} now; advance the clock first"
            )
    with blaming(""):
        return state.replace(orders=(*state.orders, *orders))


def open_order(state: State, name: str, used: Collection[str]) -> Order:
    orders = {order.id: order for order in state.orders}
    if isinstance(name, str) and name in used and name not in orders:
        raise InputError(f"order {name!r}: is no longer open: it has left, or is unserved")
    require_known("order", name, orders)
    return orders[name]


def amended(state: State, order: Order, changes: dict[str, Any], has_begun: bool) -> Order:
    """The order with these fields changed."""
    subject = f"order {order.id!r}"
    for field in changes:
        if field in _NEVER_AMENDED or (has_begun and field in _FIXED_ONCE_BEGUN):
            reason = "" if field in _NEVER_AMENDED else " once work on the order has begun"
            raise InputError(f"{subject}: {field}: cannot be changed{reason}")
    with blaming(subject):
        changed = order.replace(**changes)
        state.replace(orders=[changed if other is order else other for other in state.orders])
    for part, new in zip(parts_of(order), parts_of(changed), strict=False):
        begun = slice(part.stages_started if has_begun else 0)
        if part.processing[begun] != new.processing[begun]:
            raise InputError(
                f"{subject}: processing: a stage that has begun cannot be changed; "
                "say when it ends with task_ends"
            )
    return changed


def shifts_named(state: State, units: Units, name: str) -> list[Any]:
    """The unit with this id, or else all shifts of the real one with this name."""
    fleet = getattr(state, units)
    known = dict.fromkeys([*(unit.id for unit in fleet), *map(real_name, fleet)])
    require_known(units.removesuffix("s"), name, known)
    return [unit for unit in fleet if unit.id == name] or [u for u in fleet if u.shift_of == name]


def with_unit_lost(state: State, units: Units, name: str) -> tuple[State, list[Order]]:
    """Its shift is over. The orders that were planned on it come apart, to be planned anew."""
    shifts = shifts_named(state, units, name)
    ids = {unit.id for unit in shifts}
    plan = state.standing or Plan()
    names = {task.order for task in plan.tasks if task.resource in ids}
    if units == "vehicles":
        names = {stop.order for trip in plan.trips if trip.vehicle in ids for stop in trip.stops}
    rest = without_orders(state, names)
    for unit in shifts:
        until = state.time - 1 if unit.until is None else min(unit.until, state.time - 1)
        rest = with_unit(rest, units, unit.replace(until=until))
    return rest, [order for order in state.orders if order.id in names]


def with_unit_gained(state: State, units: Units, unit: Resource | Vehicle, done: Plan) -> State:
    """One that has the id of a unit whose shift is over takes its place."""
    kind = Vehicle if units == "vehicles" else Resource
    subject = kind.__name__.lower()
    if not isinstance(unit, kind):
        raise InputError(f"{subject}: must be a {kind.__name__}, not {type(unit).__name__}")
    subject = f"{subject} {unit.id!r}"
    known = {other.id: other for other in getattr(state, units)}
    changes: dict[str, Any] = {"free_at": max(unit.free_at, state.time)}
    if before := known.get(unit.id):
        if before.until is None or before.until >= state.time:
            raise InputError(f"{subject}: this id is in use")
        changes["free_at"] = max(changes["free_at"], before.free_at)
    if isinstance(unit, Vehicle):
        used = {real_name(known[trip.vehicle]) for trip in done.trips}
        changes["fixed_cost"] = 0 if real_name(unit) in used else unit.fixed_cost
    with blaming(subject):
        return with_unit(state, units, unit.replace(**changes))


def with_unit(state: State, units: Units, unit: Resource | Vehicle) -> State:
    known = {other.id: other for other in getattr(state, units)} | {unit.id: unit}
    return state.replace(**{units: tuple(known.values())})


def with_location(
    state: State, travel: Legs, emissions: Legs | None, profiles: Mapping[str, Legs] | None
) -> State:
    """Nothing says where it lies, so the state loses its coordinates."""
    if (emissions is None) != (state.emissions is None):
        raise InputError("emissions: must be given if, and only if, the state has them")
    profiles = {} if profiles is None else profiles
    if not isinstance(profiles, Mapping) or set(profiles) != set(state.profiles):
        raise InputError(
            f"profiles: must have legs for just those of the state: {[*state.profiles]}"
        )
    changes: dict[str, Any] = {"coordinates": None, "speed": None}
    changes["travel"] = _grown(state.travel, travel, "travel")
    changes["profiles"] = {
        name: _grown(state.profiles[name], legs, f"profiles.{name}")
        for name, legs in profiles.items()
    }
    if state.emissions and emissions:
        changes["emissions"] = _grown(state.emissions, emissions, "emissions")
    return state.replace(**changes)


def with_place(state: State, on_plane: tuple[Any, Any], on_earth: tuple[Any, Any]) -> State:
    """One of the points is given, as x and y or as longitude and latitude."""
    speed = state.speed
    known = state.coordinates
    if speed is None or known is None:
        raise InputError("place: the state has no speed; give the legs to add_location")
    if (on_plane == (None, None)) == (on_earth == (None, None)):
        raise InputError("place: needs either x and y, or latitude and longitude")
    with blaming("place"):
        point = _POINT.validate_python(on_earth if on_plane == (None, None) else on_plane)
    if on_plane == (None, None):
        if speed.origin is None:
            raise InputError("place: the state's places lie on a plane; give x and y")
        if abs(point[0]) > 180 or abs(point[1]) > 90:
            raise InputError("place: a latitude is within ±90, and a longitude within ±180")
        point = tuple(kilometres_from_first(np.array([speed.origin, point]))[1].tolist())
    lengths = distances(point, known, speed.metric)

    def legs_at(distance: float) -> Legs:
        times = rounded(lengths / distance, speed.rounding).clip(speed.least).tolist()
        return times, times

    if unknown := [name for name in state.profiles if name not in speed.profiles]:
        raise InputError(
            f"place: profile {unknown[0]!r} has no speed; give the legs to add_location"
        )
    profiles = {name: legs_at(speed.profiles[name]) for name in state.profiles}
    emitted = None
    if state.emissions:
        if speed.emissions is None:
            raise InputError("place: its emissions are not known; give the legs to add_location")
        legs = rounded(lengths * speed.emissions, speed.rounding).tolist()
        emitted = legs, legs
    grown = with_location(state, legs_at(speed.distance), emitted, profiles)
    return grown.replace(coordinates=(*known, point), speed=speed)


def _grown(matrix: Matrix, legs: Legs, field: str) -> Matrix:
    size = len(matrix)
    with blaming(field):
        outward, inward = ([whole(figure) for figure in side] for side in legs)
        if len(outward) != size or len(inward) != size:
            raise ValueError(f"needs {size} figures each way, one for each known location")
        grown = np.pad(matrix.array, (0, 1))
        grown[size, :size] = outward
        grown[:size, size] = inward
        return Matrix(grown)
