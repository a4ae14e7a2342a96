"""What differs between two plans for the same day, as those who carry them out would notice it."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeVar

from dofp_opt.model.limits import MAX_WEIGHT
from dofp_opt.model.parts import part_of
from dofp_opt.model.plan import Plan
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import State

_LEEWAY_MINUTES = 10  # Times are told to customers no more exactly than that.

Key = TypeVar("Key", str, tuple[str, int])  # an order; or a part and a stage


class Placing(NamedTuple):
    """Who hands an order over or does a task, and when."""

    unit: str  # a real vehicle or resource, whichever its shift
    time: int


def leeway(state: State) -> int:
    """A time that moves by no more counts as kept. Without a clock, a unit is a minute."""
    in_seconds = state.clock is not None and state.clock.step == "seconds"
    return _LEEWAY_MINUTES * (60 if in_seconds else 1)


def hand_overs(state: State, plan: Plan) -> dict[str, Placing]:
    """By order."""
    names = {unit.id: real_name(unit) for unit in state.vehicles}
    return {
        stop.order: Placing(names.get(trip.vehicle, trip.vehicle), stop.delivered)
        for trip in plan.trips
        for stop in trip.stops
    }


def count_changes(state: State, old: Plan, new: Plan) -> tuple[int, int]:
    """Of the orders in both plans, how many have another vehicle, and how many another time."""
    before = hand_overs(state, old)
    pairs = [(before[name], now) for name, now in hand_overs(state, new).items() if name in before]
    moved = sum(was.unit != now.unit for was, now in pairs)
    return moved, sum(abs(was.time - now.time) > leeway(state) for was, now in pairs)


def with_drops_priced(state: State, price: float) -> State:
    """To leave an announced order out changes both its vehicle and its time, at this price each."""
    announced = hand_overs(state, state.standing or Plan())
    orders = (
        order.replace(penalty=min(order.penalty + 2 * price, MAX_WEIGHT))
        if order.penalty is not None and order.id in announced
        else order
        for order in state.orders
    )
    return state.model_copy(update={"orders": tuple(orders)})


def change_lines(state: State, old: Plan, new: Plan) -> list[str]:
    """One for each vehicle, and then each resource, whose work differs at all."""
    drivers = _departures_said(state, old, new)
    for unit, texts in _said(state, hand_overs(state, old), hand_overs(state, new)).items():
        drivers[unit] += texts
    machines = _said(state, _tasks(state, old), _tasks(state, new))
    return [
        f"{unit}: {'; '.join(said[unit])}" for said in (drivers, machines) for unit in sorted(said)
    ]


def changes_for(unit: str, notes: Iterable[str]) -> list[str]:
    """What the `change_lines` among a plan's notes say to this real vehicle or resource."""
    own = (note.removeprefix(f"{unit}: ") for note in notes if note.startswith(f"{unit}: "))
    return [text for line in own for text in line.split("; ")]


def _departures_said(state: State, old: Plan, new: Plan) -> dict[str, list[str]]:
    """To the minute, as a driver who leaves at the old time may be late."""
    names = {unit.id: real_name(unit) for unit in state.vehicles}
    before, after = (
        {Placing(names.get(trip.vehicle, trip.vehicle), trip.departs) for trip in plan.trips}
        for plan in (old, new)
    )

    def times(unit: str, departures: set[Placing]) -> str:
        return " and ".join(state.show(at.time) for at in sorted(departures) if at.unit == unit)

    said: dict[str, list[str]] = defaultdict(list)
    for unit in {departure.unit for departure in before ^ after}:
        was = times(unit, before - after)
        now = times(unit, after - before)
        if was and now:
            said[unit].append(f"leaves at {now}, not {was}")
        else:
            said[unit].append(f"a new trip at {now}" if now else f"no trip at {was}")
    return said


def _said(
    state: State, before: dict[Key, Placing], after: dict[Key, Placing]
) -> dict[str, list[str]]:
    """By unit, in the order of time. Times that stay within the leeway are only counted."""
    said: dict[str, list[str]] = defaultdict(list)
    for placing, text in sorted(_differences(state, before, after)):
        said[placing.unit].append(text)
    slight = Counter(
        now.unit
        for key, now in after.items()
        if (was := before.get(key)) and was.unit == now.unit
        if 0 < abs(was.time - now.time) <= leeway(state)
    )
    for unit, count in slight.items():
        orders = "1 order moves" if count == 1 else f"{count} orders move"
        said[unit].append(f"{orders} by {_LEEWAY_MINUTES} minutes or less")
    return said


def _tasks(state: State, plan: Plan) -> dict[tuple[str, int], Placing]:
    """By part and stage."""
    resources = {unit.id: unit for unit in state.resources}
    return {
        (part_of(task), unit.stage): Placing(real_name(unit), task.start)
        for task in plan.tasks
        if (unit := resources.get(task.resource))
    }


def _differences(
    state: State, before: dict[Key, Placing], after: dict[Key, Placing]
) -> Iterator[tuple[Placing, str]]:
    """Whom each concerns and when, and the words for it."""
    for key in before | after:
        name = key if isinstance(key, str) else key[0]
        was = before.get(key)
        now = after.get(key)
        if was and now and was.unit == now.unit:
            if abs(was.time - now.time) > leeway(state):
                yield now, f"{name} at {state.show(now.time)}, not {state.show(was.time)}"
            continue
        if was:
            yield was, f"{name} goes to {now.unit}" if now else f"{name} is dropped"
        if now:
            origin = f"from {was.unit}" if was else "new"
            yield now, f"{name} at {state.show(now.time)}, {origin}"
