"""Kitchens and mixed fleets, as a facility file says them."""

import pytest

from dofp_opt import InputError, State, check, read, simulate, solve
from tests.io.sheets.common import warnings_of
from tests.support.project import EXAMPLES
from tests.support.samples import FACILITY, read_sheet

CATERER = EXAMPLES / "caterer" / "facility.toml"
SHEET = "id,x,y,due,class,demand\nA,3,4,60,Bread,1\nA,3,4,60,Salad,2\nB,1,1,60,Salad,1\n"
OVEN = (
    '{ id = "oven", processing = { Bread = 25 }, skipped_by = "Salad", room = 8, shelf_life = 90 }'
)
TABLE = '{ id = "table", stage = 1, processing = 3, setups = {} }'
KITCHEN = f"resources = [{OVEN}, {TABLE}]\n"


def with_van(keys):
    return FACILITY.replace("capacity = 2", f"capacity = 2, {keys}")


def test_products_become_items_with_their_own_stages_and_shelf_lives(tmp_path, caplog):
    state = read_sheet(tmp_path, SHEET, KITCHEN)
    both, salad = state.orders
    items = [
        (item.class_, item.processing, item.shelf_life, item.fresh_from) for item in both.items
    ]
    assert items == [("Bread", (25, 3), 90, 0), ("Salad", (None, 3), None, None)]
    assert (both.demand, salad.items, salad.processing) == (3, (), (None, 3))
    assert [(unit.room, unit.setups) for unit in state.resources] == [(8, None), (None, {})]
    assert warnings_of(caplog) == []


def test_a_product_without_a_time_is_not_skipped_in_silence(tmp_path, caplog):
    read_sheet(tmp_path, SHEET, KITCHEN.replace(', skipped_by = "Salad"', ""))
    assert "has no time for 'Salad', which therefore skips 'oven'" in warnings_of(caplog)[0]


def test_a_vehicle_has_its_own_speed_parking_and_price(tmp_path):
    facility = with_van("speed = 30, parking = 5, cost_per_km = 3")
    state = read_sheet(tmp_path, "id,x,y,due\nA,3,4,60\n", facility=facility)
    plan = solve(state).plan
    trip = plan.trips[0]
    assert (trip.stops[0].delivered - trip.departs, plan.cost) == (14 + 5, 14 * 3)


def test_a_vehicle_has_its_own_matrix(tmp_path):
    (tmp_path / "bike.csv").write_text("minutes,depot,A\ndepot,0,9\nA,11,0\n")
    facility = with_van('matrix = "bike.csv"').replace("y = 0", 'y = 0, location = "depot"')
    assert solve(read_sheet(tmp_path, "id,x,y,due\nA,3,4,60\n", facility=facility)).cost == 20


def test_pickups_are_read_only_from_a_column_that_is_named(tmp_path):
    sheet = "id,x,y,due,pickup\nA,3,4,60,2\n"
    assert read_sheet(tmp_path, sheet).orders[0].pickup == 0
    assert read_sheet(tmp_path, sheet, 'columns = { pickup = "pickup" }').orders[0].pickup == 2


def test_a_collection_is_fetched_by_the_trip_that_makes_room_for_it(tmp_path):
    sheet = "id,x,y,due,demand,Job\nA,3,4,60,2,Delivery\nB,3,5,60,2,Collection\n"
    plan = solve(read_sheet(tmp_path, sheet, 'collections = { Job = ["Collection"] }')).plan
    assert [[stop.order for stop in trip.stops] for trip in plan.trips] == [["A", "B"]]


@pytest.mark.parametrize(
    ("facility", "cause"),
    [
        (with_van("parking = -1"), r"vehicles\[0\].parking"),
        (with_van("speed = 0"), r"vehicles\[0\].speed"),
        (with_van("speed = { rush = 10 }"), "rush hours are not supported"),
        (with_van("open_route = true"), "open routes are not supported"),
        (with_van('breaks = ["12:00-12:30"]'), "breaks on the road are not supported"),
        (FACILITY + KITCHEN.replace("room = 8", 'room = "big"'), r"resources\[0\].room"),
        (FACILITY + KITCHEN.replace("25", '"soon"'), r"resources\[0\].processing.Bread"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_setting_is_refused_with_its_place(tmp_path, facility, cause):
    with pytest.raises(InputError, match=f"facility.toml: .*{cause}"):
        read_sheet(tmp_path, SHEET if "oven" in facility else "id,x,y\nA,3,4\n", facility=facility)


def test_several_windows_are_refused_by_name():
    orders = [{"id": "a", "location": 0, "window": [[0, 5], [9, 12]]}]
    with pytest.raises(ValueError, match="several windows"):
        State(costs={}, vehicles=[], orders=orders, travel=[[0]])


def test_the_caterer_is_planned_well_and_replayed(caplog):
    """Its windows lie hours apart, so most sequences of tasks would let something spoil."""
    state = read(CATERER)
    assert warnings_of(caplog) == []
    for seed in range(3):
        plan = solve(state, "ddf-plus", iterations=3000, seed=seed).plan
        assert plan.cost < 1000
    day = simulate(state, "ddf-plus")
    assert check(state, day)
    assert not day.unserved
