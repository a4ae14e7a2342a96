"""The switch that runs the paper's methods without our additions."""

import pytest

from dofp_opt import InputError, check, load_scenario, read, simulate, solve, train
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import PAPER_FEATURES
from dofp_opt.simulation.scenarios.synthetic import random_state
from dofp_opt.solving.value_model import load_model
from tests.support.project import EXAMPLES
from tests.support.small_states import small


def driven(state, plan):
    return check(state.replace(costs={"travel": 1}), plan).cost


def test_ties_are_not_broken_by_driving():
    state = random_state("production", 10).replace(costs={})
    plans = [solve(state, "ddf", iterations=500, as_published=flag).plan for flag in (False, True)]
    assert driven(state, plans[0]) < driven(state, plans[1])


def test_no_plan_is_borrowed():
    """FIFO takes the orders in turn, and then misses the second one's window."""
    state = small({"processing": 5}, {"processing": 1, "window": [0, 4], "hard": True})
    assert solve(state, "fifo").status == "feasible"
    assert solve(state, "fifo", as_published=True).status == "unknown"


def test_shelf_lives_go_to_or_tools():
    state = read(EXAMPLES / "kitchen.json")
    counts = []
    for flag in (False, True):
        outcome = methods.run(state, "ddf", methods.Settings(iterations=3, as_published=flag))
        counts.append(outcome.routed)
    assert counts[0] <= 1 < counts[1]


@pytest.mark.parametrize("method", ["ddf-plus", "exact"])
def test_it_is_refused_for_our_own_methods(method):
    with pytest.raises(InputError, match="as_published"):
        solve(small({}), method, as_published=True)


@pytest.mark.parametrize("name", ["picking", "picking-tight", "production", "production-tight"])
def test_the_shipped_models_have_the_papers_features(name):
    model = load_model(name, as_published=True)
    assert model.features == PAPER_FEATURES
    assert model.command.endswith("--as-published")


def test_a_model_with_our_additions_is_refused():
    day = load_scenario("picking").day(0)
    with pytest.raises(InputError, match="our additions"):
        simulate(day, "ddf-vfa", model=load_model("picking"), as_published=True)
    with pytest.raises(InputError, match="dofp train kitchen --as-published"):
        load_model("kitchen", as_published=True)


def test_training_keeps_to_the_papers_features():
    pytest.importorskip("torch")
    options = {"days": 2, "validation_days": 1, "iterations": 10, "workers": 1}
    model = train(EXAMPLES / "scenario.toml", as_published=True, **options)
    assert (model.features, model.as_published) == (PAPER_FEATURES, True)
    assert any(model.direct) or any(model.output)
