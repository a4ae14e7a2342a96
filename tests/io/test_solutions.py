"""VRPLIB solution files."""

import logging

import pytest

from dofp_opt.io.files import read, read_plan, read_state, to_json
from dofp_opt.model import InputError, check

# Both customers lie 5 from the depot, and 6 from each other.
INSTANCE = """\
DIMENSION: 3
VEHICLES: 2
EDGE_WEIGHT_TYPE: EUC_2D
{}
NODE_COORD_SECTION
1 0 0
2 3 4
3 -3 4
EOF
"""
TIMED = """\
SERVICE_TIME: 2
TIME_WINDOW_SECTION
1 1 100
2 10 50
3 0 60
RELEASE_TIME_SECTION
1 0
2 0
3 30"""
ALLOWED = "VEHICLES_ALLOWED_CLIENTS_SECTION\n1 2\n2 2 3"


@pytest.fixture
def solved(tmp_path):
    def state_and_plan(text, sections="", rounding=None, name="t.sol", encoding="utf-8"):
        (tmp_path / "t.vrp").write_text(INSTANCE.format(sections))
        (tmp_path / name).write_text(text, encoding=encoding)
        state = read_state(tmp_path / "t.vrp", rounding=rounding)
        return state, read_plan(tmp_path / name, state)

    return state_and_plan


def timetable(plan):
    return [
        (trip.vehicle, trip.departs, [(stop.order, stop.delivered) for stop in trip.stops])
        for trip in plan.trips
    ]


@pytest.mark.parametrize("name", ["t.sol", "t.txt", "t.json", "t"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_solution_is_known_by_its_content(solved, name, encoding):
    state, plan = solved("Route #1: 1 2\nCost 16\n", name=name, encoding=encoding)
    assert check(state, plan).cost == plan.cost == 16


@pytest.mark.parametrize(
    "text", ["route 1 :\t1\t2", "Route #0: 0 1 2 0", "Routes: 1\nRoute #1: 1, 2\nOptimal: True"]
)
def test_spellings(solved, text):
    assert timetable(solved(text)[1]) == [("v1", 0, [("1", 5), ("2", 11)])]


def test_a_trip_waits_for_releases_windows_and_its_vehicle(solved):
    assert timetable(solved("Route #1: 1 2", TIMED)[1]) == [("v1", 30, [("1", 35), ("2", 43)])]
    assert timetable(solved("Route #1: 1 0 2", TIMED)[1]) == [
        ("v1", 1, [("1", 10)]),
        ("v1", 30, [("2", 35)]),
    ]
    assert timetable(solved("Route #1: 2 0 0 1", TIMED)[1])[1] == ("v1", 42, [("1", 47)])


@pytest.mark.parametrize("sections", [ALLOWED, "CAPACITY_SECTION\n1 1\n2 2"])
@pytest.mark.parametrize(
    "text", ["Route #1:\nRoute #2: 1 2", "Route #2: 1 2", "Route #0:\nRoute #1: 1 2"]
)
def test_unequal_vehicles_drive_the_routes_of_their_numbers(solved, sections, text):
    state, plan = solved(text, sections)
    assert ([trip.vehicle for trip in plan.trips], check(state, plan).cost) == (["v2"], 16)


def test_equal_vehicles_drive_routes_of_any_number(solved):
    assert check(*solved("Route #1:\nRoute #4: 1\nRoute #9: 2")).cost == 20


@pytest.mark.parametrize(
    ("text", "sections", "violation"),
    [
        ("Route #1: 1 2", ALLOWED, "order '2', vehicle 'v1', at 0: this vehicle may not carry"),
        ("Route #1: 1 2", "CAPACITY: 1", "carries 2, over its capacity of 1"),
        ("Route #1: 2 1", TIMED.replace("10 50", "10 40"), "at 43: misses its hard window"),
        ("Route #1: 1 7 2", "", "order '7', vehicle 'v1', at 0: no such order"),
        ("Route #1: 1 2\nRoute #2: 2", "", "order '2': has 2 stops"),
        ("Route #1: 1", "", "order '2': has 0 stops"),
        ("Route #1: 1\nRoute #2: 1\nRoute #3: 2", "", "'Route #3', at 0: no such vehicle"),
        ("Route #1: 1\nRoute #5: 2", ALLOWED, "'Route #5', at 0: no such vehicle"),
    ],
)
def test_an_unlawful_solution_reaches_the_checker(solved, text, sections, violation):
    assert violation in check(*solved(text, sections)).summary()


@pytest.mark.parametrize(
    ("stated", "rounding", "cost"),
    [
        ("Cost 16.1", "dimacs", 161),
        ("Cost: 160", "dimacs", 160),
        ("Cost 16", "exact", 16000),
        ("Cost 161", "exact", 16100),
        ("Cost 16002", "round", 16.002),
        ("Cost 99", "round", 99),
        ("Cost 0", "round", 0),
        ("", "round", None),
    ],
)
def test_the_stated_cost_is_put_in_the_units_of_the_state(solved, stated, rounding, cost):
    assert solved(f"Route #1: 1 2\n{stated}", rounding=rounding)[1].cost == cost


def test_a_change_of_scale_is_noted(solved, caplog):
    with caplog.at_level(logging.INFO, "dofp_opt"):
        solved("Route #1: 1 2\nCost 16", rounding="dimacs")
    assert "its cost of 16 is taken as 160" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Cost 16", "has no line such as 'Route #1: 3 1 2'"),
        ("Route #1: 1 x", "line 1: 'x' is not a customer's number"),
        ("Route #1: 1\n2", "line 2: '2' is no route"),
        ("Route #1: 1\nRoute #2 2", "line 2: 'Route #2 2' is no route"),
        ("Route #1: 1\nRoute #1: 2", "line 2: there is a route 1 already"),
        ("Route #1: 1 2\nCost nan", "line 2: the cost 'nan' is not a number"),
    ],
)
def test_bad_solutions(solved, text, cause):
    with pytest.raises(InputError, match=cause):
        solved(text)


def test_a_plan_in_json_may_have_the_suffix_of_a_solution(solved):
    _, plan = solved("Route #1: 1 2")
    assert solved(to_json(plan))[1] == plan


def test_a_solution_needs_its_instance(solved, tmp_path):
    state, plan = solved("Route #1: 1 2")
    assert read(tmp_path / "t.sol", state=state) == plan
    for reader in (read, read_plan):
        with pytest.raises(InputError, match="is a VRPLIB solution, which has no times"):
            reader(tmp_path / "t.sol")
    with pytest.raises(InputError, match="is a VRPLIB solution, not a state"):
        read_state(tmp_path / "t.sol", rounding="dimacs")
    with pytest.raises(InputError, match="is a VRPLIB or Solomon instance, not a plan"):
        read_plan(tmp_path / "t.vrp", state)


@pytest.mark.parametrize("folder", ["solomon", "multi-trip", "large"])
def test_published_solutions_are_lawful_at_their_published_cost(data, folder):
    paths = sorted((data / folder).glob("*.sol"))
    assert paths
    for path in paths:
        suffix = ".txt" if folder == "solomon" else ".vrp"
        state = read_state(path.with_suffix(suffix), rounding="dimacs")
        plan = read_plan(path, state)
        assert plan.cost
        assert check(state, plan).cost == plan.cost
