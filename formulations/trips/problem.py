"""A state as arrays, without the features that this engine lacks.

Times count from the state's time, in ticks: the largest step that divides them all. Costs count
in the state's cost unit, and leave out the lateness that no plan can avoid, which is `sunk`. Orders
keep their numbers, and the facility comes after them.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import inlined
from dofp_opt.formulations.cost_unit import as_written, cost_unit
from dofp_opt.formulations.trips import covers
from dofp_opt.formulations.trips.arrays import NEVER, Floats, Ints
from dofp_opt.formulations.trips.effort import TooLargeError
from dofp_opt.formulations.trips.shop import Preparation, Shop, preparation_of
from dofp_opt.model import State, Vehicle

_MOST_KINDS = 62


class Delivery(NamedTuple):
    """`opens` and `closes` are soft, `earliest` and `latest` hard. `ready` limits departure."""

    travel: Ints
    leg_cost: Floats
    service: Ints
    demand: Ints
    ready: Ints
    earliest: Ints
    latest: Ints
    opens: Ints
    closes: Ints
    early_rate: Floats
    late_rate: Floats
    capacity: int
    most_stops: int
    horizon: int


class Fleet(NamedTuple):
    """Vehicles by kind, and then by free time. Kind k has those from `starts[k]` to the next."""

    free: Ints
    starts: Ints
    capacity: Ints
    access: Ints  # for each order, a bit for each kind that may carry it


@dataclass(frozen=True)
class Problem:
    state: State
    tick: int
    unit: Fraction
    sunk: float
    delivery: Delivery
    fleet: Fleet
    vehicle_ids: list[str]
    preparation: Preparation
    exact: bool  # whether nothing was left out

    @property
    def size(self) -> int:
        return len(self.state.orders)

    @property
    def shop(self) -> Shop:
        return self.preparation.shop

    @property
    def hopeless(self) -> bool:
        """Whether some order cannot be served, even alone."""
        delivery = self.delivery
        return bool(
            (delivery.ready >= NEVER).any()
            or (delivery.earliest > delivery.latest).any()
            or (delivery.demand > delivery.capacity).any()
            or not self.fleet.access.all()
        )

    @property
    def last_departure(self) -> int:
        """Some optimal plan has no later one: by then all is prepared, and no wait pays."""
        delivery = self.delivery
        waits = (delivery.ready, delivery.earliest, delivery.opens, self.fleet.free)
        settled = max(self.preparation.all_done, *(int(times.max()) for times in waits))
        return min(settled + self._all_driving, delivery.horizon)

    @property
    def worst_cost(self) -> float:
        """If there is a plan, there is one that costs no more."""
        delivery = self.delivery
        late = np.maximum(self.last_departure + self._all_driving - delivery.closes, 0)
        legs = delivery.leg_cost.max(axis=0)[:-1].sum() + delivery.leg_cost[:-1, -1].sum()
        return float(legs + delivery.late_rate @ late + delivery.early_rate @ delivery.opens)

    @property
    def _all_driving(self) -> int:
        travel = self.delivery.travel
        return int((travel.max(axis=0) + travel[:, -1] + self.delivery.service)[:-1].sum())


@inlined
def penalty(delivery: Delivery, order: int, time: int) -> float:
    early = delivery.early_rate[order] * max(delivery.opens[order] - time, 0)
    return early + delivery.late_rate[order] * max(time - delivery.closes[order], 0)


def problem_of(state: State) -> Problem:
    """The state must have orders and vehicles. Raises TooLargeError if its costs overflow."""
    places = [*(order.location for order in state.orders), 0]
    travel = state.travel.array[np.ix_(places, places)]
    tick, unit = _tick(state, travel), cost_unit(state)
    if unit < 1e-100:
        raise TooLargeError
    preparation = preparation_of(state, tick)
    fleet, vehicle_ids, merged = _fleet(state, tick)

    def rate(*weights: float) -> float:
        product = 1 / unit
        for weight in weights:
            product *= as_written(weight)
        return float(product)

    def ticks(time: int) -> int:
        return (time - state.time) // tick

    leg_cost = travel.astype(float) * rate(state.costs.travel)
    if state.emissions:
        leg_cost += state.emissions.array[np.ix_(places, places)] * rate(state.costs.emissions)
    soft, hard = np.tile([0, NEVER], (2, len(state.orders), 1))
    rates = np.zeros((len(state.orders), 2))
    for index, order in enumerate(state.orders):
        if order.window:
            (hard if order.hard else soft)[index] = [ticks(time) for time in order.window]
        if order.window and not order.hard:
            weights = state.costs.earliness, state.costs.lateness
            rates[index] = [rate(weight, order.priority, tick) for weight in weights]

    travel = travel // tick
    service = np.array([*(order.service // tick for order in state.orders), 0])
    demand = np.array([order.demand for order in state.orders])
    capacity = int(fleet.capacity.max())
    ready = np.maximum(preparation.ready, fleet.free.min())
    horizon = NEVER if state.horizon is None else ticks(state.horizon)
    steps = service[:, None] + travel
    earliest = np.maximum(hard[:, 0], ready + shortest_from_facility(steps))
    sunk = float(rates[:, 1] @ np.maximum(earliest - soft[:, 1], 0))
    delivery = Delivery(
        travel=travel,
        leg_cost=leg_cost,
        service=service,
        demand=demand,
        ready=ready,
        earliest=earliest,
        latest=np.minimum(hard[:, 1], horizon - shortest_from_facility(steps.T)),
        opens=np.where(rates[:, 0] > 0, np.maximum(soft[:, 0], 0), 0),
        closes=np.maximum(soft[:, 1], earliest),
        early_rate=rates[:, 0].copy(),
        late_rate=rates[:, 1].copy(),
        capacity=capacity,
        most_stops=int((np.sort(demand).cumsum() <= capacity).sum()),
        horizon=horizon,
    )
    exact = covers(state) and not merged
    return Problem(state, tick, unit, sunk, delivery, fleet, vehicle_ids, preparation, exact)


def _tick(state: State, travel: Ints) -> int:
    """Once all sequences are fixed, timing is a network problem, with an optimum on this grid."""
    moments = [unit.free_at for unit in state.vehicles] + [unit.free_at for unit in state.resources]
    moments += [] if state.horizon is None else [state.horizon]
    spans = [time for row in state.setups.values() for time in row.values()]
    for order in state.orders:
        moments += [order.ready_at, *(order.window or ())]
        spans.append(order.service)
        for stage in order.processing:
            spans += [stage] if isinstance(stage, int) else stage.values()
    offsets = (moment - state.time for moment in moments)
    return gcd(int(np.gcd.reduce(travel, axis=None)), *spans, *offsets) or 1


def shortest_from_facility(steps: NDArray[Any]) -> NDArray[Any]:
    """By way of any stops, since a detour may be quicker than the direct leg."""
    reach = steps[-1, :-1]
    while ((better := np.minimum(reach, (reach[:, None] + steps[:-1, :-1]).min(0))) < reach).any():
        reach = better
    return reach


def _fleet(state: State, tick: int) -> tuple[Fleet, list[str], bool]:
    """With the vehicles' ids, and whether there were so many kinds that they were made one."""
    total = sum(order.demand for order in state.orders)

    def kind_of(vehicle: Vehicle) -> tuple[int, tuple[bool, ...]]:
        capacity = total if vehicle.capacity is None else min(vehicle.capacity, total)
        return capacity, tuple(order.may_ride(vehicle) for order in state.orders)

    kinds = [kind_of(vehicle) for vehicle in state.vehicles]
    if merged := len(set(kinds)) > _MOST_KINDS:
        kinds = [(max(kinds)[0], (True,) * len(state.orders))] * len(kinds)
    counts: Counter[tuple[int, tuple[bool, ...]]] = Counter()
    used = []
    for kind, free_at, name in sorted(
        (kind, vehicle.free_at, vehicle.id)
        for kind, vehicle in zip(kinds, state.vehicles, strict=True)
    ):
        if counts[kind] < len(state.orders):
            counts[kind] += 1
            used.append((max(free_at - state.time, 0) // tick, name))
    fleet = Fleet(
        free=np.array([free for free, _ in used]),
        starts=np.cumsum([0, *counts.values()]),
        capacity=np.array([capacity for capacity, _ in counts]),
        access=(1 << np.arange(len(counts))) @ np.array([access for _, access in counts]),
    )
    return fleet, [name for _, name in used], merged
