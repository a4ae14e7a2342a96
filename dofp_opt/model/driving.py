"""How each vehicle drives: by which travel times, at what price, and with how much parking."""

from collections import defaultdict
from collections.abc import Hashable
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from dofp_opt.model.matrix import Matrix
from dofp_opt.model.state import State
from dofp_opt.model.units import Vehicle

Legs = NDArray[np.int64]  # (locations, locations)


def travel_of(state: State, vehicle: Vehicle) -> Matrix:
    return state.travel if vehicle.profile is None else state.profiles[vehicle.profile]


def travel_rate(state: State, vehicle: Vehicle) -> float:
    """The cost of a unit of its driving time."""
    return state.costs.travel if vehicle.travel_cost is None else vehicle.travel_cost


def time_to_stop(state: State, vehicle: Vehicle, origin: int, destination: int) -> int:
    """From leaving one location to a hand-over at another, or at the same."""
    parking = vehicle.parking if origin != destination else 0
    return travel_of(state, vehicle)[origin, destination] + parking


def driving_kinds(state: State) -> list[list[Vehicle]]:
    """The vehicles, in groups that drive alike. Without any, a plain one stands in."""
    kinds: dict[Hashable, list[Vehicle]] = defaultdict(list)
    for vehicle in state.vehicles:
        kinds[vehicle.profile, travel_rate(state, vehicle), vehicle.parking].append(vehicle)
    return list(kinds.values()) or [[Vehicle(id="any")]]


def times_to_stop(state: State, vehicle: Vehicle) -> Legs:
    """`time_to_stop` between all locations."""
    travel = travel_of(state, vehicle).array
    if not vehicle.parking:
        return travel
    return travel + vehicle.parking * ~np.eye(len(travel), dtype=bool)


def quickest_travel(state: State) -> Legs:
    """For each leg, the least time in which any vehicle drives it."""
    return reduce(np.minimum, (travel_of(state, unit).array for unit, *_ in driving_kinds(state)))


def quickest_to_stop(state: State) -> Legs:
    return reduce(np.minimum, (times_to_stop(state, unit) for unit, *_ in driving_kinds(state)))


def slowest_to_stop(state: State) -> Legs:
    """No vehicle takes longer for any leg, nor for the way home."""
    return reduce(np.maximum, (times_to_stop(state, unit) for unit, *_ in driving_kinds(state)))


def driving_has_a_price(state: State) -> bool:
    return any(travel_rate(state, unit) for unit, *_ in driving_kinds(state))
