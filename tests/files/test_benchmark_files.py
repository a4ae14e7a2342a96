"""VRPLIB and Solomon instances."""

from itertools import groupby

import pytest
import vrplib

from dofp_opt.io.files import read_state
from dofp_opt.model import InputError, Plan, check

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
        (VRPLIB.replace("EUC_2D", "MAN_2D"), "round", "cannot compute MAN_2D"),
        (SOLOMON.replace("  3   4", "3.5   4"), "round", "'3.5' is not a whole number"),
        ("some prose", None, "not a VRPLIB or Solomon instance"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_instances(tmp_path, text, rounding, cause):
    with pytest.raises(InputError, match=cause):
        instance(tmp_path, text, rounding, "tiny.vrp")


def _earliest_trips(state, vehicle, route):
    now = state.time
    for is_trip, customers in groupby(route, key=bool):
        if not is_trip:
            continue
        orders = [state.orders[customer - 1] for customer in customers]
        now = departs = max(now, *(order.placed_at for order in orders))
        stops, place = [], 0
        for order in orders:
            now = max(now + state.travel[place, order.location], order.window[0])
            stops.append({"order": order.id, "delivered": now})
            now, place = now + order.service, order.location
        now += state.travel[place, 0]
        yield {"vehicle": vehicle.id, "departs": departs, "stops": stops}


def test_published_optima_are_lawful_at_their_published_cost(data):
    paths = sorted((data / "multi-trip").glob("*.vrp"))
    assert paths
    for path in paths:
        state = read_state(path, rounding="dimacs")
        solution = vrplib.read_solution(path.with_suffix(".sol"))
        routes = zip(state.vehicles, solution["routes"], strict=False)
        trips = [trip for pair in routes for trip in _earliest_trips(state, *pair)]
        assert check(state, Plan(trips=trips)).cost == solution["cost"]
