"""The legs between stops, for each kind of vehicle. Stops are the orders, then the facility."""

from fractions import Fraction
from functools import reduce
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.cost_unit import as_written
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.model import State, Vehicle
from dofp_opt.model.driving import driving_kinds, travel_of, travel_rate

ANY_DRIVING = -1  # the place in `drivings_of` of the best of all kinds, leg by leg


class Driving(NamedTuple):
    travel: Ints  # (stops, stops): in ticks, with the parking at an order
    leg_cost: Floats  # (stops, stops): of emissions, and the time of travel, parking and service


def in_units(unit: Fraction, *weights: float) -> float:
    """The product of the weights."""
    product = 1 / unit
    for weight in weights:
        product *= as_written(weight)
    return float(product)


def stop_places(state: State) -> Ints:
    return np.array([*(order.location for order in state.orders), 0])


def drivings_of(state: State, tick: int, unit: Fraction) -> list[Driving]:
    """One for each of the state's `driving_kinds`. If there are several, `ANY_DRIVING` follows."""
    kinds = [_driving(state, vehicle, tick, unit) for vehicle, *_ in driving_kinds(state)]
    if len(kinds) == 1:
        return kinds
    quickest = reduce(np.minimum, (kind.travel for kind in kinds))
    cheapest = reduce(np.minimum, (kind.leg_cost for kind in kinds))
    return [*kinds, Driving(quickest, cheapest)]


def worst_of(drivings: list[Driving]) -> Driving:
    """The slowest and the dearest, leg by leg."""
    slowest = reduce(np.maximum, (kind.travel for kind in drivings))
    return Driving(slowest, reduce(np.maximum, (kind.leg_cost for kind in drivings)))


def _driving(state: State, vehicle: Vehicle, tick: int, unit: Fraction) -> Driving:
    costs = state.costs
    places = stop_places(state)
    travel = travel_of(state, vehicle).array[np.ix_(places, places)]
    leg_cost = travel.astype(float) * in_units(unit, travel_rate(state, vehicle))
    travel[:, :-1] += vehicle.parking * (places[:, None] != places[:-1])
    if costs.duration:
        service = np.array([*(order.service for order in state.orders), 0])
        leg_cost += (service[:, None] + travel) * in_units(unit, costs.duration)
    if state.emissions:
        leg_cost += state.emissions.array[np.ix_(places, places)] * in_units(unit, costs.emissions)
    return Driving(travel // tick, leg_cost)
