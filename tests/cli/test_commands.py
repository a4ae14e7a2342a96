"""The frame of the dofp command, and check, init, convert, report and schema."""

import json
import re
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from dofp_opt.cli.commands.schema import FORMATS, schema_text
from dofp_opt.io.documents import load_toml
from dofp_opt.io.files import read_days, read_state, to_json, write
from tests.support.samples import PICKER, as_csv, as_xlsx, comparison, save, worked_example

ROOT = Path(__file__).parents[2]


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


def test_init_writes_a_starter_that_reads(dofp):
    assert dofp("init").status == 0
    assert len(json.loads(dofp("convert", "facility.toml").out)["orders"]) == 6
    Path("facility.toml").write_text("mine")
    assert dofp("init").status == 2
    assert Path("facility.toml").read_text() == "mine"


def test_the_starters_commented_settings_are_real(dofp):
    dofp("init")
    text = Path("facility.toml").read_text()
    needs_more_data = "matrix|column|stage|keep"
    Path("facility.toml").write_text(
        re.sub(rf"(?m)^# (?!{needs_more_data})(?=\w+ =|\[)", "", text).replace('decimal = ","', "")
    )
    state = read_state("facility.toml")
    assert (state.show(state.horizon), state.setup("bread", "cake")) == ("20:00:00", 600)


def test_init_fits_the_starter_to_a_sheet(dofp):
    Path("in").mkdir()
    Path("in/a.xlsx").write_bytes(as_xlsx([["Order", "Lat", "Lon", 'Fällig "um"'], [1, 50, 8, 9]]))
    assert 'name it under [columns]: Fällig "um"' in dofp("init", "in/a.xlsx").out
    assert "facility: needs its latitude and longitude" in dofp("convert", "in/a.xlsx").err
    starter = Path("in/facility.toml")
    starter.write_text(re.sub(r"# (?=l\w+itude = \d)", "", starter.read_text("utf-8")), "utf-8")
    assert read_state(starter).orders[0].processing == (5,)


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


def test_the_published_schemas_are_current(dofp):
    assert dofp("schema", "-o", "schemas").status == 0
    fresh, published = (
        {path.name: json.loads(path.read_text()) for path in folder.iterdir()}
        for folder in (Path("schemas"), ROOT / "docs" / "schemas")
    )
    assert published == fresh, "run: dofp schema -o docs/schemas"
    for described in published.values():
        jsonschema.Draft202012Validator.check_schema(described)


def test_every_stored_format_has_a_schema():
    folders = ("dofp_opt", "formulations", "heuristics", "validation")
    code = "".join(p.read_text("utf-8") for name in folders for p in (ROOT / name).rglob("*.py"))
    assert set(re.findall(r'Literal\["dofp-([a-z-]+)/\d+"\]', code)) == set(FORMATS)


def test_the_schemas_accept_our_files_and_refuse_others():
    state, plan = (json.loads(to_json(record)) for record in worked_example())
    documents = {
        "state": state,
        "plan": plan,
        "comparison": json.loads(to_json(comparison())),
        "facility": load_toml(ROOT / "examples" / "facility.toml"),
    }
    for name, document in documents.items():
        validator = jsonschema.Draft202012Validator(json.loads(schema_text(name)))
        validator.validate(document)
        assert not validator.is_valid(document | {"unheard_of": 1})
    too_late = state | {"resources": [{"id": "a", "stage": 32}]}
    assert not jsonschema.Draft202012Validator(json.loads(schema_text("state"))).is_valid(too_late)
