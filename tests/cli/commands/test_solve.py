"""`dofp solve`: what it prints, and its exit statuses."""

import json

import pytest

from dofp_opt import Plan, check, read, write
from dofp_opt.cli import main
from dofp_opt.simulation.scenarios.synthetic import random_state
from tests.support.small_states import small


def command(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["solve", *map(str, arguments)])
    return ending.value.code


def test_the_command_prints_a_plan_or_says_why_there_is_none(tmp_path, capfd):
    state = random_state("picking", 3, 1)
    write(state, file := tmp_path / "state.json")
    assert command(file, "--json", "--output", tmp_path / "plan.json") == 0
    plan = Plan.model_validate_json(capfd.readouterr().out)
    assert (plan.status, plan.cost) == ("optimal", check(state, plan).cost)
    assert command(file, "--start", tmp_path / "plan.json") == 0
    assert f"optimal: cost {plan.cost}" in capfd.readouterr().out
    assert command(file, "--method", "best") == 2

    write(state.replace(horizon=state.time + 1), file)
    assert command(file, "--json") == 1
    answer = json.loads(capfd.readouterr().out)
    assert (answer["status"], answer["bound"]) == ("infeasible", None)
    assert "horizon" in " ".join(answer["notes"])


def test_an_infeasible_state_says_how_to_get_a_plan_for_the_rest(dofp):
    urgent = {"window": [0, 3], "hard": True}
    write(small(urgent, urgent | {"priority": 9}), "state.json")
    refused = dofp("solve", "state.json")
    assert (refused.status, "--penalty 1000" in refused.out) == (1, True)
    dofp("solve", "state.json", "--penalty", 1000, "-o", "plan.json")
    assert [entry.order for entry in read("plan.json").unserved] == ["a"]
    assert "costs 1006" in dofp("check", "state.json", "plan.json", "--penalty", 1000).out
    assert dofp("solve", "state.json", "--penalty", "nan").status == 2
