"""Vehicles with travel times of their own."""

import pytest

from dofp_opt import InputError
from tests.io.sheets.common import warnings_of
from tests.support.samples import read_sheet

SHEET = "id,x,y,due\nA,3,4,60\n"
BY_SPEED = "speed = 60"
MATRICES = {
    "times.csv": "minutes,depot,A,B\ndepot,0,9,30\nA,9,0,1\nB,30,1,0",
    "both.csv": "from,to,duration (min),distance (km)\ndepot,A,9,8\nA,depot,9,8",
    "both.json": '{"durations": [[0, 540], [540, 0]], "distances": [[0, 8000], [8000, 0]]}',
    "bare.csv": ",depot,A\ndepot,0,900\nA,900,0",
}


def read(folder, travel, bike, sheet=SHEET):
    for name, text in MATRICES.items():
        (folder / name).write_text(text)
    location = ', location = "depot"' if "matrix" in travel + bike else ""
    point = "x = 0, y = 0" if ",x," in sheet else ""
    facility = f"""
        format = "dofp-facility/1"
        facility = {{ {(point + location).lstrip(", ")} }}
        travel = {{ {travel}, rounding = "up" }}
        costs = {{ travel = 1, lateness = 1 }}
        vehicles = [{{ id = "van" }}, {{ id = "bike", {bike} }}]
    """
    return read_sheet(folder, sheet, facility=facility)


@pytest.mark.parametrize("sheet", [SHEET, "id,due\nA,60"], ids=["points", "names"])
@pytest.mark.parametrize("matrix", ["both.csv", "both.json"])
def test_a_speed_goes_by_the_road_distances_of_the_matrix(tmp_path, caplog, matrix, sheet):
    state = read(tmp_path, f'matrix = "{matrix}"', "speed = 15", sheet)
    assert (state.travel[0, 1], state.profiles["bike"][0, 1]) == (9, 32)
    assert warnings_of(caplog) == []


def test_without_road_distances_a_speed_goes_by_the_detour(tmp_path, caplog):
    caplog.set_level("INFO")
    state = read(tmp_path, 'matrix = "times.csv", detour = 1.2', "speed = 15")
    assert state.profiles["bike"][0, 1] == 24
    assert "'bike' goes by the coordinates" in caplog.text
    assert warnings_of(caplog) == []


def test_places_that_only_a_vehicles_matrix_tells_apart_stay_apart(tmp_path):
    state = read(tmp_path, BY_SPEED, 'matrix = "times.csv"', SHEET + "B,3,4,60")
    assert [state.profiles["bike"][0, order.location] for order in state.orders] == [9, 30]


@pytest.mark.parametrize(
    ("travel", "bike", "sheet", "warning"),
    [
        (BY_SPEED, 'matrix = "times.csv", speed = 9', SHEET, "vehicles[1].speed has no effect"),
        ('matrix = "times.csv"', "detour = 2", SHEET, "vehicles[1].detour has no effect"),
        (BY_SPEED, 'matrix = "times.csv", worksheet = "a"', SHEET, "worksheet has no effect"),
        (BY_SPEED, "speed = 0.1", SHEET, "and the speed (id 'bike')"),
        ('matrix = "times.csv"', 'matrix = "bare.csv"', "id,due\nA,60", '"seconds" under [[veh'),
        ('matrix = "times.csv"', "parking = 5", "id,x,y,due\nA,9,9,60\nB,9,9,60", "parks again"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_may_not_be_meant_gets_one_warning(tmp_path, caplog, travel, bike, sheet, warning):
    read(tmp_path, travel, bike, sheet)
    (only,) = warnings_of(caplog)
    assert warning in only


@pytest.mark.parametrize(
    ("travel", "bike", "cause"),
    [
        (BY_SPEED, 'speed = 9 }, { id = "bike", count = 2, speed = 20', "duplicate id 'bike'"),
        ("speed = 60000", "speed = 15", r"vehicles\[1\]: speed: one above 1,000"),
        ("speed = 60000", "cost_per_km = 1", "cost_per_km: needs a speed in km an hour"),
        (BY_SPEED, 'matrix = ["a.csv", "b.csv"]', "matrix: .*rush hours are not supported"),
        (BY_SPEED, 'metric = "grid"', "metric: unknown field here; there is one under 'travel'"),
    ],
)
def test_a_setting_that_would_be_misread_is_refused(tmp_path, travel, bike, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, travel, bike)
