"""The vehicles by type, and the orders' loads as the numbers that a route adds up."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.encoding.driving import ANY_DRIVING
from dofp_opt.formulations.trips.encoding.resources import numbered
from dofp_opt.model import State, Vehicle
from dofp_opt.model.driving import driving_kinds
from dofp_opt.model.limits import NEVER
from dofp_opt.model.state import Measure, back_by, load_measures


class VehicleType(NamedTuple):
    """Vehicles of one type differ in their free time alone. Times are in ticks."""

    capacity: tuple[int, ...]  # by measure
    most_aboard: int  # its capacity in the measure of `Loads.dropped`
    access: tuple[bool, ...]  # by order: it may ride, and fits
    until: int  # the end of its shift, or the horizon
    loading: int
    longest: int
    driving: int  # its place in the instance's `drivings`
    budget: float = np.inf
    owner: str = ""  # a vehicle with a budget is a type of its own


class Fleet(NamedTuple):
    """What the kernels need to know of the vehicles."""

    free: Ints  # (vehicles,): when it can begin to load; by type, and rising within each
    until: Ints  # (vehicles,)
    pool: Ints  # (vehicles,): types that the dispatch search prices as one
    starts: Ints  # (types + 1,): where each type begins in those three
    budget: Floats  # (types,): of emissions; infinite for none. Such a type has one vehicle
    access: Ints  # (orders,): a bit for each type that may carry it


class Loads(NamedTuple):
    """The measures of load, the one that needs most trips first."""

    demand: Ints  # (orders, measures)
    place: Ints  # (measures,): what one unit of each adds to a packed load; 0 if it has no bits
    guards: int  # the bit above each measure's
    dropped: Ints  # (orders,): the demands in the first measure that has pickups; else all 0
    collected: Ints  # (orders,): those pickups

    def packed(self, amounts: Ints) -> Ints:
        """All measures in one number, so that a route adds and compares them at once.

        Those that find no room in it are relaxed.
        """
        return amounts @ self.place


def loads_and_types(state: State, tick: int) -> tuple[Loads, list[VehicleType]]:
    """With each vehicle's type.

    Pickups count as further measures: a trip's demands fit as it leaves, and its pickups as it
    returns. The dispatch search also follows one measure from stop to stop.
    """
    measures = load_measures(state)
    both_ways = [one for one in measures if any(one.pickups)]
    measures += [one._replace(demands=one.pickups) for one in both_ways]
    nothing = [0] * len(state.orders)
    followed = both_ways[0] if both_ways else Measure(nothing, nothing, [0] * len(state.vehicles))
    everything = sum(followed.demands) + sum(followed.pickups)
    kinds = {unit.id: number for number, kind in enumerate(driving_kinds(state)) for unit in kind}
    demand = np.column_stack([measure.demands for measure in measures])
    capacities = np.column_stack([measure.capacities for measure in measures])
    capacities = capacities.clip(max=demand.sum(axis=0))
    largest = capacities.max(axis=0)
    rank = np.argsort(-demand.sum(axis=0) / np.maximum(largest, 1), kind="stable")
    demand = demand[:, rank]
    capacities = capacities[:, rank]
    place = np.zeros(len(rank), np.int64)
    guards = 0
    used = 0
    for at, most in enumerate(largest[rank].tolist()):
        # A full load and one more order must not reach the guard.
        if used + (bits := (2 * most).bit_length()) < thresholds.LOAD_BITS:
            place[at] = 1 << used
            guards = guards | 1 << used + bits
            used = used + bits + 1

    def type_of(vehicle: Vehicle, capacity: Ints, most_aboard: int) -> VehicleType:
        may_ride = np.array([order.may_ride(vehicle) for order in state.orders])
        until = back_by(state, vehicle)
        longest = vehicle.longest_trip
        plain = VehicleType(
            capacity=tuple(capacity.tolist()),
            most_aboard=min(most_aboard, everything),
            access=tuple((may_ride & (demand <= capacity).all(axis=1)).tolist()),
            until=NEVER if until is None else (until - state.time) // tick,
            loading=vehicle.loading // tick,
            longest=NEVER if longest is None else longest // tick,
            driving=kinds[vehicle.id],
        )
        if state.emissions and vehicle.emission_budget is not None:
            return plain._replace(budget=vehicle.emission_budget, owner=vehicle.id)
        return plain

    dropped = np.array(followed.demands, np.int64)
    loads = Loads(demand, place, guards, dropped, np.array(followed.pickups, np.int64))
    return loads, list(map(type_of, state.vehicles, capacities, followed.capacities))


def merged(types: list[VehicleType]) -> VehicleType:
    """A type that can do whatever one of these can."""
    drive_alike = len({own.driving for own in types}) == 1
    return VehicleType(
        capacity=tuple(map(max, zip(*(own.capacity for own in types), strict=True))),
        most_aboard=max(own.most_aboard for own in types),
        access=tuple(map(any, zip(*(own.access for own in types), strict=True))),
        until=max(own.until for own in types),
        loading=min(own.loading for own in types),
        longest=max(own.longest for own in types),
        driving=types[0].driving if drive_alike else ANY_DRIVING,
    )


def _pools(types: list[VehicleType]) -> Ints:
    """The dispatch search keeps budgets, loads and access by itself, so a pool may ignore them."""
    pools = numbered(own._replace(budget=np.inf, owner="") for own in types)
    if pools.max() < thresholds.MOST_POOLS:
        return pools
    return numbered((own.until, own.loading, own.longest, own.driving) for own in types)


def are_too_many(types: list[VehicleType]) -> bool:
    """For each to have a bit of one integer."""
    return len(set(types)) > thresholds.MOST_TYPES


def fleet_of(
    state: State, types: list[VehicleType], tick: int
) -> tuple[Fleet, list[VehicleType], list[str]]:
    """With the distinct types, and the vehicles' ids. No type needs more vehicles than orders."""
    counts: Counter[VehicleType] = Counter()
    kept = []
    for own, free_at, name in sorted(
        (own, vehicle.free_at, vehicle.id)
        for own, vehicle in zip(types, state.vehicles, strict=True)
    ):
        if counts[own] < len(state.orders):
            counts[own] += 1
            kept.append((own, (free_at - state.time) // tick, name))
    fleet = Fleet(
        free=np.array([free for _, free, _ in kept]),
        until=np.array([own.until for own, _, _ in kept]),
        pool=np.repeat(_pools(list(counts)), list(counts.values())),
        starts=np.cumsum([0, *counts.values()]),
        budget=np.array([own.budget for own in counts], float),
        access=(1 << np.arange(len(counts))) @ np.array([own.access for own in counts]),
    )
    return fleet, list(counts), [name for _, _, name in kept]
