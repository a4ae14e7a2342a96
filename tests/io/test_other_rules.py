"""Rules that a state lacks are refused by name, and fields that do nothing get a warning."""

import json

import pytest

from dofp_opt import InputError, read
from dofp_opt.model.unsupported import BREAKS, OPEN_ROUTES, RUSH_HOURS, SEVERAL_WINDOWS
from tests.io.sheets.common import warnings_of
from tests.support.samples import read_sheet

LEGS = [[0, 1], [1, 0]]
INSTANCE = "TYPE: {}\nNODE_COORD_SECTION\n1 0 0\n2 3 4\n{}\nEOF"


def read_json(folder, order=None, vehicle=None, **fields):
    state = {
        "format": "dofp-state/1",
        "costs": {},
        "travel": LEGS,
        "resources": [{"id": "oven"}],
        "vehicles": [{"id": "van"} | (vehicle or {})],
        "orders": [{"id": "a", "location": 1} | (order or {})],
    }
    (folder / "state.json").write_text(json.dumps(state | fields))
    return read(folder / "state.json")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"order": {"window": [0, 5, 9, 12]}}, SEVERAL_WINDOWS),
        ({"order": {"window": [{"from": 0}, {"from": 9}]}}, SEVERAL_WINDOWS),
        ({"order": {"time_windows": []}}, SEVERAL_WINDOWS),
        ({"travel": [LEGS, LEGS]}, RUSH_HOURS),
        ({"profiles": {"bike": {"08:00": LEGS}}}, RUSH_HOURS),
        ({"vehicle": {"round_trip": False}}, OPEN_ROUTES),
        ({"vehicle": {"pauses": []}}, BREAKS),
        ({"order": {"processing": [0, 3]}}, "or null to skip the stage, not 0"),
        ({"order": {"items": [{"id": "i", "demand": 2}]}}, "there is one under 'orders'"),
    ],
)
def test_a_state_names_what_it_refuses(tmp_path, fields, cause):
    with pytest.raises(InputError, match=cause):
        read_json(tmp_path, **fields)


@pytest.mark.parametrize(
    ("kind", "section", "cause"),
    [
        ("HFOVRP", "", OPEN_ROUTES),
        ("TDVRPTW", "", RUSH_HOURS),
        ("VRPMTW", "", SEVERAL_WINDOWS),
        ("VRPTW", "TIME_WINDOW_SECTION\n1 0 99\n2 0 5 20 30", SEVERAL_WINDOWS),
        ("VRPTW", "TIME_WINDOW_SECTION\n1 0 99\n2 0 5\n2 20 30", SEVERAL_WINDOWS),
        ("VRP", "VEHICLES_BREAK_SECTION\n1 20 30", BREAKS),
        ("VRP", "SPEED_PROFILE_SECTION\n1 0 30", RUSH_HOURS),
        ("HFVRP", "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 -1", "COST: vehicle 2: must be"),
    ],
)
def test_an_instance_names_what_it_refuses(tmp_path, kind, section, cause):
    (tmp_path / "a.vrp").write_text(INSTANCE.format(kind, section))
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "a.vrp")


@pytest.mark.parametrize("kind", ["MTVRPTWR", "SDVRPTW", "PCVRPTW", "HFVRP"])
def test_other_types_of_instance_are_read(tmp_path, kind):
    (tmp_path / "a.vrp").write_text(INSTANCE.format(kind, ""))
    assert len(read(tmp_path / "a.vrp").orders) == 1


def test_a_sheet_names_a_second_window(tmp_path, caplog):
    sheet = "id,x,y,placed,window,Other slot\nA,3,4,07:00,08:00-09:00,14:00-15:00"
    read_sheet(tmp_path, sheet)
    assert SEVERAL_WINDOWS in warnings_of(caplog)[0]
    with pytest.raises(InputError, match=SEVERAL_WINDOWS):
        read_sheet(tmp_path, sheet, 'columns.window = ["window", "Other slot"]')


@pytest.mark.parametrize(
    ("fields", "place"),
    [
        ({"profiles": {"bike": LEGS}}, "profiles.bike"),
        ({"order": {"pickup": 2}}, "orders[0].pickup"),
        ({"order": {"items": [{"id": "i", "size": 2}]}}, "orders[0].items[0].size"),
        ({"order": {"processing": 4, "fresh_from": 0}}, "orders[0].fresh_from"),
        ({"order": {"processing": 4, "shelf_life": 9, "fresh_at": 0}}, "orders[0].fresh_at"),
    ],
)
def test_a_field_without_its_partner_gets_a_warning(tmp_path, caplog, fields, place):
    read_json(tmp_path, **fields)
    (only,) = warnings_of(caplog)
    assert f"state.json: {place} has no effect" in only
