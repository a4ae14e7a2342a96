"""`dofp simulate` on a day in a file."""

from dofp_opt import load_scenario, read, simulate
from tests.support.project import EXAMPLES


def test_the_command_replays_a_file_saves_states_and_bounds_the_day(dofp, tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    small = load_scenario("picking").replace(arrivals={"length": 40, "orders": {"mean": 7}})
    day.write_text(small.day().model_dump_json())
    dofp("simulate", day, "--bound", "--bound-seconds", 5, "--save-states", tmp_path, "-o", plan)
    assert 0 < read(plan).bound <= read(plan).cost
    assert read(tmp_path / "state-0001.json").time == small.day().orders[0].placed_at
    assert dofp("check", day, plan).status == 0


def test_drawn_actual_times_can_be_replayed_checked_and_shown(dofp, tmp_path):
    (tmp_path / "noisy.toml").write_text(
        'format = "dofp-scenario/1"\ncosts = { travel = 1 }\nfleet = { vehicles = 2 }\n'
        "arrivals = { length = 90, orders = { mean = 12 } }\norders = { promise = 45 }\n"
        "features = { hard_share = 1 }\nchance = { spread = 0.5, bias = 1.3 }\n"
    )
    assert dofp("generate", "noisy.toml").status == 0
    day, actual = "noisy-day-0.json", "noisy-day-0-actual.json"
    run = dofp("simulate", day, "--actual", actual, "-o", "plan.json")
    plan = read(tmp_path / "plan.json")
    assert plan.cost == simulate(tmp_path / "noisy.toml").cost
    assert run.out.count("Chance broke") == plan.kpis["broken_limits"] > 0
    assert dofp("check", actual, "plan.json").status == 1
    assert dofp("report", actual, "plan.json").status == 0
    assert "Chance broke" in (tmp_path / "report.html").read_text()
    assert "actual times" in dofp("report", day, "plan.json").err
    assert (
        "three_orders.json: cutoff"
        in dofp("simulate", day, "--actual", EXAMPLES / "three_orders.json").err
    )
