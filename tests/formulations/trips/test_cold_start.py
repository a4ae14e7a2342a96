"""The trip search with no plan to start from, against CP-SAT, on states of 4 to 7 orders.

Every state has unequal machines, orders that only some vehicles may carry, and a horizon.
"""

from functools import cache
from math import inf
from random import Random

import pytest

from dofp_opt import solve
from dofp_opt.formulations import trips
from dofp_opt.model import State
from dofp_opt.model.features import features_of
from tests.support.engines import run, search

SEEDS = range(48)


@cache
def unequal_state(seed):
    random, size = Random(seed), 4 + seed % 4
    machines, vehicles = "rst"[: random.choice([2, 2, 3])], "uvw"[: random.choice([2, 2, 3])]
    horizon = 7 + 3 * size + random.randint(0, 4)

    def some_of(names):
        return sorted(random.sample(names, random.randint(1, len(names))))

    def order(place):
        opens = random.randint(2, horizon)
        return {
            "id": f"o{place}",
            "location": place,
            "placed_at": random.choice([0, 0, 0, 4]),
            "processing": {name: random.randint(1, 7) for name in some_of(machines)},
            "class": random.choice("AB"),
            "demand": random.randint(1, 2),
            "service": random.randint(0, 1),
            "priority": random.choice([1, 1, 2]),
            "window": [opens, opens + 3],
            "vehicles": [random.choice(vehicles)] if place == 1 else some_of(vehicles),
        }

    return State.model_validate(
        {
            "horizon": horizon,
            "costs": {
                "travel": 1,
                "earliness": random.choice([0, 1, 1, 2]),
                "lateness": random.choice([1, 3]),
            },
            "travel": [
                [random.randint(1, 6) * (row != column) for column in range(size + 1)]
                for row in range(size + 1)
            ],
            "setups": random.choice([{}, {"A": {"B": 2}, "B": {"A": 1}}]),
            "resources": [{"id": name, "free_at": random.randint(-1, 2)} for name in machines],
            "vehicles": [
                {"id": name, "free_at": random.randint(0, 5), "capacity": random.randint(3, 5)}
                for name in vehicles
            ],
            "orders": [order(place) for place in range(1, size + 1)],
        }
    )


@cache
def cp_sat_optimum(state):
    found = run("cp-sat", state)
    assert found.cost == found.best_bound
    return found.cost


@pytest.mark.bounds_checked
@pytest.mark.parametrize("seed", SEEDS)
def test_it_finds_and_proves_the_optimum(seed):
    state = unequal_state(seed)
    found, optimum = search(state), cp_sat_optimum(state)
    assert (found.cost, found.best_bound) == (optimum, optimum)


def test_every_state_has_the_features():
    for state in map(unequal_state, SEEDS):
        assert trips.covers(state)
        assert {"heterogeneous resources", "vehicle access"} <= set(features_of(state))
        assert state.horizon is not None


@pytest.mark.parametrize("size", [4, 5, 6, 7])
def test_half_the_optima_or_more_beat_fifo_and_pay_for_missed_windows(size):
    def is_hard(state):
        travel_alone = search(state.replace(costs={"travel": 1})).cost
        return travel_alone < cp_sat_optimum(state) < (solve(state, "fifo").cost or inf)

    sample = [state for state in map(unequal_state, SEEDS) if len(state.orders) == size]
    assert sum(map(is_hard, sample)) >= len(sample) / 2


def test_some_states_have_no_plan():
    assert inf in (cp_sat_optimum(unequal_state(seed)) for seed in SEEDS)


def with_equal_machines(state):
    """Every machine is as fast as an order's fastest."""
    orders = [
        order.replace(processing=min(filter(None, map(order.time_on, state.resources))))
        for order in state.orders
    ]
    return state.replace(orders=orders)


def with_free_access(state):
    return state.replace(orders=[order.replace(vehicles=None) for order in state.orders])


def with_no_horizon(state):
    return state.replace(horizon=None)


@pytest.mark.parametrize("relaxed", [with_equal_machines, with_free_access, with_no_horizon])
def test_each_feature_raises_the_optimum_of_many_states_that_have_a_plan(relaxed):
    """So an engine that overlooked the feature could not pass."""
    raised = [
        search(relaxed(state)).cost < cp_sat_optimum(state) < inf
        for state in map(unequal_state, SEEDS)
    ]
    assert sum(raised) >= len(SEEDS) / 4
