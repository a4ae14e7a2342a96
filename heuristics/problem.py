"""A state as arrays. Times count from the state's own; orders and tasks are numbered from 1."""

from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, layout
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.setups import listed_setups, setup_matrix, setups_in_use

NEVER = 2**58
_MOST_SETUPS = 10_000**2  # entries, as many as the largest matrix of travel times has

# `opens` and `closes` are the window as given. `aim` is the time worth waiting for, `not_sooner`
# and `deadline` are hard. An order without open stages has its shelf life in its deadline.
ORDER = layout(
    "location demand service placed release first_task last_task work shelf_life "
    "opens closes aim not_sooner deadline",
    "early late",
)
# `tail` is the least time that the order's later stages take.
TASK = layout("order stage kind shortest tail")
RESOURCE = layout("stage free_at kind batch_size")
VEHICLE = layout("free_at capacity budget")


class Problem(NamedTuple):
    """`durations` is by task and resource, 0 where it may not; `access` by order and vehicle.

    Read `setups` through `setup_time`: its last row and column, all 0, stand for every further
    kind, so that classes without setups take no room. Another thread sets `stop[0]` to end the
    search, and every loop that can run for long looks at it.
    """

    orders: Array
    tasks: Array
    resources: Array
    vehicles: Array
    travel: Array
    emissions: Array
    setups: Array
    durations: Array
    access: Array
    stop: Array
    travel_weight: float
    emission_weight: float
    time: int
    horizon: int
    cutoff: int
    stages: int
    bottleneck: int
    emits: bool
    perishable: bool
    batched: bool
    has_setups: bool
    waits: bool
    restricted: bool


@inlined
def leg_cost(problem: Problem, origin: int, destination: int) -> float:
    cost = problem.travel_weight * problem.travel[origin, destination]
    if problem.emits:
        cost += problem.emission_weight * problem.emissions[origin, destination]
    return cost


@inlined
def setup_time(problem: Problem, before: int, after: int) -> int:
    """Between two kinds. Unsigned indices spare Numba's test for negative ones."""
    rows, columns = problem.setups.shape
    return problem.setups[np.uint64(min(before, rows - 1)), np.uint64(min(after, columns - 1))]


def setups_between(problem: Problem, befores: Array, afters: Array) -> Array:
    """`setup_time` from each of these kinds to each of those, for use outside kernels."""
    return problem.setups.take(befores, axis=0, mode="clip").take(afters, axis=1, mode="clip")


def encode(state: State) -> Problem | None:
    """None if some order has no vehicle or no resource at all.

    Raises InputError if too many classes have setups.
    """
    kinds, setups = _kinds_and_setups(state)
    resources = np.array(
        [
            (unit.stage, unit.free_at - state.time, kinds[unit.last_class], unit.batch_size)
            for unit in state.resources
        ],
        RESOURCE,
    )
    vehicles = np.array(
        [
            (max(0, unit.free_at - state.time), _limit(unit.capacity), _limit(unit.emission_budget))
            for unit in state.vehicles
        ],
        VEHICLE,
    )
    orders, tasks, durations = _orders_and_tasks(state, kinds, resources)
    access = _access(state, orders, vehicles)
    if not (access[1:].any(axis=1).all() and durations[1:].any(axis=1).all()):
        return None
    return Problem(
        orders=orders,
        tasks=tasks,
        resources=resources,
        vehicles=vehicles,
        travel=state.travel.array,
        emissions=(state.emissions or state.travel).array,
        setups=setups,
        durations=durations,
        access=access,
        stop=np.zeros(1, np.bool_),
        travel_weight=float(state.costs.travel),
        emission_weight=float(state.costs.emissions),
        time=state.time,
        horizon=NEVER if state.horizon is None else state.horizon - state.time,
        cutoff=NEVER if state.cutoff is None else state.cutoff - state.time,
        stages=int(tasks["stage"].max()) + 1,
        bottleneck=_bottleneck(tasks, resources),
        emits=state.emissions is not None,
        perishable=bool((orders["shelf_life"][1:] < NEVER).any()),
        batched=bool((resources["batch_size"] > 1).any()),
        has_setups=any(listed_setups(state, list(kinds), list(kinds))),
        waits=bool((orders["aim"] > 0).any()),
        restricted=not access[1:].all(),
    )


def _limit(amount: int | None) -> int:
    return NEVER if amount is None else amount


def _kinds_and_setups(state: State) -> tuple[dict[str | None, int], Array]:
    """Numbers first the classes that a setup leads to, then those that one leads from."""
    setups = setups_in_use(state)
    afters = list(dict.fromkeys(after for row in setups.values() for after in row))
    befores = list(dict.fromkeys([*afters, *setups]))
    if len(befores) * len(afters) > _MOST_SETUPS:
        raise InputError(
            f"setups: {len(befores):,} of the classes in use have setups, and the heuristics can "
            f"hold those of {isqrt(_MOST_SETUPS):,}; give orders that set up alike the same class"
        )
    names = [*befores, *(order.class_ for order in state.orders)]
    names += [resource.last_class for resource in state.resources]
    kinds = {name: kind for kind, name in enumerate(dict.fromkeys(names))}
    return kinds, setup_matrix(state, [*befores, None], [*afters, None])


def _orders_and_tasks(
    state: State, kinds: dict[str | None, int], resources: Array
) -> tuple[Array, Array, Array]:
    order_rows: list[Any] = np.zeros(1, ORDER).tolist()
    task_rows = [(0, 0, 0, 0, 0)]
    named = {}
    for index, order in enumerate(state.orders, start=1):
        entries = order.processing[order.stages_started :]
        times = [at if isinstance(at, int) else min(at.values(), default=0) for at in entries]
        first = len(task_rows)
        for step, entry in enumerate(entries):
            if not isinstance(entry, int):
                named[len(task_rows)] = entry
            stage = order.stages_started + step
            tail = sum(times[step + 1 :])
            task_rows.append((index, stage, kinds[order.class_], times[step], tail))
        span = (first, len(task_rows) - 1) if entries else (1, 0)
        order_rows.append(_order_row(state, order, span, sum(times)))
    tasks = np.array(task_rows, TASK)
    durations = tasks["shortest"][:, None] * (tasks["stage"][:, None] == resources["stage"])
    for task, entry in named.items():
        durations[task] = [entry.get(resource.id, 0) for resource in state.resources]
    return np.array(order_rows, ORDER), tasks, np.ascontiguousarray(durations)


def _order_row(state: State, order: Order, span: tuple[int, int], work: int) -> tuple[float, ...]:
    now = state.time
    opens, closes = (order.window[0] - now, order.window[1] - now) if order.window else (0, NEVER)
    hard = order.hard and order.window is not None
    soft = order.priority if order.window and not hard else 0
    early, late = soft * state.costs.earliness, soft * state.costs.lateness
    deadline = closes if hard else NEVER
    shelf_life = _limit(order.shelf_life)
    if order.shelf_life is not None and not span[1]:
        deadline, shelf_life = min(deadline, order.ready_at - now + shelf_life), NEVER
    return (
        *(order.location, order.demand, order.service),
        *(order.placed_at - now, max(0, order.ready_at - now), *span, work, shelf_life),
        *(opens, closes, opens if early else 0, opens if hard else 0, deadline),
        *(early, late),
    )


def _access(state: State, orders: Array, vehicles: Array) -> Array:
    access = orders["demand"][:, None] <= vehicles["capacity"]
    for index, order in enumerate(state.orders, start=1):
        if order.vehicles is not None:
            access[index] &= np.array([order.may_ride(unit) for unit in state.vehicles], bool)
    return access


def _bottleneck(tasks: Array, resources: Array) -> int:
    """The stage with the most work for each of its resources."""
    work = np.bincount(tasks["stage"], tasks["shortest"])
    hands = np.bincount(resources["stage"], minlength=len(work))[: len(work)]
    return int(np.argmax(work / np.maximum(hands, 1)))
