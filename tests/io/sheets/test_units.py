"""A unit in a header or in a cell is used, in orders and in matrices."""

import json

import pytest

from dofp_opt.io.sheets.spelling.units import TIMES, unit_in
from dofp_opt.model import InputError
from tests.support.samples import FACILITY, PICKER, read_sheet


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [
        ("Service (s)", "120", 2),
        ("service(s)", "120", 2),
        ("Service [sec]", "120", 2),
        ("SERVICE_SECONDS", "120", 2),
        ("serviceSeconds", "120", 2),
        ("service_s", "120", 2),
        ("Service time in seconds", "120", 2),
        ("Service time (in secs.)", "120", 2),
        ("service_hours", "1.5", 90),
        ("Service (h)", "0.25", 15),
        ("Service hour(s)", "2", 120),
        ("Service (m)", "7", 7),
        ("SERVICEMIN", "7", 7),
        ("Service (ms)", "60000", 1),
        ("Service (s)", "3 min", 3),
        ("Service (mm:ss)", "2:00", 2),
        ("Service [h:mm]", "2:00", 120),
        ("Service", "1h 30m", 90),
    ],
)
@pytest.mark.parametrize("mapped", [False, True])
def test_a_duration_has_the_unit_of_its_header(tmp_path, header, cell, minutes, mapped):
    settings = f'columns.service = "{header}"' * mapped
    (order,) = read_sheet(tmp_path, f"id,x,y,{header}\na,1,0,{cell}\n", settings).orders
    assert order.service == minutes


@pytest.mark.parametrize(
    "header",
    ["Oven H", "Min batch", "Second oven", "Prep day", "At rush hour", "Due (24 h)", "Admin"],
)
def test_not_every_word_of_time_is_a_unit(header):
    assert unit_in(header, TIMES) is None


def test_each_column_has_its_own_unit_and_settings_have_the_facility_files(tmp_path):
    sheet = "id,x,y,Prep time (hours),Service (sec),Due (h),shelf_life_days\na,1,0,2,,9.5,1\n"
    (order,) = read_sheet(tmp_path, sheet, PICKER + "defaults.service = 4").orders
    assert (order.processing, order.service) == ((120,), 4)
    assert (order.window, order.shelf_life) == ((0, 570), 1440)
    oven = 'resources = [{ id = "oven", column = "Baking [min]" }]\ntimes.unit = "seconds"'
    assert read_sheet(tmp_path, "id,x,y,Baking [min]\na,1,0,2", oven).orders[0].processing == (120,)


@pytest.mark.parametrize(
    ("header", "x", "minutes"),
    [("x (m),y (m)", 1200, 2), ("x_km,y_km", 3, 3), ("X [mi],Y", 10, 17)],
)
def test_coordinates_have_the_unit_of_their_header(tmp_path, header, x, minutes):
    assert read_sheet(tmp_path, f"id,{header}\na,{x},0").travel[0, 1] == minutes


def test_the_facility_is_placed_in_the_unit_of_the_orders(tmp_path):
    facility = FACILITY.replace("x = 0, y = 0", "x = 155000, y = 463000")
    sheet = "id,x (m),y (m)\na,158000,467000"
    assert read_sheet(tmp_path, sheet, facility=facility).travel[0, 1] == 7
    for speed in ("60000", '"38 mph"'):
        faster = facility.replace("speed = 60", f"speed = {speed}")
        assert read_sheet(tmp_path, sheet, facility=faster).travel[0, 1] == 7


@pytest.mark.parametrize(
    ("header", "cells", "capacity", "demands", "limit"),
    [
        ("Load (kg)", ("450.5", "12.25"), "1000", [45050, 1225], 100_000),
        ("demand", ("0.30000000000000004", "0.7"), "1", [3, 7], 10),
        ("Load (g)", ("500", "1500"), '"1.2 kg"', [500, 1500], 1200),
        ("load", ("500 g", "1.5 kg"), "2", [5, 15], 20),
        ("Load [lb]", ("3", "4"), '"3 kg"', [3, 4], 6),
        ("load", ("3", "4"), "7.9", [3, 4], 7),
    ],
)
def test_loads_are_exact(tmp_path, header, cells, capacity, demands, limit):
    sheet = f"id,x,y,{header}\na,1,0,{cells[0]}\nb,2,0,{cells[1]}"
    facility = FACILITY.replace("capacity = 2", f"capacity = {capacity}")
    state = read_sheet(tmp_path, sheet, facility=facility)
    assert ([order.demand for order in state.orders], state.vehicles[0].capacity) == (
        demands,
        limit,
    )


def test_drivers_see_a_scaled_weight_as_it_was_written(tmp_path):
    assert read_sheet(tmp_path, "id,x,y,Load (kg)\na,1,0,0.5").orders[0].meta == {"Load (kg)": 0.5}
    with pytest.raises(InputError, match="is in l, but the sheet's demands are in kg"):
        read_sheet(tmp_path, "id,x,y,Load (kg)\na,1,0,2 l")


BY_MATRIX = """\
format = "dofp-facility/1"
facility = { location = "depot" }
costs = { travel = 1 }
vehicles = [{ id = "van" }]
[travel]
rounding = "up"
"""
SECONDS = "depot,a,480\na,depot,481\n"
METRES = "depot,a,4000\na,depot,4001\n"


def travel_of(folder, matrix, settings="", name="travel.csv", sheet="id\na\n"):
    (folder / name).write_text(matrix)
    facility = BY_MATRIX + f'matrix = "{name}"\n'
    return list(read_sheet(folder, sheet, settings, facility=facility).travel)


@pytest.mark.parametrize(
    ("matrix", "settings"),
    [
        ("from,to,duration (s)\n" + SECONDS, ""),
        ("from,to,duration\uff08s\uff09\n" + SECONDS, ""),
        ("From,To,Seconds\n" + SECONDS, ""),
        ("source,target,time_sec\n" + SECONDS, ""),
        ("from,to,time\n" + SECONDS, 'unit = "seconds"'),
        ("from,to,time (m)\ndepot,a,8\na,depot,9", ""),
        ("from,to,hours\ndepot,a,0.13\na,depot,0.15", ""),
        ("from,to,time\ndepot,a,0:08:00\na,depot,9 min", ""),
        ("[sec],depot,a\ndepot,0,480\na,481,0", ""),
        ("Travel times in seconds\n,depot,a\ndepot,-,480\na,481,-", ""),
        ("from,to,distance (m)\n" + METRES, "speed = 30"),
        ("from,to,distance\n" + METRES, 'speed = 30\nunit = "metres"'),
        ("km,depot,a\ndepot,0,4\na,4.1,0", "speed = 30"),
        ("origin,destination,distance_m,duration_s\ndepot,a,5,480\na,depot,5,481", ""),
        ("n,to_id,from_id,status,minutes,km\n1,a,depot,OK,8,3\n2,depot,a,OK,9,3", ""),
        ("from,to,free_s,jam_s\ndepot,a,1,480\na,depot,1,481", 'column = "jam_s"'),
        ("from,to,km,minutes\ndepot,a,4,1\na,depot,4.5,1", 'column = "km"\nspeed = 30'),
    ],
)
def test_a_matrix_has_the_unit_of_its_header(tmp_path, matrix, settings):
    assert travel_of(tmp_path, matrix, settings) == [[0, 8], [9, 0]]


def test_a_matrix_may_have_its_unit_in_its_name(tmp_path):
    matrix = "from,to,time\n" + SECONDS
    assert travel_of(tmp_path, matrix, name="travel_seconds.csv")[0] == [0, 8]
    assert travel_of(tmp_path, matrix, name="distance_matrix_s.csv")[0] == [0, 480]


def test_road_distances_give_the_emissions(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,metres\n" + METRES)
    settings = 'matrix = "roads.csv"\nspeed = 30\n[emissions]\nper_km = 100\nrounding = "down"'
    assert read_sheet(tmp_path, "id\na", settings, facility=BY_MATRIX).emissions[0, 1] == 400


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ("from,to,km\n" + METRES, "holds distances; set speed"),
        ("from,to,distance\n" + METRES, "distances in no stated unit.*\n.*set speed"),
        ("(m),depot,a\ndepot,0,1\na,1,0", "m may be either"),
        ("from,to,free_s,jam_s\ndepot,a,1,2\na,depot,1,2", 'as in column = "free_s"'),
        ("Place,depot,a\ndepot,0,1\na,1,0\nTotal,1,1", "'Total' is in only one"),
        (",depot,a,b\ndepot,0,8,9\na,0,0,7\nb,0,0,0", "set symmetric = true"),
        ("from,to,time\ndepot,a,1\ndepot,b,1\nb,depot,1", "set symmetric = true"),
    ],
)
def test_a_matrix_in_doubt_is_refused(tmp_path, matrix, cause):
    with pytest.raises(InputError, match=cause):
        travel_of(tmp_path, matrix)


@pytest.mark.parametrize(
    ("matrix", "settings"),
    [
        (",depot,a,b\ndepot,,8,9\na,,,7\nb,,,", ""),
        (",depot,a,b\ndepot,0\na,8,0\nb,9,7,0", ""),
        (",a,b\ndepot,8,9\na,,7", ""),
        ("from,to,time\ndepot,a,8\nb,depot,9\na,b,7", ""),
        (",depot,a,b\ndepot,0,8,9\na,0,0,7\nb,0,0,0", "symmetric = true"),
        ("from,to,time\ndepot,a,8\na,depot,8\ndepot,b,9\na,b,7", "symmetric = true"),
    ],
)
def test_a_triangle_holds_both_ways(tmp_path, matrix, settings):
    found = travel_of(tmp_path, matrix, settings, sheet="id\na\nb")
    assert found == [[0, 8, 9], [8, 0, 7], [9, 7, 0]]


TABLE = {
    "code": "Ok",
    "durations": [[0, 612.3, 845.1], [598.7, 0, 402.9], [830.2, 410.4, 0]],
    "sources": [{"location": point} for point in ([5.12, 52.09], [5.15, 52.1], [5.16, 52.11])],
}


@pytest.mark.parametrize(
    ("sheet", "settings", "from_depot"),
    [
        ("id\na\nb", "", [0, 11, 15]),
        ("id\na\nb", 'places = ["depot", "b", "a"]', [0, 15, 11]),
        ("id,lat,lon\na,52.1101,5.16\nb,52.1,5.1502", "", [0, 15, 11]),
        ("id,status\na,cancelled\nb,paid", "", [0, 15]),
    ],
)
def test_the_rows_of_an_osrm_table_find_their_places(tmp_path, sheet, settings, from_depot):
    assert travel_of(tmp_path, json.dumps(TABLE), settings, "t.json", sheet)[0] == from_depot


@pytest.mark.parametrize(
    ("table", "sheet", "cause"),
    [
        (TABLE, "id\na", "have 2 places, but the table has 3"),
        (TABLE, "id,lat,lon\na,53,5\nb,52.1,5.15", "has no row for 'a'"),
        ({"durations": [[0, None], [None, 0]]}, "id\na", "no entry from 'depot' to 'a'"),
        ({"durations": [[0, 1]]}, "id\na", "must be square"),
        ({"durations": [[0, "1"], [1, 0]]}, "id\na", r"durations\[0\]: must hold numbers"),
        ({"rows": []}, "id\na", "a matrix must be CSV, xlsx, or"),
    ],
)
def test_an_osrm_table_that_does_not_fit_is_refused(tmp_path, table, sheet, cause):
    with pytest.raises(InputError, match=cause):
        travel_of(tmp_path, json.dumps(table), "", "t.json", sheet)
