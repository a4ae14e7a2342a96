"""Cuts a day's plan at the present: into what has begun, and the state that is left to plan."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from dofp_opt.model import InputError, Order, Plan, State, Task, Trip, Unserved, check
from dofp_opt.model.checker import Violation
from dofp_opt.model.clock import DAY, SECONDS, with_times_shown
from dofp_opt.model.cost import time_early, time_late
from dofp_opt.model.parts import all_parts, item_of, part_of, parts_of
from dofp_opt.model.timeline import orders_by_id, parts_by_id
from dofp_opt.model.transition import transition, without_orders
from dofp_opt.simulation.changes import time_in

_MOST_NAMED = 5  # orders or broken rules in one error; a wrong file would fill the screen


class Cut(NamedTuple):
    """A day and its plan, at one moment."""

    past: Plan  # what has begun, the orders that are cancelled, and notes on what was assumed
    rest: State  # its `standing` is `announced`, as far as that names what the state has
    announced: Plan  # all of the plan that has not begun


def present_of(state: State, plan: Plan, now: int | str) -> int:
    """A time of day before the start is of the next night, if that is nearer to the plan."""
    time = time_in(state, now, "now")
    if time >= state.time or not (isinstance(now, str) and ":" in now and state.clock):
        return time
    next_day = time + DAY // SECONDS[state.clock.step]
    last = max((stop.delivered for trip in plan.trips for stop in trip.stops), default=state.time)
    return next_day if next_day - last < state.time - time else time


def cut_at(state: State, plan: Plan, now: int | str) -> Cut:
    """Raises InputError if the day, as it is now known, contradicts what has begun."""
    if not isinstance(plan, Plan):
        raise InputError(f"plan: must be a Plan, not {type(plan).__name__}")
    _require_same_origin(state, plan)
    now = present_of(state, plan, now)
    tasks, notes = _with_present_items(state, plan.tasks)
    parts = parts_by_id(state)
    begun = [task for task in tasks if task.start < now]
    gone = [task for task in begun if part_of(task) not in parts]
    past = Plan(
        tasks=tuple(task for task in begun if part_of(task) in parts),
        trips=tuple(trip for trip in plan.trips if trip.departs < now and trip.stops),
    )
    _require_possible(state, past, now)
    notes += [
        f"{name!r} is gone from the state. The work that was begun on it is left out of this plan."
        for name in dict.fromkeys(map(part_of, gone))
    ]

    announced = Plan(
        tasks=tuple(task for task in tasks if task.start >= now),
        trips=tuple(trip for trip in plan.trips if trip.departs >= now),
        unserved=plan.unserved,
    )
    rest, _ = transition(state.replace(standing=past), max(now, state.time))
    cancelled = tuple(
        Unserved(order=order.id, reason=f"cancelled at {state.show(time)}", cancelled=True)
        for order in rest.orders
        if (time := order.cancelled_at) is not None and time <= now
    )
    rest = without_orders(_busy_with(rest, gone, tasks), {entry.order for entry in cancelled})
    rest = rest.replace(standing=_known_part(rest, announced))
    return Cut(past.replace(unserved=cancelled, notes=notes), rest, announced)


def contradiction(state: State, now: int, broken: Sequence[Violation]) -> InputError:
    lines = [with_times_shown(str(violation), state.clock) for violation in broken]
    head = f"the state contradicts what began before {state.show(now)}:"
    return InputError("\n".join([head, *_first_few(lines)]))


def _first_few(words: Sequence[str]) -> list[str]:
    more = len(words) - _MOST_NAMED
    return [*words[:_MOST_NAMED], f"and {more} more"] if more > 0 else list(words)


def _require_same_origin(state: State, plan: Plan) -> None:
    """A sheet with dates counts time from the midnight before its first order, which may change.

    A plan does not say when its time 0 is. It gives itself away by missing each window by days.
    """
    if state.clock is None or state.clock.form != "timestamp":
        return
    day = DAY // SECONDS[state.clock.step]
    orders = orders_by_id(state)
    stops = [stop for trip in plan.trips for stop in trip.stops if stop.order in orders]
    misses = [
        time_late(order, stop.delivered) - time_early(order, stop.delivered)
        for stop in stops
        if (order := orders[stop.order]).window
    ]
    days = {round(miss / day) for miss in misses}
    if len(days) != 1 or not (off := days.pop()):
        return
    # Overdue orders miss their windows too, but could not have been served so much sooner.
    if all(s.delivered - off * day >= max(state.time, orders[s.order].ready_at) for s in stops):
        raise InputError(
            f"the plan's times seem to count from {state.show(-off * day)}, and the state's count "
            f"from {state.show(0)}; keep the day's first order in the sheet, or fix the day's "
            "beginning with a dated start under [times]"
        )


def _require_possible(state: State, past: Plan, now: int) -> None:
    known = orders_by_id(state)
    left = {stop.order: trip for trip in past.trips for stop in trip.stops}
    if missing := [name for name in left if name not in known]:
        name, *others = missing
        trip = left[name]
        likewise = f"; likewise {', '.join(_first_few([*map(repr, others)]))}" if others else ""
        raise InputError(
            f"order {name!r}: left with {trip.vehicle!r} at {state.show(trip.departs)}, but the "
            f"state no longer has it{likewise}. Keep each order that has left in the day's file, "
            "and neither skip it nor mark it as cancelled"
        )
    times = [*(task.start for task in past.tasks), *(trip.departs for trip in past.trips)]
    if (first := min(times, default=state.time)) < state.time:
        raise InputError(
            f"the plan begins at {state.show(first)}, and the state only at "
            f"{state.show(state.time)}; the state must be the whole day, and count time from the "
            "same moment and in the same steps as when the plan was made"
        )
    # A violation without a time is a task or a stop that is missing, as it may be until it leaves.
    violations = check(state, past).violations
    if broken := [found for found in violations if found.time is not None or found.order in left]:
        raise contradiction(state, now, broken)


def _with_present_items(state: State, tasks: Sequence[Task]) -> tuple[list[Task], list[str]]:
    """A sheet's order has items only while it has several rows, and rows come and go.

    Also returns a note for each guess that this takes.
    """
    orders = orders_by_id(state)
    whole = {task.order for task in tasks if task.item is None}
    firsts = {
        order.id: _first_item(state, order, tasks)
        for order in state.orders
        if order.items and order.id in whole
    }

    def renamed(task: Task) -> Task:
        order = orders.get(task.order)
        if task.item is None:
            return task.replace(item=firsts[task.order]) if task.order in firsts else task
        is_all_of_it = order is not None and not order.items and task.item == order.class_
        return task.replace(item=None) if is_all_of_it else task

    notes = [
        f"Order {name!r} has several items now. Its work so far is taken to be that of {item!r}."
        for name, item in firsts.items()
    ]
    return list(map(renamed, tasks)), notes


def _first_item(state: State, order: Order, tasks: Sequence[Task]) -> str | None:
    """The item that the order's tasks fit best, by their resources and by what shares a batch."""
    resources = {unit.id: unit for unit in state.resources}
    parts = parts_by_id(state)
    own = {(task.resource, task.start) for task in tasks if task.order == order.id}
    used = [resources[name] for name, _ in own if name in resources]
    mates = [part_of(task) for task in tasks if (task.resource, task.start) in own]
    classes = {parts[name].class_ for name in mates if name in parts}

    def fit(part: Order) -> tuple[bool, bool]:
        is_able = all(part.time_on(unit) for unit in used)
        return is_able and len(part.open_stages) == len(used), part.class_ in classes

    return item_of(max(parts_of(order), key=fit))


def _known_part(rest: State, plan: Plan) -> Plan:
    orders = orders_by_id(rest)
    parts = parts_by_id(rest)
    resources = {unit.id for unit in rest.resources}
    vehicles = {unit.id for unit in rest.vehicles}

    def known(trip: Trip) -> Trip:
        return trip.replace(stops=[stop for stop in trip.stops if stop.order in orders])

    return Plan(
        tasks=tuple(t for t in plan.tasks if part_of(t) in parts and t.resource in resources),
        trips=tuple(t for t in map(known, plan.trips) if t.stops and t.vehicle in vehicles),
        unserved=tuple(entry for entry in plan.unserved if entry.order in orders),
    )


def _busy_with(rest: State, gone: Iterable[Task], tasks: Sequence[Task]) -> State:
    """Nothing says any more how long the task of an order that is gone takes.

    So it is taken to last as long as the resource's longest open one, or up to its next batch.
    """
    resources = {unit.id: unit for unit in rest.resources}
    for task in gone:
        if (unit := resources.get(task.resource)) is None:
            continue
        longest = max((part.time_on(unit) or 0 for part in all_parts(rest.orders)), default=0)
        later = (t.start for t in tasks if t.resource == unit.id and t.start > task.start)
        end = min([task.start + longest, *later])
        resources[unit.id] = unit.replace(free_at=max(unit.free_at, end))
    return rest.replace(resources=tuple(resources.values()))
