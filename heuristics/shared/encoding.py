"""Makes a `Problem` of a state. A part is what is prepared: an order, or one of its items."""

from collections.abc import Mapping
from math import isqrt
from typing import Any

import numpy as np

from dofp_opt.compiling import Array
from dofp_opt.heuristics.shared.problem import ORDER, RESOURCE, TASK, VEHICLE, Problem
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.driving import driving_kinds, quickest_travel, travel_of, travel_rate
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import all_parts, fresh_since, fresh_stage, least_times, parts_of
from dofp_opt.model.setups import (
    by_setups,
    listed_setups,
    setup_matrix,
    setup_tables,
    setups_in_use,
)
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import back_by, load_measures

_MOST_SETUPS = 10_000**2  # entries, as many as the largest matrix of travel times has
# Of two orders with equal penalties, that of lower priority is left out. This only breaks the tie.
_PRIORITY_SHARE = 1e-9
_LATER_USE = 0.5  # the share of the trips still to come that a vehicle, once needed, is needed for
_MOST_TO_COME = 16  # trips: about a day's, for when nothing says how long the day is


def encode(state: State) -> Problem | None:
    """The state as arrays; None if an order that must be served has no vehicle or no resource.

    Raises InputError if too many classes have setups.
    """
    classes, setups = _classes_and_setups(state)
    demands, pickups, capacities = _loads(state)
    resources = _resources(state, classes)
    profiles, drives = _profiles(state)
    vehicles = _vehicles(state, capacities, profiles)
    orders, tasks, durations = _orders_and_tasks(state, classes, resources)
    orders["demand"] = demands[:, 0]
    access = _access(state, np.maximum(demands, pickups), capacities)
    access[tasks["order"][1:][~durations[1:].any(axis=1)]] = False
    if len(hopeless := 1 + np.flatnonzero(~access[1:].any(axis=1))):
        if not orders["optional"][hopeless].all():
            return None
        orders["first_task"][hopeless] = 1
        orders["last_task"][hopeless] = 0
    limits_trips = bool((vehicles["longest"] < NEVER).any())
    has_fixed_costs = bool(vehicles["fixed_cost"].any())
    has_shifts = any(unit.until is not None for unit in state.vehicles)
    drive_alike = len(driving_kinds(state)) == 1
    more = slice(0 if pickups.any() else 1, None)
    tables = setup_tables(state, state.resources)
    return Problem(
        orders=orders,
        tasks=tasks,
        resources=resources,
        vehicles=vehicles,
        drives=drives,
        travel=_read_only(quickest_travel(state)),
        emissions=(state.emissions or state.travel).array,
        setups=setups,
        durations=durations,
        access=access,
        more_demand=demands[:, more].copy(),
        more_pickup=pickups[:, more].copy(),
        more_capacity=capacities[:, more].copy(),
        halt=np.zeros(1, np.bool_),
        travel_weight=float(vehicles["travel_weight"].max(initial=0)),
        duration_weight=float(state.costs.duration),
        emission_weight=float(state.costs.emissions),
        time=state.time,
        cutoff=_moment(state, state.cutoff),
        stages=int(tasks["stage"].max()) + 1,
        bottleneck=_bottleneck(tasks, resources),
        emits=state.emissions is not None,
        perishable=bool((orders["shelf_life"][1:] < NEVER).any()),
        batched=bool((resources["batch_size"] > 1).any()),
        has_items=any(order.items for order in state.orders),
        has_setups=any(any(listed_setups(table, [*classes], [*classes])) for table in tables),
        waits=bool((orders["aim"] > 0).any()),
        restricted=not access[1:].all(),
        optional=bool(orders["optional"].any()),
        has_fixed_costs=has_fixed_costs,
        minds_duration=limits_trips or state.costs.duration > 0,
        has_fleet_rules=limits_trips or has_fixed_costs or has_shifts or not drive_alike,
    )


def task_parts(state: State) -> list[tuple[Order, int]]:
    """The part and the stage of each task, from number 1 on."""
    return [(part, stage) for part in all_parts(state.orders) for stage in part.open_stages]


def shelf_lives_left(tasks: Array, orders: int) -> Array:
    """The `shelf_life` of each of so many rows of orders."""
    left = np.full(orders, NEVER)
    left[0] = 0
    perishable = tasks[1:][tasks["shelf_life"][1:] < NEVER]
    np.minimum.at(left, perishable["order"], perishable["shelf_life"] - perishable["tail"])
    return left


def spread_fixed_costs(problem: Problem) -> None:
    """For a decision in a day: leaves each vehicle the share of its cost that today's trips bear.

    It will serve later orders too. At its full cost, no single order would ever be worth it.
    """
    vehicles = problem.vehicles
    places = problem.orders["location"][1:]
    trip = max(1.0, float((problem.travel[0, places] + problem.travel[places, 0]).mean()))
    trips_to_come = np.clip(np.minimum(vehicles["until"], problem.cutoff) / trip, 0, _MOST_TO_COME)
    vehicles["fixed_cost"] /= 1 + _LATER_USE * trips_to_come


def _limit(amount: int | None) -> int:
    return NEVER if amount is None else amount


def _moment(state: State, time: int | None) -> int:
    return NEVER if time is None else time - state.time


def _read_only(array: Array) -> Array:
    """Like a state's own matrices, since Numba would compile anew for any other."""
    array.flags.writeable = False
    return array


def _profiles(state: State) -> tuple[list[str | None], Array]:
    """The names of those in use, and the problem's `drives`."""
    legs = {unit.profile: travel_of(state, unit).array for unit, *_ in driving_kinds(state)}
    first, *others = legs.values()
    return list(legs), _read_only(np.stack([first, *others]) if others else first[None])


def _loads(state: State) -> tuple[Array, Array, Array]:
    """Demands and pickups, of shape (orders + 1, measures); capacities: (vehicles, measures)."""
    measures = load_measures(state)
    demands = np.array([[0, *measure.demands] for measure in measures], np.int64).T
    pickups = np.array([[0, *measure.pickups] for measure in measures], np.int64).T
    return demands, pickups, np.array([measure.capacities for measure in measures], np.int64).T


def _resources(state: State, classes: dict[str | None, int]) -> Array:
    groups = enumerate(by_setups(state.resources))
    tables = {unit.id: number for number, group in groups for unit in group}
    rows = [
        (
            *(unit.stage, unit.free_at - state.time, classes[unit.last_class], unit.batch_size),
            *(_limit(unit.room), tables[unit.id], _moment(state, unit.until)),
        )
        for unit in state.resources
    ]
    return np.array(rows, RESOURCE)


def _vehicles(state: State, capacities: Array, profiles: list[str | None]) -> Array:
    before = {real_name(unit): number for number, unit in enumerate(state.vehicles)}
    owners = dict(before)
    rows = []
    for number, unit in enumerate(state.vehicles):
        travel_weight = travel_rate(state, unit) + state.costs.duration
        rows.append(
            (
                *(max(unit.free_at - state.time, -unit.loading), capacities[number, 0]),
                *(_limit(unit.emission_budget), _moment(state, back_by(state, unit))),
                *(unit.loading, _limit(unit.longest_trip)),
                *(profiles.index(unit.profile), unit.parking, travel_weight),
                *(unit.fixed_cost, before[real_name(unit)], owners[real_name(unit)]),
            )
        )
        before[real_name(unit)] = number
    return np.array(rows, VEHICLE)


def _classes_and_setups(state: State) -> tuple[dict[str | None, int], Array]:
    """Numbers first the classes that a setup leads to, then those that one leads from."""
    tables = setup_tables(state, state.resources)
    in_use = [setups_in_use(state, table) for table in tables]
    rows = [row for setups in in_use for row in setups.values()]
    afters = list(dict.fromkeys(after for row in rows for after in row))
    befores = list(dict.fromkeys([*afters, *(before for setups in in_use for before in setups)]))
    if len(tables) * len(befores) * len(afters) > _MOST_SETUPS:
        raise InputError(
            f"setups: {len(befores):,} of the classes in use have setups, and the heuristics can "
            f"hold those of {isqrt(_MOST_SETUPS // len(tables)):,}; "
            "give orders that set up alike the same class"
        )
    names = [*befores, *(part.class_ for part in all_parts(state.orders))]
    names += [resource.last_class for resource in state.resources]
    classes = {name: class_ for class_, name in enumerate(dict.fromkeys(names))}
    matrices = [setup_matrix(table, [*befores, None], [*afters, None]) for table in tables]
    return classes, np.stack(matrices) if len(matrices) > 1 else matrices[0][None]


def _orders_and_tasks(
    state: State, classes: dict[str | None, int], resources: Array
) -> tuple[Array, Array, Array]:
    """The problem's `orders`, `tasks` and `durations`."""
    order_rows: list[Any] = np.zeros(1, ORDER).tolist()
    task_rows: list[Any] = np.zeros(1, TASK).tolist()
    named = {}
    longest_loading = max((unit.loading for unit in state.vehicles), default=0)
    for index, order in enumerate(state.orders, start=1):
        first = len(task_rows)
        release = prepared = -longest_loading
        deadline = NEVER
        for part in parts_of(order):
            stages = part.open_stages
            ready = max(0, part.ready_at - state.time) if stages else part.ready_at - state.time
            times = least_times(part)
            fresh = None if part.shelf_life is None else fresh_stage(part)
            if part.shelf_life is not None and fresh is None:
                deadline = min(deadline, fresh_since(part) - state.time + part.shelf_life)
            for stage in stages:
                if isinstance(entry := part.processing[stage], Mapping):
                    named[len(task_rows)] = entry
                row = index, stage, classes[part.class_], part.size, times[stage]
                shelf_life = part.shelf_life if stage == fresh else NEVER
                tail = sum(times[stage + 1 :])
                task_rows.append((*row, tail, ready, shelf_life, 0, stage > stages[0]))
            release = max(release, ready)
            prepared = max(prepared, ready + sum(times[part.stages_started :]))
        span = (first, len(task_rows) - 1) if len(task_rows) > first else (1, 0)
        preparation = release, *span, prepared - release
        order_rows.append(_order_row(state, order, preparation, deadline))
    orders = np.array(order_rows, ORDER)
    tasks = np.array(task_rows, TASK)
    orders["shelf_life"] = shelf_lives_left(tasks, len(orders))
    _link_siblings(tasks)
    durations = tasks["shortest"][:, None] * (tasks["stage"][:, None] == resources["stage"])
    for task, entry in named.items():
        durations[task] = [entry.get(resource.id, 0) for resource in state.resources]
    durations[tasks["size"][:, None] > resources["room"]] = 0
    return orders, tasks, np.ascontiguousarray(durations)


def _link_siblings(tasks: Array) -> None:
    ranked = np.lexsort((tasks["stage"], tasks["order"]))
    same = (np.diff(tasks["order"][ranked]) == 0) & (np.diff(tasks["stage"][ranked]) == 0)
    tasks["sibling"][ranked[:-1]] = ranked[1:] * same


def _order_row(
    state: State, order: Order, preparation: tuple[int, ...], deadline: int
) -> tuple[float, ...]:
    """The fields of ORDER in turn, but for the demand and the shelf life.

    `preparation` has those from `release` to `work`. Shelf lives that have begun set a `deadline`.
    """
    now = state.time
    opens, closes = (order.window[0] - now, order.window[1] - now) if order.window else (0, NEVER)
    hard = order.hard and order.window is not None
    soft = order.priority if order.window and not hard else 0
    early_rate = soft * state.costs.earliness
    late_rate = soft * state.costs.lateness
    if hard:
        deadline = min(deadline, closes)
    tie_break = _PRIORITY_SHARE * order.priority / (1 + order.priority)
    return (
        *(order.location, 0, order.service, order.placed_at - now, *preparation, NEVER),
        *(opens, closes, opens if early_rate else 0, opens if hard else 0, deadline),
        *(early_rate, late_rate),
        *(order.penalty is not None, (order.penalty or 0) * (1 + tie_break)),
        *(0.0, 0, 0, NEVER),
    )


def _access(state: State, demands: Array, capacities: Array) -> Array:
    access = np.ones((len(demands), len(capacities)), bool)
    for demand, capacity in zip(demands.T, capacities.T, strict=True):
        access &= demand[:, None] <= capacity
    for index, order in enumerate(state.orders, start=1):
        if order.vehicles is not None:
            access[index] &= np.array([order.may_ride(unit) for unit in state.vehicles], bool)
    return access


def _bottleneck(tasks: Array, resources: Array) -> int:
    """The stage with the most work for each of its resources."""
    work = np.bincount(tasks["stage"], tasks["shortest"])
    counts = np.bincount(resources["stage"], minlength=len(work))[: len(work)]
    return int(np.argmax(work / np.maximum(counts, 1)))
