"""A state as arrays, for both searches. What these relax, `timetables` puts back.

Times count from the state's time, in ticks: the largest step that divides them all. Costs count
in the state's cost unit, and leave out the lateness that no plan can avoid, which is `sunk`. Orders
keep their numbers, and the facility comes after them.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import inlined
from dofp_opt.formulations.cost_unit import as_written, cost_unit
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.shortest_paths import shortest_paths
from dofp_opt.formulations.trips import covers
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.effort import TooLargeError
from dofp_opt.formulations.trips.encoding.resources import KeptStage, Machines, kept_stage_of
from dofp_opt.formulations.trips.encoding.stages import Stages, stages_of
from dofp_opt.model import State, Vehicle
from dofp_opt.model.features import features_of
from dofp_opt.model.limits import NEVER

_MOST_TYPES = 62
_STEPS_A_LEG = 96


class Routing(NamedTuple):
    """What a route depends on. Stops are the orders, and then the facility."""

    travel: Ints  # (stops, stops)
    leg_cost: Floats  # (stops, stops): of travel and emissions
    service: Ints  # (stops,)
    demand: Ints  # (orders,), like all the arrays below
    ready: Ints  # its trip leaves no sooner
    earliest: Ints  # the hard limits of its hand-over
    latest: Ints
    opens: Ints  # its soft window
    closes: Ints
    early_rate: Floats  # the cost of a tick before that window
    late_rate: Floats
    shelf_life: Ints  # the most driving and service before its hand-over, or NEVER
    has_shelf_lives: bool
    capacity: int  # of the largest vehicle
    most_stops: int  # that fit in it
    horizon: int


class VehicleTypes(NamedTuple):
    """Vehicles of one type differ in their free time alone."""

    free: Ints  # (vehicles,): by type, and rising within each
    starts: Ints  # (types + 1,): where each type begins in `free`
    capacity: Ints  # (types,)
    budget: Floats  # (types,): of emissions; infinite for none. Such a type has one vehicle
    access: Ints  # (orders,): a bit for each type that may carry it


class _VehicleType(NamedTuple):
    capacity: int
    access: tuple[bool, ...]  # by order
    budget: float = np.inf
    owner: str = ""  # a vehicle with a budget is a type of its own


@dataclass(frozen=True)
class Instance:
    """All that the engine knows of a state."""

    state: State
    tick: int  # in the state's units of time
    unit: Fraction  # of cost
    sunk: float  # the lateness that no plan can avoid, in those units
    routing: Routing
    fleet: VehicleTypes
    vehicle_ids: list[str]  # as in `fleet.free`
    kept_stage: KeptStage
    grain: int  # the dispatch search tells departures apart that differ by 2 ** grain ticks
    stages: Stages
    emissions: Floats  # (stops, stops) if a vehicle has a budget, and else empty
    is_relaxed: bool  # whether `kept_stage` and `fleet` allow more than the state does

    @property
    def has_route_limits(self) -> bool:
        """Whether a route may break a limit that a cheaper and quicker one keeps."""
        return not {"shelf lives", "emission budgets"}.isdisjoint(features_of(self.state))

    @property
    def size(self) -> int:
        return len(self.state.orders)

    @property
    def machines(self) -> Machines:
        return self.kept_stage.machines

    @property
    def hopeless(self) -> bool:
        """Whether some order cannot be served, even alone."""
        routing = self.routing
        return bool(
            (routing.ready >= NEVER).any()
            or (routing.earliest > routing.latest).any()
            or (routing.demand > routing.capacity).any()
            or not self.fleet.access.all()
        )

    @property
    def least_driving(self) -> float:
        """A first bound: each order's cheapest leg in, or its share of a round trip."""
        routing, legs = self.routing, self.routing.leg_cost
        leg_in = np.where(np.eye(len(legs), dtype=bool), np.inf, legs).min(axis=0)[:-1]
        round_trip = _from_facility(legs) + _from_facility(legs.T)
        shares = round_trip @ (routing.demand / max(routing.capacity, 1))
        return float(max(leg_in.sum(), shares)) * (1 - 1e-11)

    @cached_property
    def usable_legs(self) -> NDArray[np.bool_]:
        """By stop, whether the hard windows and the capacity let one follow the other."""
        routing, usable = self.routing, ~np.eye(self.size + 1, dtype=bool)
        arrives = (routing.earliest + routing.service[:-1])[:, None] + routing.travel[:-1, :-1]
        fits = routing.demand[:, None] + routing.demand <= routing.capacity
        usable[:-1, :-1] &= fits & (arrives <= routing.latest)
        return usable

    @cached_property
    def last_departure(self) -> int:
        """Some optimal plan has no later one: by then all is prepared, and no wait pays."""
        routing = self.routing
        waits = (routing.ready, routing.earliest, routing.opens, self.fleet.free)
        settled = max(self.kept_stage.all_done, *(int(times.max()) for times in waits))
        if self.is_relaxed:
            # The real machines and vehicles may take longer.
            spans = Frame(self.state).departs.values()
            origin = max(self.state.time, min(order.ready_at for order in self.state.orders))
            settled = (max(span.last for span in spans) + origin - self.state.time) // self.tick
        return min(settled + self._all_driving, routing.horizon)

    @property
    def worst_cost(self) -> float:
        """If there is a plan, there is one that costs no more."""
        routing = self.routing
        late = np.maximum(self.last_departure + self._all_driving - routing.closes, 0)
        legs = routing.leg_cost.max(axis=0)[:-1].sum() + routing.leg_cost[:-1, -1].sum()
        return float(legs + routing.late_rate @ late + routing.early_rate @ routing.opens)

    @property
    def _all_driving(self) -> int:
        travel = self.routing.travel
        return int((travel.max(axis=0) + travel[:, -1] + self.routing.service)[:-1].sum())


@inlined
def penalty(routing: Routing, order: int, time: int) -> float:
    early = routing.early_rate[order] * max(routing.opens[order] - time, 0)
    return early + routing.late_rate[order] * max(time - routing.closes[order], 0)


def instance_of(state: State) -> Instance:
    """The state must have orders and vehicles. Raises TooLargeError if its costs overflow."""
    places = [*(order.location for order in state.orders), 0]
    travel = state.travel.array[np.ix_(places, places)]
    tick, unit = _tick(state, travel), cost_unit(state)
    if unit < 1e-100:
        raise TooLargeError
    stages = stages_of(state, tick)
    kept_stage = kept_stage_of(state, stages, tick)
    types = _vehicle_types(state)
    if are_merged := len(set(types)) > _MOST_TYPES:
        types = [_VehicleType(max(types).capacity, (True,) * len(state.orders))] * len(types)
    fleet, vehicle_ids = _fleet(state, types, tick)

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

    shelf_life = np.full(len(state.orders), NEVER)
    for index, order in enumerate(state.orders):
        if order.shelf_life is not None and order.open_stages:
            shelf_life[index] = order.shelf_life // tick
        elif order.shelf_life is not None:
            hard[index, 1] = min(hard[index, 1], ticks(order.ready_at + order.shelf_life))
    emissions = np.zeros((0, 0))
    if state.emissions and fleet.budget.min() < np.inf:
        emissions = state.emissions.array[np.ix_(places, places)].astype(float)
        emissions[-1, -1] = 0

    travel = travel // tick
    service = np.array([*(order.service // tick for order in state.orders), 0])
    demand = np.array([order.demand for order in state.orders])
    capacity = int(fleet.capacity.max())
    ready = np.maximum(kept_stage.ready, fleet.free.min())
    horizon = NEVER if state.horizon is None else ticks(state.horizon)
    steps = service[:, None] + travel
    earliest = np.maximum(hard[:, 0], ready + _from_facility(steps))
    sunk = float(rates[:, 1] @ np.maximum(earliest - soft[:, 1], 0))
    routing = Routing(
        travel=travel,
        leg_cost=leg_cost,
        service=service,
        demand=demand,
        ready=ready,
        earliest=earliest,
        latest=np.minimum(hard[:, 1], horizon - _from_facility(steps.T)),
        opens=np.where(rates[:, 0] > 0, np.maximum(soft[:, 0], 0), 0),
        closes=np.maximum(soft[:, 1], earliest),
        early_rate=rates[:, 0].copy(),
        late_rate=rates[:, 1].copy(),
        shelf_life=shelf_life,
        has_shelf_lives=bool((shelf_life < NEVER).any()),
        capacity=capacity,
        most_stops=int((np.sort(demand).cumsum() <= capacity).sum()),
        horizon=horizon,
    )
    grain = (int(travel[-1].sum()) // len(state.orders) // _STEPS_A_LEG).bit_length()
    return Instance(
        state,
        tick,
        unit,
        sunk,
        routing,
        fleet,
        vehicle_ids,
        kept_stage,
        grain,
        stages,
        emissions,
        is_relaxed=are_merged or not covers(state),
    )


def _tick(state: State, travel: Ints) -> int:
    """Once all sequences are fixed, timing is a network problem, with an optimum on this grid."""
    moments = [unit.free_at for unit in state.vehicles] + [unit.free_at for unit in state.resources]
    moments += [] if state.horizon is None else [state.horizon]
    spans = [time for row in state.setups.values() for time in row.values()]
    for order in state.orders:
        moments += [order.ready_at, *(order.window or ())]
        spans += [order.service, order.shelf_life or 0]
        for stage in order.processing:
            spans += [stage] if isinstance(stage, int) else stage.values()
    offsets = (moment - state.time for moment in moments)
    return gcd(int(np.gcd.reduce(travel, axis=None)), *spans, *offsets) or 1


def _from_facility(legs: NDArray[Any]) -> NDArray[Any]:
    """The shortest path to each order; with `legs.T`, from each order home."""
    return shortest_paths(legs, len(legs) - 1)[:-1]


def _vehicle_types(state: State) -> list[_VehicleType]:
    """Each vehicle's."""
    total = sum(order.demand for order in state.orders)

    def type_of(vehicle: Vehicle) -> _VehicleType:
        capacity = total if vehicle.capacity is None else min(vehicle.capacity, total)
        access = tuple(order.may_ride(vehicle) for order in state.orders)
        if state.emissions and vehicle.emission_budget is not None:
            return _VehicleType(capacity, access, vehicle.emission_budget, vehicle.id)
        return _VehicleType(capacity, access)

    return [type_of(vehicle) for vehicle in state.vehicles]


def _fleet(state: State, types: list[_VehicleType], tick: int) -> tuple[VehicleTypes, list[str]]:
    """With the vehicles' ids. No type needs more vehicles than orders."""
    counts: Counter[_VehicleType] = Counter()
    used = []
    for vehicle_type, free_at, name in sorted(
        (vehicle_type, vehicle.free_at, vehicle.id)
        for vehicle_type, vehicle in zip(types, state.vehicles, strict=True)
    ):
        if counts[vehicle_type] < len(state.orders):
            counts[vehicle_type] += 1
            used.append((max(free_at - state.time, 0) // tick, name))
    fleet = VehicleTypes(
        free=np.array([free for free, _ in used]),
        starts=np.cumsum([0, *counts.values()]),
        capacity=np.array([own.capacity for own in counts]),
        budget=np.array([own.budget for own in counts], float),
        access=(1 << np.arange(len(counts))) @ np.array([own.access for own in counts]),
    )
    return fleet, [name for _, name in used]
