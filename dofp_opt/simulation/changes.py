"""What each live change does to a state, before anything is planned anew.

Every function raises InputError for a wrong change, and names the argument and the cause.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from dofp_opt.model import InputError, Order, Plan, Resource, State, Vehicle
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Time
from dofp_opt.model.parts import parts_of
from dofp_opt.model.shifts import overlap, real_name
from dofp_opt.model.transition import without_orders

Units = Literal["resources", "vehicles"]

_NEVER_AMENDED = {"id", "placed_at", "stages_started", "cancelled_at"}
_FIXED_ONCE_BEGUN = {"ready_at", "class_", "size", "fresh_from", "fresh_at", "items", "penalty"}
_TIME = TypeAdapter(Time)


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


def time_in(state: State, time: object, argument: str = "time") -> int:
    """Text is read as the state's clock shows times, or else as a number of its steps."""
    if isinstance(time, str):
        read = state.clock.read(time, state.time) if state.clock else None
        if read is None and not time.strip().removeprefix("-").isdecimal():
            raise InputError(f"{argument}: {time!r} is not a time such as {state.show(state.time)}")
        with blaming(argument):
            time = int(time) if read is None else read
    with blaming(argument):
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
        with_order(state, changed)
    for part, new in zip(parts_of(order), parts_of(changed), strict=False):
        begun = slice(min(part.stages_started, new.stages_started))
        if part.processing[begun] != new.processing[begun]:
            raise InputError(
                f"{subject}: processing: a stage that has begun cannot be changed; "
                "say when it ends with task_ends"
            )
    return changed


def with_order(state: State, order: Order) -> State:
    """In place of the one with its id."""
    return state.replace(orders=[order if old.id == order.id else old for old in state.orders])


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
    if shifts := [name for name, other in known.items() if other.shift_of == unit.id]:
        raise InputError(f"{subject}: has shifts; add one of those again, such as {shifts[-1]!r}")
    unit = unit.replace(free_at=max(unit.free_at, state.time))
    if before := known.get(unit.id):
        if before.until is None or before.until >= state.time:
            raise InputError(f"{subject}: this id is in use")
        free_at = max(unit.free_at, before.free_at)
        unit = unit.replace(free_at=free_at, shift_of=unit.shift_of or before.shift_of)
        for other in known.values():
            if other is not before and before.shift_of and overlap(unit, other, state.time):
                raise InputError(f"{subject}: would be on shift together with {other.id!r}")
    if isinstance(unit, Vehicle):
        used = {real_name(known[trip.vehicle]) for trip in done.trips}
        unit = unit.replace(fixed_cost=0) if real_name(unit) in used else unit
    with blaming(subject):
        return with_unit(state, units, unit)


def with_unit(state: State, units: Units, unit: Resource | Vehicle) -> State:
    known = {other.id: other for other in getattr(state, units)} | {unit.id: unit}
    return state.replace(**{units: tuple(known.values())})
