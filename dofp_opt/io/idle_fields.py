"""Warns of fields of a JSON state that can have no effect, as their partner is missing.

Such a state is lawful, and a program may well write one. But where a person forgot the partner, its
optimum is that of another problem.
"""

from collections.abc import Iterator

from dofp_opt.model import Item, Order, State


def idle_fields(state: State) -> list[str]:
    """One line for each kind, which names the first such field."""
    first: dict[str, str] = {}
    for place, reason in _idle(state):
        first.setdefault(reason, place)
    return [f"{place} has no effect, as {reason}" for reason, place in first.items()]


def _idle(state: State) -> Iterator[tuple[str, str]]:
    chosen = {vehicle.profile for vehicle in state.vehicles}
    for name in state.profiles:
        if name not in chosen:
            yield f"profiles.{name}", "no vehicle has it as its profile"
    has_room = any(resource.room is not None for resource in state.resources)
    has_capacity = any(vehicle.capacity is not None for vehicle in state.vehicles)
    for index, order in enumerate(state.orders):
        if order.pickup and not has_capacity:
            yield f"orders[{index}].pickup", "no vehicle has a capacity"
        yield from _of_a_part(f"orders[{index}]", order, has_room)
        for at, item in enumerate(order.items):
            yield from _of_a_part(f"orders[{index}].items[{at}]", item, has_room)


def _of_a_part(place: str, part: Order | Item, has_room: bool) -> Iterator[tuple[str, str]]:
    if part.size != 1 and not has_room:
        yield f"{place}.size", "no resource has a room"
    for field in ("fresh_from", "fresh_at"):
        if getattr(part, field) is not None and part.shelf_life is None:
            yield f"{place}.{field}", "there is no shelf_life"
    last = len(part.processing) if part.fresh_from is None else part.fresh_from + 1
    if part.fresh_at is not None and any(part.processing[part.stages_started : last]):
        yield f"{place}.fresh_at", "the stage that the shelf life counts from has not begun"
