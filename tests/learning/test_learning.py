"""The value function: its features, fitting and training, and the shipped models."""

import json
import subprocess
import sys

import numba
import numpy as np
import pytest

from dofp_opt import InputError, load_scenario, simulate, train
from dofp_opt.heuristics.methods import run
from dofp_opt.heuristics.paper.vfa import predict
from dofp_opt.heuristics.settings import FEATURES, Network, Settings
from dofp_opt.simulation.scenarios.synthetic import random_state
from dofp_opt.solving.value_model import BUILT_IN, FOLDER, blank_model, load_model
from tests.support.project import EXAMPLES

torch = pytest.importorskip("torch")
fitting = pytest.importorskip("dofp_opt.learning.fitting")

SHORT = load_scenario("picking").replace(arrivals={"length": 60, "orders": {"mean": 15}})
QUICK = {"days": 30, "validation_days": 3, "iterations": 20}


def features_of(state, network=None):
    return run(state, "ddf", Settings(iterations=30, network=network or Network.zero())).features


def test_the_search_and_torch_give_the_same_values():
    random, size = np.random.default_rng(0), len(FEATURES)
    network = Network(*(random.normal(size=shape) for shape in [(size, 8), 8, 8, size]))
    features = np.array([features_of(random_state("production", 9, seed)) for seed in range(10)])
    scaled = fitting.ScaledNetwork(network, features.mean(axis=0), features.std(axis=0) + 1, 3.0)
    expected = 3.0 * scaled(torch.tensor(features)).detach().numpy()
    compiled = numba.njit(lambda *arguments: predict(*arguments))
    for exported in (network, scaled.network()):
        values = [compiled(exported, row, np.zeros(8)) for row in features]
        assert values == pytest.approx(expected)


def test_features_do_not_grow_with_the_fleet():
    def copies(count):
        state = random_state("picking", 1)
        many = {
            field: [getattr(state, field)[0].replace(id=str(number)) for number in range(count)]
            for field in ("orders", "resources", "vehicles")
        }
        many["orders"] = [order.replace(demand=4) for order in many["orders"]]
        return state.replace(**many)

    assert features_of(copies(1)) == pytest.approx(features_of(copies(3)))


def test_fitting_finds_a_small_effect_under_much_shared_noise():
    random, episodes = np.random.default_rng(0), []
    for _ in range(20):
        features = np.zeros((4, 50, len(FEATURES)))
        features[:, :, 1:3] = random.normal(size=(4, 50, 2))
        costs = np.roll(2 * features[:, :, 1], 1, axis=1) + random.normal(0, 500, 50)
        episodes.append(fitting.Episode(features, costs))
    network, _ = fitting.fit(Network.zero(), episodes, seed=0)

    def value(row):
        return (
            np.maximum(row @ network.hidden + network.bias, 0) @ network.output
            + row @ network.direct
        )

    slopes = [(value(step) - value(-step)) / 2 for step in np.eye(len(FEATURES))[1:3]]
    assert slopes == pytest.approx([2, 0], abs=0.15)


def test_training_that_is_cut_short_resumes_to_the_same_model(tmp_path):
    whole, days = train(SHORT, workers=1, **QUICK), []

    def interrupt(point):
        days.append(point)
        if len(days) == 39:
            raise KeyboardInterrupt

    files = {"store": tmp_path / "store", "output": tmp_path / "model.json"}
    with pytest.raises(KeyboardInterrupt):
        train(SHORT, workers=1, progress=interrupt, **files, **QUICK)
    assert [point.days for point in load_model(files["output"]).curve] == [0, 25]
    assert train(SHORT, workers=2, **files, **QUICK) == whole == load_model(files["output"])


def test_fine_tuning_starts_from_the_model_on_another_fleet():
    scenario = SHORT.replace(fleet={"resources": 3, "vehicles": 6, "capacity": 5})
    options = QUICK | {"days": 2, "workers": 1}
    tuned, fresh = train(scenario, start="picking", **options), train(scenario, **options)
    assert tuned.curve[0].cost != fresh.curve[0].cost
    assert "--start picking" in tuned.command
    assert simulate(scenario, "ai", model=tuned).cost > 0


@pytest.mark.parametrize("name", BUILT_IN)
def test_shipped_models_say_how_they_were_made(name):
    model = load_model(name)
    assert model.command.startswith(f"dofp train {name} ")
    assert load_scenario(name) == type(SHORT).model_validate(model.scenario)


def test_a_shipped_model_runs_without_torch():
    script = "import sys, dofp_opt; sys.modules['torch'] = None\n"
    script += "print(dofp_opt.simulate('picking', 'ddf-vfa', iterations=5).status)"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout == "feasible\n", result.stderr


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bias": [0.0]}, "as long as bias"),
        ({"features": ["tim"]}, "did you mean 'time'"),
        ({"weights": {"margn": 1}}, "did you mean 'margin'"),
        ({"weights": {"margin": -1}}, "weights.margin"),
    ],
)
def test_a_damaged_model_is_refused(change, message, tmp_path):
    fields = json.loads((FOLDER / "picking.json").read_text())
    (tmp_path / "model.json").write_text(json.dumps(fields | change))
    with pytest.raises(InputError, match=f"model.json.*{message}"):
        load_model(tmp_path / "model.json")


def test_the_weights_of_ddf_plus_move_away_from_bad_ones():
    start = blank_model("ddf-plus").replace(weights={"longest_hold": 0.05, "away": 2.0})
    model = train(SHORT, policy="ddf-plus", start=start, workers=1, **QUICK | {"days": 50})
    assert model.weights["away"] < 1.7
    assert min(point.cost for point in model.curve) < model.curve[0].cost
    assert sum(model.arrivals.means) == pytest.approx(15, abs=0.1)


def test_ddf_plus_trains_on_a_history_and_each_policy_takes_only_its_kind_of_model(dofp):
    history = EXAMPLES / "history.csv"
    flags = ["--days", 2, "--validation-days", 1, "--workers", 1, "-o", "plus.json"]
    assert dofp("train", history, "--policy", "ddf-plus", *flags).status == 0
    run = dofp(
        "simulate", history, "-p", "ddf-plus", "-p", "ai", "--model", "plus.json", "--workers", 1
    )
    assert run.status == 0
    assert "ai does not use the model" in run.err
    assert "ddf-plus does not" not in run.err
    run = dofp("solve", EXAMPLES / "three_orders.json", "-m", "ddf", "--model", "plus.json")
    assert (run.status, "trained for ddf-plus" in run.err) == (2, True)
