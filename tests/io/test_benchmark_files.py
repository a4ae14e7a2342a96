"""VRPLIB and Solomon instances."""

import os
from pathlib import Path

import pytest

from dofp_opt import check, read, solve
from dofp_opt.io.files import read_state, to_json
from dofp_opt.model import InputError
from dofp_opt.model.driving import travel_rate

VRPLIB = """\
NAME: tiny
EDGE_WEIGHT_TYPE: EUC_2D
DIMENSION: 3
VEHICLES: 2
CAPACITY: 30
SERVICE_TIME: 9
NODE_COORD_SECTION
1 0 0
2 3 4
3 1 1
DEMAND_SECTION
1 0
2 10
3 20
TIME_WINDOW_SECTION
1 0 200
2 10 50
3 20 60
RELEASE_TIME_SECTION
1 0
2 0
3 7
DEPOT_SECTION
1
EOF
"""
SOLOMON = """\
tiny

VEHICLE
NUMBER     CAPACITY
  2         30

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0   0   0    0    0   200   0
    1   3   4   10   10    50   9
    2   1   1   20   20    60   9
"""


def instance(folder, text, rounding="dimacs", name="tiny.txt", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return read_state(folder / name, rounding=rounding)


def allowing(rows):
    return VRPLIB.replace("DEPOT_S", f"VEHICLES_ALLOWED_CLIENTS_SECTION\n{rows}\nDEPOT_S")


def test_vrplib_with_release_times(tmp_path):
    state = instance(tmp_path, VRPLIB)
    assert list(state.travel) == [[0, 50, 14], [50, 0, 36], [14, 36, 0]]
    assert (state.horizon, [vehicle.capacity for vehicle in state.vehicles]) == (2000, [30, 30])
    last = state.orders[1]
    assert (last.id, last.placed_at, last.service, last.demand) == ("2", 70, 90, 20)
    assert (last.window, last.hard) == ((200, 600), True)


def test_solomon_is_the_same_instance(tmp_path):
    expected = instance(tmp_path, VRPLIB.replace("3 7", "3 0"))
    assert instance(tmp_path, SOLOMON, encoding="utf-16") == expected


@pytest.mark.parametrize(("rounding", "leg"), [("round", 4), ("trunc", 3), ("exact", 3606)])
def test_roundings(tmp_path, rounding, leg):
    assert instance(tmp_path, VRPLIB, rounding).travel[1, 2] == leg


@pytest.mark.parametrize(
    ("text", "rounding", "cause"),
    [
        (VRPLIB, None, "1.4142 is not whole; choose a --rounding"),
        (VRPLIB, "dimac", "did you mean 'dimacs'"),
        (VRPLIB.replace("DIMENSION: 3", "DIMENSION: 4"), "round", "is 4, but there are 3"),
        (VRPLIB.replace("NAME", "DISTANCE"), "round", "DISTANCE: a state has no place"),
        (VRPLIB.replace("NAME: tiny", "CAPACITY: 9"), "round", "duplicate key CAPACITY"),
        (VRPLIB.replace("1\nEOF", "1\n2\nEOF"), "round", "the only depot"),
        (VRPLIB.replace("2 10\n3 20", "3 20\n2 10"), "round", "not numbered in order"),
        (VRPLIB.replace("3 20\n", ""), "round", "DEMAND: must hold 3 numbers"),
        (VRPLIB.replace("2 3 4", "2 nan 4"), "round", "NODE_COORD: must hold"),
        (VRPLIB.replace("EUC_2D", "GEO"), "round", "cannot compute GEO"),
        (allowing("1 2 3"), "round", "must have a row for each of the 2 vehicles, not 1"),
        (allowing("1 2\n2 4"), "round", "vehicle 2: 4 is no client; they are nodes 2 to 3"),
        (allowing("1 1\n2 2"), "round", "vehicle 1: 1 is no client"),
        (allowing("1 2\n2 x"), "round", "vehicle 2: X is no client"),
        (SOLOMON.replace("  3   4", "3.5   4"), "round", "'3.5' is not a whole number"),
        ("some prose", None, "not a VRPLIB or Solomon instance"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_instances(tmp_path, text, rounding, cause):
    with pytest.raises(InputError, match=cause):
        instance(tmp_path, text, rounding, "tiny.vrp")


@pytest.mark.parametrize("name", ["t.vrptw", "t.dat", "t.csv", "t.json", "t.sol", "t"])
@pytest.mark.parametrize(
    "text",
    [VRPLIB, VRPLIB.lower().replace("\n", "\r"), SOLOMON],
    ids=["vrplib", "lower case", "solomon"],
)
def test_an_instance_is_known_by_its_content(tmp_path, name, text):
    assert instance(tmp_path, text, name=name) == instance(tmp_path, text, name="t.vrp")


def test_a_state_that_names_a_section_is_no_instance(tmp_path):
    state = instance(tmp_path, VRPLIB).replace(meta={"from": "NODE_COORD_SECTION"})
    assert instance(tmp_path, to_json(state), None, "t.json") == state


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="pipes have no path here")
def test_a_pipe_is_read_only_once(tmp_path):
    state = instance(tmp_path, VRPLIB)
    source, sink = os.pipe()
    with os.fdopen(source):
        with os.fdopen(sink, "w") as stream:
            stream.write(to_json(state))
        assert read_state(f"/dev/fd/{source}") == state


def test_a_comment_may_hold_any_word(tmp_path):
    text = "COMMENT: Geoffrion's, with a DEMAND_SECTION and no XCOORD.\n" + VRPLIB
    assert instance(tmp_path, text) == instance(tmp_path, VRPLIB)


@pytest.mark.parametrize(
    ("kind", "leg"),
    [
        ("EXACT_2D", 36),
        ("FLOOR_2D", 30),
        ("CEIL_2D", 40),
        ("MAN_2D", 50),
        ("MAX_2D", 30),
        ("ATT", 20),
    ],
)
def test_kinds_of_distance(tmp_path, kind, leg):
    assert instance(tmp_path, VRPLIB.replace("EUC_2D", kind)).travel[1, 2] == leg


@pytest.mark.parametrize(
    ("rows", "vehicles"),
    [
        ("1 2\n2 3", [("v1",), ("v2",)]),
        ("1 3 2\n2 3", [("v1",), None]),
        ("1 2 3\n2 2 3", [None, None]),
        ("1\n2 3", [(), ("v2",)]),
        ("1 1 2\n2 1 3", [("v1",), ("v2",)]),
    ],
)
@pytest.mark.parametrize("fleet", ["VEHICLES: 2\n", ""])
def test_allowed_clients_are_the_vehicles_of_an_order(tmp_path, rows, vehicles, fleet):
    state = instance(tmp_path, allowing(rows).replace("VEHICLES: 2\n", fleet))
    assert [order.vehicles for order in state.orders] == vehicles


def test_a_fleet_of_unstated_size_has_a_vehicle_for_each_capacity(tmp_path):
    text = VRPLIB.replace("VEHICLES: 2\nCAPACITY: 30\n", "")
    state = instance(tmp_path, text.replace("EOF", "CAPACITY_SECTION\n1 10\n2 20\n3 30"))
    assert [vehicle.capacity for vehicle in state.vehicles] == [10, 20, 30]


PRICED = """\
DIMENSION: 4
VEHICLES: 2
VEHICLES_MAX_DURATION: 25
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 0 0
2 0 5
3 0 10
4 30 0
DEMAND_SECTION
1 0 0
2 1 2
3 1 2
4 1 2
CAPACITY_SECTION
1 5 4
2 5 9
TIME_WINDOW_SECTION
1 0 500
2 0 100
3 50 60
4 0 100
PRIZE_SECTION
1 0
2 0
3 90
4 7.5
VEHICLES_FIXED_COST_SECTION
1 10
2 20
EOF
"""


def test_prizes_durations_vehicle_costs_and_measures(tmp_path, caplog):
    (path := tmp_path / "priced.vrp").write_text(PRICED)
    state = read(path, rounding="dimacs")
    assert [(order.penalty, order.demand) for order in state.orders] == [
        (penalty, (1, 2)) for penalty in (None, 900, 75)
    ]
    fleet = [(unit.capacity, unit.longest_trip, unit.fixed_cost) for unit in state.vehicles]
    assert fleet == [((5, 4), 250, 100), ((5, 9), 250, 200)]
    assert "several trips" in caplog.text
    # The route is short enough only if it waits at the depot.
    (tmp_path / "priced.sol").write_text("Route #1: 1 2\nCost 37.5\n")
    plan = read(tmp_path / "priced.sol", state=state)
    assert check(state, plan).cost == plan.cost == solve(state).cost == 200 + 100 + 75


def test_each_vehicle_has_its_own_cost_of_driving(tmp_path):
    section = "VEHICLES_UNIT_DISTANCE_COST_SECTION\n1 1\n2 3\n"
    (path := tmp_path / "priced.vrp").write_text(PRICED.replace("EOF", section))
    state = read(path, rounding="dimacs")
    assert [travel_rate(state, vehicle) for vehicle in state.vehicles] == [1, 3]


def test_what_a_state_would_only_resemble_is_refused(tmp_path):
    section = "VEHICLES_RELOAD_DEPOT_SECTION\n1 1\n2 1\n"
    (path := tmp_path / "priced.vrp").write_text(PRICED.replace("EOF", section))
    with pytest.raises(InputError, match="all of a vehicle's trips together"):
        read(path, rounding="dimacs")
