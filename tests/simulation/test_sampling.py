"""What a researcher draws from a scenario: states, futures, and a Gymnasium environment."""

import runpy

import numpy as np
import pytest

from dofp_opt import InputError, load_scenario, sample_future, sample_states, simulate, solve
from dofp_opt.simulation.scenarios.scenario import Scenario
from tests.support.project import EXAMPLES

HISTORY = Scenario(history=str(EXAMPLES / "history.csv"))


def test_states_have_the_size_that_was_asked_for():
    states = sample_states("picking", 3, min_orders=4, max_orders=5)
    assert [4 <= len(state.orders) <= 5 for state in states] == [True] * 3


@pytest.mark.parametrize("source", ["picking", "history", "ort-s"])
def test_a_sampled_future_keeps_the_state_and_has_the_scenarios_legs(source, request):
    if source == "ort-s":
        scenario = load_scenario(
            source, next((request.getfixturevalue("data") / "ortec").glob("*.txt"))
        )
    else:
        scenario = HISTORY if source == "history" else load_scenario(source)
    day = scenario.day(2)
    state = day.with_orders(day.orders[:3])
    future = sample_future(scenario, state, until=state.time + 200, seed=1)
    later = future.orders[3:]
    assert future.with_orders(future.orders[:3]) == state
    assert later
    assert all(state.time < order.placed_at <= state.time + 200 for order in later)
    assert future != sample_future(scenario, state, until=state.time + 200, seed=2)
    # The same legs as in a day that has both places.
    other = day.with_orders(day.orders[:6])
    whole = sample_future(scenario, other, until=state.time + 200, seed=1)
    assert whole.with_orders(
        whole.orders[:3] + whole.orders[len(other.orders) :]
    ) == future.with_orders(future.orders)
    assert solve(future, "fifo").plan


def test_the_legs_of_a_sample_are_those_of_the_day_that_it_was_drawn_from():
    picking = load_scenario("picking")
    future = sample_future(picking, picking.day().with_orders([]), seed=0)
    points, travel = future.coordinates, future.travel
    (x, y), (u, v) = points[1], points[2]
    assert travel[1, 2] == round((abs(x - u) + abs(y - v)) / 37)
    assert points != picking.day(0).coordinates


def test_a_state_from_elsewhere_is_refused():
    state = load_scenario("picking").day()
    with pytest.raises(InputError, match="is no place of"):
        sample_future(HISTORY, state)
    with pytest.raises(InputError, match="coordinates"):
        sample_future("picking", state.replace(coordinates=None))


def test_the_gymnasium_example_passes_its_check_and_its_rewards_add_up():
    checker = pytest.importorskip("gymnasium.utils.env_checker")
    env = runpy.run_path(str(EXAMPLES / "gymnasium_env.py"))["DispatchEnv"]()
    checker.check_env(env, skip_render_check=True)
    env.reset(seed=3)
    total, is_over = 0, False
    while not is_over:
        _, reward, is_over, _, _ = env.step(0)
        total += reward
    day = env.scenario.day(int(np.random.default_rng(3).integers(2**31)))
    assert total == -simulate(day, "fifo").cost
