"""Crowded states with the rules of real fleets, each drawn from a seed.

They are `random_state`s. One vehicle and one resource have no end to their shifts, and that vehicle
can reach every order, so there is always a plan.
"""

from collections.abc import Callable

import numpy as np

from benchmarks.catering_states import CATERING
from dofp_opt import State
from dofp_opt.simulation.scenarios.synthetic import random_state

Rng = np.random.Generator


def with_rules(mix: str, variant: str, size: int, seed: int) -> State:
    """`mix` is a key of `RULES` or `CATERING`; or "all" of `RULES`, or "some" for a random half."""
    state = random_state(variant, size, seed)
    rng = np.random.default_rng([seed, size, 2])
    if mix in CATERING:
        return CATERING[mix](state, rng)
    for name, add in RULES.items():
        if mix in (name, "all") or (mix == "some" and rng.random() < 0.5):
            state = add(state, rng)
    return state


def _between(rng: Rng, low: int, high: int) -> int:
    return int(rng.integers(low, high + 1))


def _each_vehicle(state: State, field: str, draw: Callable[[], object], first: int = 0) -> State:
    changed = [unit.replace(**{field: draw()}) for unit in state.vehicles[first:]]
    return state.replace(vehicles=[*state.vehicles[:first], *changed])


def _penalties(state: State, rng: Rng) -> State:
    """Two orders in five may be left out, for about what serving one costs."""
    most = 60 if state.costs.travel else 20
    return state.replace(
        orders=[
            order.replace(penalty=_between(rng, 5, most)) if rng.random() < 0.4 else order
            for order in state.orders
        ]
    )


def _shifts(state: State, rng: Rng) -> State:
    first, *others = state.resources
    others = [unit.replace(until=state.time + _between(rng, 10, 45)) for unit in others]
    state = state.replace(resources=[first, *others])
    return _each_vehicle(state, "until", lambda: state.time + _between(rng, 40, 110), first=1)


def _longest_trips(state: State, rng: Rng) -> State:
    farthest = max(2 * state.travel[0, order.location] + order.service for order in state.orders)
    state = _each_vehicle(state, "longest_trip", lambda: max(farthest, 62))
    return _each_vehicle(state, "longest_trip", lambda: _between(rng, 40, 62), first=1)


def _volumes(state: State, rng: Rng) -> State:
    orders = [order.replace(demand=[order.demand, _between(rng, 1, 6)]) for order in state.orders]
    fleet = [
        unit.replace(capacity=[unit.capacity, _between(rng, 6, 10)]) for unit in state.vehicles
    ]
    return state.replace(orders=orders, vehicles=fleet)


RULES: dict[str, Callable[[State, Rng], State]] = {
    "penalty": _penalties,
    "until": _shifts,
    "loading": lambda state, rng: _each_vehicle(state, "loading", lambda: _between(rng, 3, 10)),
    "longest_trip": _longest_trips,
    "fixed_cost": lambda state, rng: _each_vehicle(
        state, "fixed_cost", lambda: _between(rng, 20, 80)
    ),
    "duration": lambda state, _: state.replace(costs=state.costs.replace(duration=1)),
    "measures": _volumes,
}
