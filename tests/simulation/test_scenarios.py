"""Scenarios: days follow their recipe and their seed, and a wrong file is explained."""

from statistics import fmean

import pytest

from benchmarks.extensions import day_with
from dofp_opt import InputError, load_scenario
from dofp_opt.model.features import FEATURES, features_of
from dofp_opt.simulation.scenarios.days import draw_day
from dofp_opt.simulation.scenarios.scenario import FOLDER

PICKING = (FOLDER / "picking.toml").read_text()


@pytest.mark.parametrize(("name", "orders"), [("picking", 173.2), ("production", 300)])
def test_days_follow_the_recipe(name, orders):
    days = [load_scenario(name).day(seed) for seed in range(20)]
    assert fmean(len(day.orders) for day in days) == pytest.approx(orders, rel=0.05)
    direct = fmean(day.travel[0, order.location] for day in days for order in day.orders)
    assert direct == pytest.approx(600 / 37, rel=0.05)


def test_a_seed_fixes_the_day_and_training_never_meets_a_test_day():
    scenario = load_scenario("picking")
    assert scenario.day(1) == scenario.day(1) != scenario.day(2)
    assert len({draw_day(scenario, 1, use) for use in ("test", "training", "validation")}) == 3


def test_a_scenario_can_switch_on_the_extensions_and_the_rules_of_fleets():
    drawn = list(FEATURES)[: list(FEATURES).index("several measures") + 1]
    assert features_of(day_with("everything", orders=20)) == drawn
    assert features_of(day_with("plain", orders=20)) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("vehicles", "vehicels", "did you mean 'vehicles'"),
        ("resources = 5", "resources = 0", "fleet.resources"),
        ("29.5", "-1", r"means\[1\]"),
        ("29.5", "1e6", "the limit is"),
        ("promise = 60", "promise = 60, window = [1, 2]", "not both"),
        ('"box"', '"ortec"', "--ortec"),
        ("scenario/1", "scenario/2", "newer"),
    ],
)
def test_a_wrong_scenario_names_the_file_and_the_cause(old, new, message, tmp_path):
    (tmp_path / "mine.toml").write_text(PICKING.replace(old, new))
    with pytest.raises(InputError, match=f"(?s)mine.toml.*{message}"):
        load_scenario(tmp_path / "mine.toml")


def test_an_unknown_name_suggests_the_nearest():
    with pytest.raises(InputError, match="did you mean 'picking'"):
        load_scenario("piking")
