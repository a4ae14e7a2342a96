"""A scenario whose days replay at once, and a policy whose cost is easy to change."""

import sys
import time
import tomllib
from pathlib import Path

from dofp_opt import Plan, Stop, Trip
from dofp_opt.simulation.scenarios.scenario import Scenario

ROOT = Path(__file__).parents[2]
# The command in a process of its own, in which a policy can import this module.
_LAUNCH = f"import sys; sys.path.append({str(ROOT)!r}); from dofp_opt.cli import main; main()"
COMMAND = [sys.executable, "-c", _LAUNCH]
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


def wait_until(condition, seconds=60):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value
