"""States and plans as JSON."""

import json
import os
import stat
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofp_opt.io import atomic
from dofp_opt.io.documents import load_toml, parse
from dofp_opt.io.files import read, read_plan, read_state, to_json, write
from dofp_opt.io.limits import MAX_FILE_BYTES
from dofp_opt.model import InputError, Plan, State
from tests.support.samples import worked_example
from tests.support.strategies import states

STATE = {
    "format": "dofp-state/1",
    "costs": {"travel": 1},
    "vehicles": [{"id": "v"}],
    "orders": [{"id": "Café", "location": 1}],
    "travel": [[0, 2], [3, 0]],
}
TEXT = json.dumps(STATE, ensure_ascii=False, indent=1)


def changed(**fields):
    return json.dumps(STATE | fields)


def order(**fields):
    return changed(orders=[STATE["orders"][0] | fields])


@given(states(max_orders=4))
def test_a_written_state_reads_back_equal(state):
    assert parse(State, json.loads(to_json(state)), "text") == state


def test_a_state_keeps_its_standing_plan_and_clock(tmp_path):
    clock = {"form": "timestamp", "origin": "2026-03-29T00:00+01:00", "zone": "Europe/Berlin"}
    state, plan = worked_example(clock=clock)
    state = state.replace(standing=plan)
    write(state, tmp_path / "state.json")
    assert read(tmp_path / "state.json") == state


def test_a_written_state_uses_the_plain_forms():
    written = json.loads(to_json(worked_example()[0]))
    assert written["orders"][1] == {
        "id": "b",
        "location": 2,
        "placed_at": 480,
        "processing": 5,
        "class": "cake",
        "window": [480, 506],
    }


def test_a_written_plan_shows_every_main_field():
    assert json.loads(to_json(Plan(status="infeasible"))) == {
        "format": "dofp-plan/1",
        "status": "infeasible",
        **dict.fromkeys(["cost", "bound", "seconds"]),
        "tasks": [],
        "trips": [],
    }
    assert json.loads(to_json(Plan(kpis={})))["unserved"] == []


def test_a_plan_needs_no_format(tmp_path):
    (path := tmp_path / "plan.json").write_text('{"tasks": [], "trips": []}')
    assert read(path) == read_plan(path) == Plan()
    path.write_text(TEXT, encoding="utf-8")
    with pytest.raises(InputError, match="must be 'dofp-plan/1', not 'dofp-state/1'"):
        read_plan(path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings_of_json_and_toml(tmp_path, encoding, caplog):
    (tmp_path / "a.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    (tmp_path / "a.toml").write_bytes('name\xa0= "Café"\r'.encode(encoding))
    assert read_state(tmp_path / "a.json").orders[0].id == "Café"
    assert load_toml(tmp_path / "a.toml") == {"name": "Café"}
    assert ("read as Windows-1252. If 'Café'" in caplog.text) == (encoding == "cp1252")


BAD_JSON = {
    "is empty": "",
    "line 1, column 10: not valid JSON": '{"a": 1, }',
    "must be a table": "[]",
    "format: is missing": json.dumps({"orders": []}),
    "'dofp-state/2' is newer than 'dofp-state/1'": changed(format="dofp-state/2", novelty=1),
    "orders[0].location: duplicate key": TEXT.replace('"location"', '"location": 0, "location"'),
    "orders[1].id: duplicate id 'Café'": changed(orders=STATE["orders"] * 2),
    "costs.travel: must be a finite number, not NaN": changed(costs={"travel": float("nan")}),
    "meta.a[0]: must be a finite number": changed(meta={"a": [7.5]}).replace("7.5", "1e999"),
    "orders[0].windw: unknown field; did you mean 'window'? (id 'Café')": order(windw=[0, 1]),
    "orders[0].class_: unknown field; did you mean 'class'?": order(class_="a"),
    "Time: unknown field; did you mean 'time'?": changed(Time=3),
    "customer: unknown field; your own data goes under 'meta'": order(customer="a"),
    "orders[0].service: must be a whole number, not 7.5": order(service=7.5),
    "orders[0].id: must be text in quotes, not 7": order(id=7),
    "orders[0].demand: must be a whole number, not '2'": order(demand="2"),
    "time: must be less than or equal to 10000000000000": changed(time=10**30),
    "thousands of digits": changed(time=7).replace("7", "7" * 5000),
    "travel: must be square": changed(travel=[[0, 1], [1]]),
    "travel: has 10,001 locations; the limit is 10,000": changed(travel=[[]] * 10_001),
    "entries; the limit is 10,000": changed(vehicles=[{"id": "v"}] * 10_001),
    "meta.a[0]: is nested deeper": changed(meta={"a": 7}).replace("7", "[" * 70 + "]" * 70),
    "is nested deeper than the limit of 64": "[" * 100_000,
    "half of a Unicode character": order(id="\ud800"),
    "and 12 more faults": changed(orders=[{"id": "a"}] * 20),
}


@pytest.mark.parametrize("cause", BAD_JSON)
def test_bad_json_is_refused_with_its_cause(tmp_path, cause):
    (path := tmp_path / "state.json").write_text(BAD_JSON[cause], encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        read_state(path)
    assert str(refusal.value).startswith(f"{path}: ")
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a = 1\na = 2", r"duplicate key \(at"),
        (b"[a]\nb = nan", "a.b: must be a finite number"),
        (b"a = " + b"[" * 5000 + b"]" * 5000, "nested deeper"),
        ('\na = "Склад"'.encode("cp1251"), "line 2: is not text in the encoding utf-8"),
        (b"\x00\x00\x01\x02", "not a text file"),
    ],
    ids=["duplicate", "nan", "nesting", "code page", "binary"],
)
def test_bad_toml_is_refused_with_its_cause(tmp_path, content, cause):
    (tmp_path / "a.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        load_toml(tmp_path / "a.toml")


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "state.json").open("wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 1,024 MB"):
        read_state(tmp_path / "state.json")
    with pytest.raises(InputError, match=r"no such file; did you mean 'state\.json'"):
        read_state(tmp_path / "stat.json")
    with pytest.raises(InputError, match="cannot be read"):
        read_state(tmp_path)


@pytest.mark.parametrize("option", ["facility", "day", "rounding"])
def test_an_option_is_never_ignored(tmp_path, option):
    with pytest.raises(InputError, match=f"takes no --{option}"):
        read_state(tmp_path / "state.json", **{option: "round"})


_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)


@given(st.data())
def test_any_value_in_any_place_is_read_or_refused(data):
    state, plan = worked_example()
    document = holder = json.loads(to_json(state.replace(standing=plan)))
    while True:
        key = data.draw(st.sampled_from(list(holder) if isinstance(holder, dict) else [0, -1]))
        if not isinstance(holder[key], dict | list) or data.draw(st.booleans()):
            break
        holder = holder[key]
    holder[key] = data.draw(_VALUES)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "state.json")).write_text(json.dumps(document))
        try:
            accepted = read_state(path)
        except InputError:
            return
        write(accepted, path)
        assert read_state(path) == accepted


def test_a_failed_write_leaves_the_old_file_alone(tmp_path, monkeypatch):
    def disk_is_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_is_full)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        atomic.write_text(path, "new")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX modes and links")
def test_a_write_keeps_links_and_modes_and_makes_folders(tmp_path):
    atomic.write_text(target := tmp_path / "new" / "plan.json", "old")
    target.chmod(0o600)
    (link := tmp_path / "link.json").symlink_to(target)
    atomic.write_text(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), stat.S_IMODE(target.stat().st_mode)) == ("new", 0o600)
    with pytest.raises(InputError, match="cannot be written"):
        atomic.write_text(tmp_path, "a folder is in the way")
