"""A scenario whose days replay at once, and a policy whose cost is easy to change."""

import tomllib

from dofp_opt import Plan, Stop, Trip
from dofp_opt.simulation.scenarios.scenario import Scenario

SCENARIO = """
format = "dofp-scenario/1"
costs = { travel = 1, lateness = 1 }
arrivals = { length = 20, orders = { mean = 3 } }
fleet = { vehicles = 1 }
orders = { promise = 0 }
"""
SMALL = Scenario.model_validate(tomllib.loads(SCENARIO))


def delayed(state, delay):
    """A trip for each order, each `delay` later than it could be."""
    vehicle, trips = state.vehicles[0], []
    back = max(vehicle.free_at, state.time)
    for order in state.orders:
        arrives = back + delay + state.travel[0, order.location]
        stop = Stop(order=order.id, delivered=arrives)
        trips.append(Trip(vehicle=vehicle.id, departs=back + delay, stops=[stop]))
        back = arrives + state.travel[order.location, 0]
    return Plan(trips=trips)
