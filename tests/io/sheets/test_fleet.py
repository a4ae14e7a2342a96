"""Shifts, penalties, vehicles' costs and measures of load in sheets and facility files."""

import pytest

from dofp_opt import InputError, solve
from tests.support.samples import read_sheet

BASE = """\
format = "dofp-facility/1"
facility = { x = 0, y = 0 }
travel = { speed = 60, metric = "grid" }
costs = { travel = 1, lateness = 1, duration = 0.5 }
"""
SHEET = "id,x,y,placed,due\na,10,0,08:00,09:00\nb,0,10,11:55,14:00\n"


def van(*settings):
    return "\n".join(["[[vehicles]]", 'id = "van"', *settings, ""])


def read(tmp_path, settings, sheet=SHEET):
    return read_sheet(tmp_path, sheet, settings, facility=BASE)


def test_a_vehicles_rules(tmp_path):
    settings = van('until = "17:30"', "loading = 10", 'longest_trip = "2 h"', "fixed_cost = 80.5")
    [vehicle] = read(tmp_path, settings).vehicles
    rules = vehicle.until, vehicle.loading, vehicle.longest_trip, vehicle.fixed_cost
    assert rules == (17 * 60 + 30, 10, 120, 80.5)


def test_the_most_stops_of_a_trip(tmp_path):
    assert read(tmp_path, van("most_stops = 3")).vehicles[0].most_stops == 3
    with pytest.raises(InputError, match=r"vehicles\[0\]\.most_stops: .* 1"):
        read(tmp_path, van("most_stops = 0"))


@pytest.mark.parametrize(
    "shifts", ['"08:00-12:00", "13:00 to 17:00"', '["8:00", "12:00"], ["1:00 PM", "17:00"]']
)
def test_a_break_is_kept_and_the_van_is_paid_once(tmp_path, shifts):
    state = read(tmp_path, van(f"shifts = [{shifts}]", "fixed_cost = 100"))
    hours = [(unit.id, unit.free_at / 60, unit.until / 60) for unit in state.vehicles]
    assert hours == [("van/1", 8, 12), ("van/2", 13, 17)]
    result = solve(state)
    assert [(trip.vehicle, trip.departs / 60) for trip in result.plan.trips][1] == ("van/2", 13)
    assert result.cost == 100 + 1.5 * 40


def test_a_name_stands_for_all_of_its_shifts(tmp_path):
    settings = van("count = 2", 'shifts = ["0-240", "300-540"]')
    [order] = read(tmp_path, settings, "id,x,y,vehicles\na,1,0,van-2\n").orders
    assert order.vehicles == ("van-2/1", "van-2/2")


@pytest.mark.parametrize(("setup", "resumes", "warns"), [(30, 750, False), (45, 765, True)])
def test_a_resources_break_has_room_for_any_setup(tmp_path, caplog, setup, resumes, warns):
    oven = '[[resources]]\nid = "oven"\nprocessing = 5\nlast_class = "a"\n'
    oven += f'shifts = ["08:00-12:00", "12:30-16:00"]\n[setups]\na = {{ b = {setup} }}\n'
    first, second = read(tmp_path, van() + oven).resources
    assert (first.last_class, first.until, second.last_class, second.free_at) == (
        "a",
        720,
        None,
        resumes,
    )
    assert ("shorter than the longest setup" in caplog.text) == warns


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (['shifts = ["12:00-08:00"]'], r"vehicles\[0\].shifts\[0\]: the shift ends before"),
        (['until = "07:00"'], r"vehicles\[0\].until: the shift ends before"),
        (['shifts = ["08:00-12:00", "11:00-15:00"]'], r"shifts\[1\]: begins before"),
        (['shifts = ["08:00"]'], "must be a start and an end"),
        (['shifts = ["08:00-noonish"]'], r"shifts\[0\]"),
        (['shifts = ["08:00-12:00"]', 'until = "11:00"'], "either shifts"),
        (['shifts = ["8:00-9:00", "10:00-11:00"]', "emission_budget = 5"], "cannot be shared"),
        (["loading = -5"], "loading: must not be negative"),
        (["capacity = [5, 2]"], "has 2 measure.* demands have 1"),
    ],
)
def test_wrong_settings_are_named(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, van(*settings))


PENALTIES = "id,x,y,Penalty\na,1,0,2.5\nb,2,0,\n"


@pytest.mark.parametrize(
    ("settings", "penalties"),
    [
        ("", [None, None]),
        ('[columns]\npenalty = "Penalty"', [2.5, None]),
        ("[defaults]\npenalty = 500", [2.5, 500]),
    ],
)
def test_only_the_facility_file_makes_orders_optional(tmp_path, caplog, settings, penalties):
    state = read(tmp_path, van() + settings, PENALTIES)
    assert [order.penalty for order in state.orders] == penalties
    assert ('set penalty = "Penalty"' in caplog.text) == (not settings)


def test_each_measure_has_its_own_column_unit_and_scale(tmp_path):
    sheet = "id,x,y,Weight (kg),Volume (l)\na,1,0,12,0.5\na,1,0,3,1.25\nb,2,0,7,40\n"
    settings = (
        van('capacity = ["1.2 t", "2 m3"]') + '[columns]\ndemand = ["Weight (kg)", "Volume (l)"]'
    )
    state = read(tmp_path, settings, sheet)
    assert [order.demand for order in state.orders] == [(15, 175), (7, 4000)]
    assert state.vehicles[0].capacity == (1200, 200_000)


def test_a_measure_without_a_column_counts_orders(tmp_path):
    settings = van("capacity = [100, 3]") + "[defaults]\ndemand = [1, 1]"
    assert read(tmp_path, settings, "id,x,y,demand\na,1,0,12\n").orders[0].demand == (12, 1)


def test_shifts_by_the_clock_need_a_start_if_the_sheet_has_no_times(tmp_path):
    settings, sheet = van('shifts = ["08:00-12:00"]'), "id,x,y\na,10,0\n"
    with pytest.raises(InputError, match="the sheet has no times; set start under"):
        read(tmp_path, settings, sheet)
    assert read(tmp_path, f'times.start = "08:00"\n{settings}', sheet).vehicles[0].until == 720
