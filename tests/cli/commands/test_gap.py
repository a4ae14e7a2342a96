"""`dofp gap`: its tables, files and exit statuses."""

import csv
import io
import json
from pathlib import Path

import pytest

from dofp_opt import write
from dofp_opt.model import UnlawfulPlanError
from dofp_opt.validation.gap import gap
from dofp_opt.validation.gap_study import GapStudy
from tests.support.small_states import POOR_PLAN, THREE_ORDERS


def test_an_unlawful_plan_has_no_gap(dofp):
    hasty = POOR_PLAN.replace(tasks=[])
    with pytest.raises(UnlawfulPlanError):
        gap(THREE_ORDERS, plan=hasty)
    write(THREE_ORDERS, "state.json")
    write(hasty, "plan.json")
    ran = dofp("gap", "state.json", "--plan", "plan.json", "--json")
    assert ran.status == 1
    assert json.loads(ran.out)["violations"]


def test_the_command_prints_tables_json_and_csv(dofp):
    write(THREE_ORDERS, "=state.json")
    write(POOR_PLAN, "plan.json")
    command = ("gap", "=state.json", "--plan", "plan.json", "-m", "fifo", "--components")
    ran = dofp(*command, "-o", "gap.json")
    assert ran.status == 0
    assert all(word in ran.out for word in ("optimum", "83.3", "by component", "no look-ahead"))
    assert GapStudy.model_validate_json(Path("gap.json").read_text()).gaps("plan")[0].absolute == 65
    printed = json.loads(dofp(*command, "--json", "-o", "gap.csv").out)
    assert (printed["format"], printed["methods"]) == ("dofp-gap/1", ["plan", "fifo"])
    for text in (dofp(*command, "--csv").out, Path("gap.csv").read_text("utf-8-sig")):
        row = next(csv.DictReader(io.StringIO(text)))
        assert (row["state"], row["optimum"], row["preparation"]) == ("'=state", "13", "30")


def test_an_infeasible_state_is_reported_with_its_reason(dofp):
    write(THREE_ORDERS.replace(horizon=5), "state.json")
    ran = dofp("gap", "state.json", "-m", "ddf", "--components")
    assert ran.status == 1
    assert "infeasible" in ran.out
    assert "horizon" in ran.err


def test_states_are_sampled_from_a_scenario(dofp):
    sizes = ("--states", 2, "--min-orders", 4, "--max-orders", 4)
    study = json.loads(dofp("gap", "picking", *sizes, "-m", "fifo", "--json").out)
    assert [(state["orders"], state["status"]) for state in study["states"]] == [(4, "optimal")] * 2
