"""The frame of the dofp command, and its short commands: check, convert and report."""

import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from dofp_opt.cli.commands.schema import schema_text
from dofp_opt.io.files import read_days, read_state, write
from tests.support.samples import PICKER, as_csv, comparison, save, worked_example


@pytest.fixture
def example(tmp_path):
    state, plan = worked_example("Café\x9b")
    write(state, tmp_path / "state.json")
    write(plan, tmp_path / "plan.json")
    return state, plan


def test_help_imports_nothing_heavy():
    script = (
        "import atexit, sys; from dofp_opt.cli import main;"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main(['--help'])"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"pyomo", "highspy", "ortools", "numba", "torch", "pandas", "matplotlib", "openpyxl"}
    assert "pydantic" in run.stderr.split()
    assert not heavy.intersection(run.stderr.split())
    assert "report" in run.stdout


def test_check_gives_the_cost(dofp, example):
    assert "costs 27" in dofp("check", "state.json", "plan.json").out
    write(example[1].replace(cost=5), "plan.json")
    run = dofp("check", "state.json", "plan.json", "--json")
    found = json.loads(run.out)
    assert (run.status, found["ok"], found["cost"], found["parts"]["lateness"]) == (0, True, 27, 6)
    assert "states a cost of 5, not 27" in run.err
    jsonschema.validate(found, json.loads(schema_text("check")))


def test_check_gives_each_broken_rule(dofp, example):
    plan = example[1]
    write(plan.replace(trips=[plan.trips[0].replace(departs=486)]), "plan.json")
    run = dofp("check", "state.json", "plan.json")
    assert (run.status, len(run.out.splitlines())) == (1, 2)
    assert "at 486 (08:06): departs before the order is prepared, at 492 (08:12)" in run.out
    run = dofp("check", "state.json", "plan.json", "--json")
    assert (run.status, run.out.isascii()) == (1, True)
    assert [entry["order"] for entry in json.loads(run.out)["violations"]] == ["Café\x9b", "b"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check state.json", "PLAN"),
        ("check plan.json state.json --json", "must be 'dofp-state/1'"),
        ("check [b]\x1b.json plan.json", r"[b]\x1b.json: no such file"),
        ("convert state.json -o state.json", "would be overwritten"),
        ("report state.json plan.json -o plan.json", "would be overwritten"),
        ("report state.json", "A state needs its plan"),
        ("report plan.json", "a plan needs its state"),
        ("schema stat", "did you mean 'state'"),
        ("solv state.json", "solv"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_result(dofp, example, arguments, cause):
    run = dofp(*arguments.split())
    assert (run.status, run.out) == (2, "")
    assert cause in run.err


def test_convert(dofp, tmp_path):
    sheet = save(tmp_path, as_csv(), PICKER)
    assert dofp("convert", sheet, "-o", "state.json").status == 0
    assert read_state("state.json") == read_state(sheet)
    save(tmp_path, "day,id,x,y\n../mon,1,1,1\ntue,1,2,2")
    assert dofp("convert", sheet, "-o", "days").status == 0
    written = [read_state(path) for path in sorted(Path("days").iterdir())]
    assert written == list(read_days(sheet).values())


def test_report(dofp, example):
    assert dofp("report", "state.json", "plan.json", "--sheets", "out").status == 0
    assert "Plan for state.json" in Path("report.html").read_text("utf-8")
    assert {path.name for path in Path("out").iterdir()} == {"pick-list.csv", "driver-sheet.csv"}
    write(comparison(), "policies.json")
    assert dofp("report", "policies.json", "-o", "policies.html").status == 0
    assert "What ours saves" in Path("policies.html").read_text("utf-8")
