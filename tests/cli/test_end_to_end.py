"""From a sheet, however it was saved, through solve, gap, simulate and report."""

import json
import re
from pathlib import Path

import pytest

from dofp_opt.io.documents import parse
from dofp_opt.io.files import write
from dofp_opt.model import Plan, State, check
from tests.support.project import ROOT
from tests.support.samples import PICKER, SAVED, as_csv, save

_QUICK = {
    "solve": ["--method", "fifo"],
    "gap": ["--method", "fifo"],
    "simulate": ["--policy", "fifo"],
}


def _without_timings(text):
    return json.loads(re.sub(r'("\w*seconds\w*": )[\d.e-]+', r"\1 0", text))


def _results(dofp, name):
    sheet = save(Path(), SAVED[name], PICKER, f"orders{Path(name).suffix}")
    found = {}
    for command, options in _QUICK.items():
        run = dofp(command, sheet, *options, "--json", "-o", f"{command}.json")
        assert run.status == 0, run.err
        found[command] = _without_timings(run.out.replace(sheet.name, "orders"))
    assert dofp("report", sheet, "simulate.json", "--title", "Day", "--sheets", ".").status == 0
    return found | {name: Path(name).read_bytes() for name in ("report.html", "driver-sheet.csv")}


def test_every_way_of_saving_gives_the_same_results(dofp):
    clean = _results(dofp, "clean.csv")
    assert b",007,1,2026-03-14 13:" in clean["driver-sheet.csv"]
    assert dofp("report", "gap.json", "-o", "gap.html").status == 0
    for name in SAVED:
        assert _results(dofp, name) == clean, name


@pytest.mark.parametrize("command", ["solve", "gap", "simulate", "report", "check", "convert"])
def test_every_command_names_the_cause(dofp, command):
    sheet = save(Path(), as_csv(dates="%m/02/%Y %H:%M"), PICKER)
    write(Plan(), "plan.json")
    run = dofp(command, sheet, *(["plan.json"] if command in ("report", "check") else []))
    assert (run.status, run.out) == (2, "")
    assert "orders.csv: row 2, column 'placed_at': '03/02/2026' may be 3 February" in run.err


def test_times_in_unix_seconds_keep_the_proof(dofp):
    """Together they cost 240 + 10 x 1 second late; apart, 360 and more lateness."""
    now = 1_773_475_200
    sheet = f"id,x,y,placed_at,latest\na,1,0,{now},{now + 60}\nb,2,0,{now},{now + 119}\n"
    plan = json.loads(dofp("solve", save(Path(), sheet, 'times.unit = "seconds"'), "--json").out)
    assert (plan["status"], plan["cost"], plan["bound"]) == ("optimal", 250, 250)
    assert plan["trips"][0]["departs"] == now


def test_no_orders_and_no_vehicles(dofp):
    run = dofp("solve", save(Path(), "id,x,y\n"), "--json", "-o", "plan.json")
    assert (run.status, json.loads(run.out)["cost"]) == (0, 0)
    assert dofp("report", "orders.csv", "plan.json").status == 0
    facility = Path("facility.toml").read_text().replace("capacity = 2", "count = 0")
    run = dofp("solve", save(Path(), "id,x,y\n1,1,1", facility=facility), "--json")
    assert (run.status, json.loads(run.out)["status"]) == (1, "infeasible")


def test_a_history_is_replayed_day_by_day(dofp):
    sheet = save(Path(), "id,x,y,placed_at\n1,3,0,2026-03-02 08:00\n1,0,4,2026-03-03 09:00\n")
    run = dofp("simulate", sheet, "--policy", "fifo", "--workers", 1, "--json")
    costs = {entry["day"]: entry["kpis"]["cost"] for entry in json.loads(run.out)["runs"]}
    assert costs == {"2026-03-02": 6, "2026-03-03": 8}


def test_the_manuals_state_and_plan_fit_together():
    manual = (ROOT / "docs" / "formats.md").read_text("utf-8")
    state, plan = map(json.loads, re.findall(r"```json\n(.*?)```", manual, re.DOTALL))
    assert check(parse(State, state, "state"), parse(Plan, plan, "plan")).cost == plan["cost"]
