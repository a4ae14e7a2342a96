"""`dofp simulate` on a day in a file."""

from dofp_opt import load_scenario, read


def test_the_command_replays_a_file_saves_states_and_bounds_the_day(dofp, tmp_path):
    day, plan = tmp_path / "day.json", tmp_path / "plan.json"
    small = load_scenario("picking").replace(arrivals={"length": 40, "orders": {"mean": 7}})
    day.write_text(small.day().model_dump_json())
    dofp("simulate", day, "--bound", "--bound-seconds", 5, "--save-states", tmp_path, "-o", plan)
    assert 0 < read(plan).bound <= read(plan).cost
    assert read(tmp_path / "state-0001.json").time == small.day().orders[0].placed_at
    assert dofp("check", day, plan).status == 0
