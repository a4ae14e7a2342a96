"""A state as arrays, which is the form that compiled searches can read. `encode` makes it.

Times count from the state's own, so 0 is now. Orders and tasks are numbered from 1, so that 0 can
mean "none"; row 0 of their arrays is all zeros, which makes order 0 stand for the facility.
Resources and vehicles are numbered from 0. A limit that the state does not set is NEVER.

Loading counts as the first part of a trip. So a search's departures are when loading begins, which
may be before now, and only `plans.plan_of` adds the loading to them.
"""

from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, record
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.limits import NEVER
from dofp_opt.model.setups import listed_setups, setup_matrix, setups_in_use
from dofp_opt.model.state import back_by, least_times, load_measures, payer_of

_MOST_SETUPS = 10_000**2  # entries, as many as the largest matrix of travel times has
# Of two orders with equal penalties, that of lower priority is left out. This only breaks the tie.
_PRIORITY_SHARE = 1e-9
_LATER_USE = 0.5  # the share of the trips still to come that a vehicle, once needed, is needed for
_MOST_TO_COME = 16  # trips: about a day's, for when nothing says how long the day is

ORDER = record(
    location=int,  # its row in the matrices
    demand=int,  # in the first measure of load
    service=int,  # the time spent at its stop
    placed_at=int,
    release=int,  # when its next task can start or, with none left, its trip
    first_task=int,  # its tasks have the numbers from this one to the next field's
    last_task=int,  # 0 if it has none left
    work=int,  # the least time that those tasks take together
    shelf_life=int,  # NEVER if it has no tasks left: then `deadline` covers it
    opens=int,  # its window, hard or soft; 0 without one
    closes=int,  # NEVER without a window
    aim=int,  # the time worth waiting for: `opens` if being early costs anything, or else 0
    hard_opens=int,  # `opens` if the window is hard, or else 0
    deadline=int,  # the hard limit on its hand-over
    early_rate=float,  # the cost of each unit of time before `opens`
    late_rate=float,  # and of each after `closes`
    optional=bool,  # it may be left out,
    penalty=float,  # at this cost
)
TASK = record(
    order=int,
    stage=int,
    class_=int,  # its order's class, by number
    shortest=int,  # its time on the quickest resource
    tail=int,  # the least time that its order's later tasks take; 0 for the last task
)
RESOURCE = record(
    stage=int,
    free_at=int,  # below 0 if it is idle, as a setup may have begun since then
    class_=int,  # the class that it is set up for
    batch_size=int,
    until=int,  # its tasks end by then
)
VEHICLE = record(
    free_at=int,  # when it can begin to load; so at least 0, less its `loading`
    capacity=int,  # in the first measure of load
    budget=int,  # of emissions
    until=int,  # it is back by then: the end of its shift, or the horizon
    loading=int,
    longest=int,  # the most time from a departure to the return
    fixed_cost=float,
    other_shift=int,  # the one before it that shares its fixed cost; for the first, the last
)


class Problem(NamedTuple):
    """One state. Its flags let a kernel skip the features that the state does not use."""

    orders: Array  # (orders + 1,) of ORDER
    tasks: Array  # (tasks + 1,) of TASK; those not yet begun, by order and then by stage
    resources: Array  # (resources,) of RESOURCE
    vehicles: Array  # (vehicles,) of VEHICLE
    travel: Array  # (locations, locations): the time from one to another
    emissions: Array  # (locations, locations); meaningless unless `emits`
    setups: Array  # (classes with setups + 1, classes set up for + 1); read by `setup_time`
    durations: Array  # (tasks + 1, resources): the task's time there, or 0 where it may not go
    access: Array  # (orders + 1, vehicles): whether the order may ride, and fits, in the vehicle
    more_demand: Array  # (orders + 1, measures - 1): in the measures of load after the first
    more_capacity: Array  # (vehicles, measures - 1): likewise
    halt: Array  # (1,): another thread sets it to end the search, so every long loop looks at it
    travel_weight: float  # the cost of a unit of driving time, with that of its duration
    duration_weight: float  # of a unit of time spent at a stop, in waiting or in service
    emission_weight: float  # and of a unit of emissions
    time: int  # the state's time, from which all others here count
    cutoff: int  # after which no order is placed
    stages: int  # how many
    bottleneck: int  # the stage with the most work for each of its resources
    emits: bool  # the state has a matrix of emissions
    perishable: bool  # some order with tasks has a shelf life
    batched: bool  # some resource takes batches
    has_setups: bool  # some change of class takes time
    waits: bool  # some order has an `aim`
    restricted: bool  # `access` bars some order from some vehicle
    optional: bool  # some order may be left out
    has_fixed_costs: bool
    minds_duration: bool  # the time that a trip is away has a cost or a limit
    has_fleet_rules: bool  # some vehicle has a shift's end, a longest trip or a fixed cost


@inlined
def leg_cost(problem: Problem, origin: int, destination: int) -> float:
    """Of the drive between two locations."""
    cost = problem.travel_weight * problem.travel[origin, destination]
    if problem.emits:
        cost += problem.emission_weight * problem.emissions[origin, destination]
    return cost


@inlined
def setup_time(problem: Problem, before: int, after: int) -> int:
    """The setup from one class to another.

    The last row and column of `setups`, all 0, stand for every further class, so that classes
    without setups take no room. Unsigned indices spare Numba's test for negative ones.
    """
    rows, columns = problem.setups.shape
    return problem.setups[np.uint64(min(before, rows - 1)), np.uint64(min(after, columns - 1))]


def setups_between(problem: Problem, befores: Array, afters: Array) -> Array:
    """`setup_time` for all pairs, of shape (befores, afters), for use outside kernels."""
    return problem.setups.take(befores, axis=0, mode="clip").take(afters, axis=1, mode="clip")


def encode(state: State) -> Problem | None:
    """The state as arrays; None if an order that must be served has no vehicle or no resource.

    Raises InputError if too many classes have setups.
    """
    classes, setups = _classes_and_setups(state)
    demands, capacities = _loads(state)
    resources = _resources(state, classes)
    vehicles = _vehicles(state, capacities)
    orders, tasks, durations = _orders_and_tasks(state, classes, resources)
    orders["demand"] = demands[:, 0]
    access = _access(state, demands, capacities)
    access[tasks["order"][1:][~durations[1:].any(axis=1)]] = False
    if len(hopeless := 1 + np.flatnonzero(~access[1:].any(axis=1))):
        if not orders["optional"][hopeless].all():
            return None
        orders["first_task"][hopeless] = 1
        orders["last_task"][hopeless] = 0
    limits_trips = bool((vehicles["longest"] < NEVER).any())
    has_fixed_costs = bool(vehicles["fixed_cost"].any())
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
        more_demand=demands[:, 1:].copy(),
        more_capacity=capacities[:, 1:].copy(),
        halt=np.zeros(1, np.bool_),
        travel_weight=float(state.costs.travel + state.costs.duration),
        duration_weight=float(state.costs.duration),
        emission_weight=float(state.costs.emissions),
        time=state.time,
        cutoff=_moment(state, state.cutoff),
        stages=int(tasks["stage"].max()) + 1,
        bottleneck=_bottleneck(tasks, resources),
        emits=state.emissions is not None,
        perishable=bool((orders["shelf_life"][1:] < NEVER).any()),
        batched=bool((resources["batch_size"] > 1).any()),
        has_setups=any(listed_setups(state, list(classes), list(classes))),
        waits=bool((orders["aim"] > 0).any()),
        restricted=not access[1:].all(),
        optional=bool(orders["optional"].any()),
        has_fixed_costs=has_fixed_costs,
        minds_duration=limits_trips or state.costs.duration > 0,
        has_fleet_rules=limits_trips
        or has_fixed_costs
        or any(unit.until is not None for unit in state.vehicles),
    )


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


def _loads(state: State) -> tuple[Array, Array]:
    """The demands, of shape (orders + 1, measures), and the capacities: (vehicles, measures)."""
    measures = load_measures(state)
    demands = np.array([[0, *measure.demands] for measure in measures], np.int64).T
    return demands, np.array([measure.capacities for measure in measures], np.int64).T


def _resources(state: State, classes: dict[str | None, int]) -> Array:
    rows = [
        (
            *(unit.stage, unit.free_at - state.time, classes[unit.last_class], unit.batch_size),
            _moment(state, unit.until),
        )
        for unit in state.resources
    ]
    return np.array(rows, RESOURCE)


def _vehicles(state: State, capacities: Array) -> Array:
    before = {payer_of(unit): number for number, unit in enumerate(state.vehicles)}
    rows = []
    for number, (unit, capacity) in enumerate(
        zip(state.vehicles, capacities.tolist(), strict=True)
    ):
        rows.append(
            (
                *(max(unit.free_at - state.time, -unit.loading), capacity[0]),
                *(_limit(unit.emission_budget), _moment(state, back_by(state, unit))),
                *(unit.loading, _limit(unit.longest_trip), unit.fixed_cost, before[payer_of(unit)]),
            )
        )
        before[payer_of(unit)] = number
    return np.array(rows, VEHICLE)


def _classes_and_setups(state: State) -> tuple[dict[str | None, int], Array]:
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
    classes = {name: class_ for class_, name in enumerate(dict.fromkeys(names))}
    return classes, setup_matrix(state, [*befores, None], [*afters, None])


def _orders_and_tasks(
    state: State, classes: dict[str | None, int], resources: Array
) -> tuple[Array, Array, Array]:
    """The problem's `orders`, `tasks` and `durations`."""
    order_rows: list[Any] = np.zeros(1, ORDER).tolist()
    task_rows = [(0, 0, 0, 0, 0)]
    named = {}
    longest_loading = max((unit.loading for unit in state.vehicles), default=0)
    for index, order in enumerate(state.orders, start=1):
        entries = order.processing[order.stages_started :]
        times = least_times(order)[order.stages_started :]
        first = len(task_rows)
        for step, entry in enumerate(entries):
            if not isinstance(entry, int):
                named[len(task_rows)] = entry
            stage = order.stages_started + step
            tail = sum(times[step + 1 :])
            task_rows.append((index, stage, classes[order.class_], times[step], tail))
        span = (first, len(task_rows) - 1) if entries else (1, 0)
        order_rows.append(_order_row(state, order, span, sum(times), longest_loading))
    tasks = np.array(task_rows, TASK)
    durations = tasks["shortest"][:, None] * (tasks["stage"][:, None] == resources["stage"])
    for task, entry in named.items():
        durations[task] = [entry.get(resource.id, 0) for resource in state.resources]
    return np.array(order_rows, ORDER), tasks, np.ascontiguousarray(durations)


def _order_row(
    state: State, order: Order, span: tuple[int, int], work: int, longest_loading: int
) -> tuple[float, ...]:
    """The fields of ORDER, in turn, but for the demand. `span` is its first and last task."""
    now = state.time
    opens, closes = (order.window[0] - now, order.window[1] - now) if order.window else (0, NEVER)
    hard = order.hard and order.window is not None
    soft = order.priority if order.window and not hard else 0
    early_rate = soft * state.costs.earliness
    late_rate = soft * state.costs.lateness
    deadline = closes if hard else NEVER
    shelf_life = _limit(order.shelf_life)
    if order.shelf_life is not None and not span[1]:
        deadline = min(deadline, order.ready_at - now + shelf_life)
        shelf_life = NEVER
    release = max(0, order.ready_at - now) if span[1] else order.ready_at - now
    tie_break = _PRIORITY_SHARE * order.priority / (1 + order.priority)
    return (
        *(order.location, 0, order.service),
        *(order.placed_at - now, max(release, -longest_loading), *span, work, shelf_life),
        *(opens, closes, opens if early_rate else 0, opens if hard else 0, deadline),
        *(early_rate, late_rate),
        *(order.penalty is not None, (order.penalty or 0) * (1 + tie_break)),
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
