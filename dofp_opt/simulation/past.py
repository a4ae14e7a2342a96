"""Cuts a day's plan at the present: into what has begun, and the state that is left to plan."""

from dofp_opt.model import InputError, Plan, State, Task, Unserved, check
from dofp_opt.model.checker import Violation
from dofp_opt.model.parts import all_parts
from dofp_opt.model.transition import transition, without_orders
from dofp_opt.simulation.changes import valid_time


def present_of(state: State, now: int | str) -> int:
    """Text is read as the state's clock shows times."""
    if isinstance(now, str):
        time = state.clock.read(now, state.time) if state.clock else None
        if time is None and not now.strip().removeprefix("-").isdecimal():
            raise InputError(f"now: {now!r} is not a time such as {state.show(state.time)}")
        now = int(now) if time is None else time
    return max(valid_time(now), state.time)


def split_at(state: State, plan: Plan, now: int) -> tuple[Plan, State]:
    """The state has the rest of the plan as `standing`, as far as that names what it has.

    Raises InputError if the day, as it is now known, contradicts what has begun.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"plan: must be a Plan, not {type(plan).__name__}")
    known = {order.id for order in state.orders}
    begun = [task for task in plan.tasks if task.start < now]
    trips = tuple(trip for trip in plan.trips if trip.departs < now and trip.stops)
    left = {stop.order for trip in trips for stop in trip.stops}
    for trip in trips:
        for name in (stop.order for stop in trip.stops if stop.order not in known):
            raise InputError(
                f"order {name!r}: left with {trip.vehicle!r} at {state.show(trip.departs)}, but "
                "the state no longer has it; keep orders that have left in the day's file"
            )
    past = Plan(tasks=tuple(task for task in begun if task.order in known), trips=trips)
    broken = [v for v in check(state, past).violations if v.time is not None or v.order in left]
    if broken:
        lines = "\n".join(_in_words(state, violation) for violation in broken)
        raise InputError(f"the state contradicts what began before {state.show(now)}:\n{lines}")

    rest, _ = transition(state.replace(standing=past), now)
    cancelled = tuple(
        Unserved(order=order.id, reason=f"cancelled at {state.show(time)}", cancelled=True)
        for order in rest.orders
        if (time := order.cancelled_at) is not None and time <= now
    )
    gone = [task for task in begun if task.order not in known]
    rest = _busy_with(rest, gone, plan).replace(standing=_still_to_come(rest, plan))
    notes = [
        f"Order {name!r} is gone from the state. The work that was begun on it is left out here."
        for name in dict.fromkeys(task.order for task in gone)
    ]
    rest = without_orders(rest, {entry.order for entry in cancelled})
    return past.replace(unserved=cancelled, notes=notes), rest


def _in_words(state: State, violation: Violation) -> str:
    if violation.time is None or state.clock is None:
        return str(violation)
    return f"{violation} (this is at {state.show(violation.time)})"


def _still_to_come(rest: State, plan: Plan) -> Plan:
    orders = {order.id for order in rest.orders}
    vehicles = {unit.id for unit in rest.vehicles}
    trips = (
        trip.replace(stops=[stop for stop in trip.stops if stop.order in orders])
        for trip in plan.trips
        if trip.departs >= rest.time and trip.vehicle in vehicles
    )
    return Plan(
        tasks=tuple(t for t in plan.tasks if t.start >= rest.time and t.order in orders),
        trips=tuple(trip for trip in trips if trip.stops),
        unserved=tuple(entry for entry in plan.unserved if entry.order in orders),
    )


def _busy_with(rest: State, gone: list[Task], plan: Plan) -> State:
    """Nothing says any more how long the task of an order that is gone takes.

    So it is taken to last as long as the resource's longest open one, or up to its next batch.
    """
    resources = {unit.id: unit for unit in rest.resources}
    for task in gone:
        if (unit := resources.get(task.resource)) is None:
            continue
        longest = max((part.time_on(unit) or 0 for part in all_parts(rest.orders)), default=0)
        later = (t.start for t in plan.tasks if t.resource == unit.id and t.start > task.start)
        end = min([task.start + longest, *later])
        resources[unit.id] = unit.replace(free_at=max(unit.free_at, end))
    return rest.replace(resources=tuple(resources.values()))
