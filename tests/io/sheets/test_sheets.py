"""Orders sheets: what they can say, and what is refused."""

import io
import tempfile
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofp_opt.io.files import read_state, to_json
from dofp_opt.io.sheets import orders
from dofp_opt.io.sheets.facility import ColumnNames
from dofp_opt.io.sheets.table import grid, workbook
from dofp_opt.io.sheets.table.columns import SYNONYMS
from dofp_opt.model import InputError
from dofp_opt.model.features import FEATURES, features_of
from tests.support.samples import (
    FACILITY,
    HEADER,
    PICKER,
    SAVED,
    as_csv,
    as_xlsx,
    read_sheet,
    save,
)


def test_a_clean_sheet(tmp_path):
    state = read_sheet(tmp_path, as_csv(), PICKER)
    assert [order.id for order in state.orders] == ["007", "Café", "a, b"]
    assert [order.window for order in state.orders] == [(770, 790), (775, 785), (780, 810)]
    assert (state.time, state.show(state.time)) == (770, "2026-03-14 12:50")
    assert (state.orders[0].processing, state.orders[0].priority) == ((4,), 1.5)
    assert state.travel[0] == [0, 6, 6, 5]


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving_gives_the_same_state(tmp_path, name):
    assert read_sheet(tmp_path, SAVED[name], PICKER, name) == read_sheet(tmp_path, as_csv(), PICKER)


def test_every_field_can_be_mapped():
    assert set(ColumnNames().model_dump()) - {"keep", "cancelled_at"} == set(SYNONYMS)


def test_mapped_and_unused_columns(tmp_path, caplog):
    caplog.set_level("INFO")
    sheet = "Nr;Ost;Nord;Priority;Straße;;id\n1;1;2;high;Weg 01;loose;99\n"
    settings = 'columns = { id = "nr", x = "Ost", y = "Nord", keep = ["Priority"] }'
    (order,) = read_sheet(tmp_path, sheet, settings).orders
    assert (order.id, order.priority) == ("1", 1)
    assert order.meta == {"Priority": "high", "Straße": "Weg 01", "column 6": "loose", "id": "99"}
    assert "not planned with: Straße, column 6, id" in caplog.text


def test_every_extension_can_be_written(tmp_path):
    facility = """\
        format = "dofp-facility/1"
        facility = { x = 0, y = 0 }
        travel = { speed = 60 }
        emissions = { per_km = 1.5, rounding = "nearest" }
        costs = { travel = 1, emissions = 0.5 }
        setups = { a = { b = "2 min" } }
        times = { start = 10, horizon = 500, cutoff = 300 }
        defaults = { service = 3, promise = 45 }
        resources = [
            { id = "oven", count = 2, batch_size = 3, last_class = "a", free_at = 12 },
            { id = "grill" },
            { id = "packer", stage = 1, column = "Pack", processing = 2 },
        ]
        vehicles = [
            { id = "van", count = 2, capacity = 9, emission_budget = 70 },
            { id = "bike", capacity = 1 },
        ]
    """
    sheet = (
        "id,x,y,class,processing,processing grill,Pack,window,hard,priority,shelf life,vehicles,"
        "stages started,ready at,service\n"
        "1,3,0,a,5,,4,20-40,yes,2,0:30:00,van,,,0\n"
        "2,0,4,b,6,6,,,,,,van-2; bike,1,15,\n"
    )
    state = read_sheet(tmp_path, sheet, facility=facility)
    first, second = state.orders
    assert features_of(state) == list(FEATURES)[: list(FEATURES).index("penalty")]
    assert first.processing == ({"oven-1": 5, "oven-2": 5}, 4)
    assert (first.vehicles, first.shelf_life, first.service) == (("van-1", "van-2"), 30, 0)
    assert (second.processing, second.vehicles, second.service) == ((6, 2), ("van-2", "bike"), 3)
    assert (second.window, second.stages_started, second.ready_at) == ((10, 55), 1, 15)
    assert (state.emissions[1], state.setup("a", "b")) == ([5, 0, 8], 2)
    assert [resource.free_at for resource in state.resources] == [12, 12, 10, 10]


def test_latitude_and_longitude(tmp_path):
    """From Paris, London is 343.6 km away: north, and a little less to the west."""
    facility = FACILITY.replace("x = 0, y = 0", "latitude = 48.8566, longitude = 2.3522")
    facility = facility.replace('metric = "grid"', "detour = 2")
    state = read_sheet(tmp_path, "id;lat;lon\nLondon;51,5074;-0,1278\n", facility=facility)
    assert state.travel[0, 1] == 688
    assert state.coordinates[1] == pytest.approx((-181, 295), abs=1)
    assert state.orders[0].meta == {"latitude": 51.5074, "longitude": -0.1278}


BY_MATRIX = """\
format = "dofp-facility/1"
facility = { location = "depot" }
costs = { travel = 1 }
vehicles = []
[travel]
matrix = "travel.csv"
"""
AT_PLACES = "id,location\n1,07\n2,b\n3,07\n"


@pytest.mark.parametrize(
    "matrix",
    [
        ",07,depot,b\nb,6,5,0\ndepot,1,0,2\n07,0,3,4\n",
        "Minutes;by van\n\nfrom \\ to;DEPOT;07;B\ndepot;;1,0;2\n07;3;;4\nb;5;6;\n",
        "depot\t07\tb\ndepot\t0\t1\t2\n07\t3\t0\t4\nb\t5\t6\t0\n",
        "from,to,minutes\ndepot,07,1\ndepot,b,2\n07,depot,3\n07,b,4\nb,depot,5\nb,07,6\nb,c,9\n",
    ],
    ids=["shuffled", "titled", "no corner", "pairs"],
)
def test_matrices(tmp_path, matrix):
    (tmp_path / "travel.csv").write_text(matrix)
    state = read_sheet(
        tmp_path, AT_PLACES, '[emissions]\nmatrix = "travel.csv"', facility=BY_MATRIX
    )
    assert list(state.travel) == list(state.emissions) == [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
    assert [order.location for order in state.orders] == [1, 2, 1]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (
            ",depot,07,b\ndepot,0,1,2\n07,3,0,4.5\nb,5,6,0",
            "row 3, from '07' to 'b': is not in whole",
        ),
        (",depot,07,b\ndepot,0,1,2\n07,3,0,\nb,5,6,0", "no entry from '07' to 'b'"),
        (",depot,07,b\ndepot,0,-1,2\n07,3,0,4\nb,5,6,0", "must be from 0"),
        (",depot,7,b\ndepot,0,1,2\n7,3,0,4\nb,5,6,0", "row 2, column 'location': '07' is not in"),
        (",home,07\nhome,0,1\n07,1,0", "facility.location: 'depot' is not in"),
        ("from,to,time\ndepot,b,1\ndepot,b,2", "duplicate entry"),
        ("0,1,2\n1,0,3\n2,3,0", "must name the same places"),
    ],
)
def test_bad_matrices(tmp_path, matrix, cause):
    (tmp_path / "travel.csv").write_text(matrix)
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path, AT_PLACES, facility=BY_MATRIX)


# A sheet that reads in two ways, what the message says, the setting it names, and the outcome.
AMBIGUOUS = [
    (
        "id,x,y,placed_at\n1,1,1,02/03/2026 08:00",
        "row 2, column 'placed_at': '02/03/2026' may be 2 March or 3 February; set dates =",
        'sheet.dates = "month-first"',
        '"origin": "2026-02-03T00:00:00"',
    ),
    (
        "id,x,y,service\n1,1,1,7.5",
        "row 2, column 'service': '7.5' is not in whole minutes; in the facility file, set",
        'times.rounding = "down"',
        '"service": 7}',
    ),
    ("id,x,y,service\n1,1,1,7.5", 'step = "seconds"', 'times.step = "seconds"', '"service": 450}'),
    (
        "id,x,y,placed_at\n1,1,1,08:00:30",
        "'08:00:30' is not in whole minutes",
        'times.rounding = "nearest"',
        '"placed_at": 481',
    ),
    (
        "id;x;y;demand\n1;1;1;1.200",
        "row 2, column 'demand': '1.200' may be 1.2 or 1200; set decimal",
        'sheet.decimal = ","',
        '"demand": 1200',
    ),
    ("id,x,y,service\n1,1,1,2:00", "set durations", 'sheet.durations = "m:ss"', '"service": 2}'),
    (
        "id,x,y,placed_at,latest\n1,1,1,23:40,00:30",
        "row 2, column 'latest': '00:30' may be before or after the evening's times; if the day",
        'times.day_starts = "06:00"',
        '"window": [1420, 1470]',
    ),
    (
        "id,x,y\nЩит,1,1".encode("cp1251"),
        "line 2: is not text in the encoding utf-8; set its encoding",
        'sheet.encoding = "cp1251"',
        '"id": "Щит"',
    ),
    (
        "id,x,y,priorty\n1,1,1,3",
        "row 1, column 'priorty': unknown column; did you mean 'priority'?",
        'columns.priority = "priorty"',
        '"priority": 3',
    ),
    (
        "id,x,y,due,deadline\n1,1,1,5,6",
        "'due' and 'deadline' could both be latest",
        'columns.latest = "deadline"',
        '"window": [0, 6]',
    ),
    (
        as_xlsx([["id", "x", "y"], ["a", 1, 1]], lambda book: book.copy_worksheet(book.active)),
        "may both hold the orders; set worksheet",
        'sheet.worksheet = "Sheet Copy"',
        '"id": "a"',
    ),
]


@pytest.mark.parametrize(
    ("sheet", "message", "setting", "outcome"), AMBIGUOUS, ids=[case[2] for case in AMBIGUOUS]
)
def test_what_is_ambiguous_is_refused_until_it_is_settled(
    tmp_path, sheet, message, setting, outcome
):
    with pytest.raises(InputError) as refusal:
        read_sheet(tmp_path, sheet)
    assert str(refusal.value).startswith(str(tmp_path / "orders.csv"))
    assert message in str(refusal.value)
    assert outcome in to_json(read_sheet(tmp_path, sheet, setting))


def test_other_cells_settle_the_decimal_mark_and_the_order_of_dates(tmp_path):
    sheet = "id;x;y;demand;placed_at;latest\n1;0,5;1;1.200;12/03/2026 23:00;13/03/2026 01:00"
    state = read_sheet(tmp_path, sheet)
    assert (state.orders[0].demand, state.show(state.time)) == (1200, "2026-03-12 23:00")


BAD_SHEETS = {
    "orders.csv: is empty": "\n,,\n",
    "none of the columns ['Nr', 'x', 'y'] is the order's id": "Nr,x,y\n1,1,1",
    "has no columns x and y": "id,street\n1,Main",
    "facility: needs its latitude and longitude": "id,lat,lon\n1,1,1",
    "row 4, column 'id': duplicate id '1', which row 2 has too": "id,x,y\n1,1,1\n\n1,2,2",
    "row 2, column 'id': is empty": "id,x,y\n,1,1",
    "'x' and 'X' could both be x": "id,x,X,y\n1,1,1,1",
    "row 2, column 'x': must be a number, not 'NaN'": "id,x,y\n1,NaN,1",
    "column 'y': must be from -10,000,000,000": "id,x,y\n1,1,1e99",
    "column 'y': must be a number, not '9999": "id,x,y\n1,1," + "9" * 5000,
    "row 2: has 4 cells, but the header has 3": "id,x,y\n1,1,5,2",
    "row 3: a quotation mark is out of place": 'id,x,y\n1,1,1\n"2,1,1\n3,1,1',
    "'Total' looks like a row of totals": "id,x,y\n1,1,1\nTotal,1,1",
    "column 'demand': must be from 0": "id,x,y,demand\n1,1,1,-1.5",
    "column 'service': must not be negative": "id,x,y,service\n1,1,1,-2",
    "column 'hard': must be yes or no": "id,x,y,hard\n1,1,1,maybe",
    "no vehicle has the id 'vann'; did you mean 'van'?": "id,x,y,vehicles\n1,1,1,vann",
    "'bread' is elsewhere spelt 'Bread'": "id,x,y,class\n1,1,1,Bread\n2,1,1,bread",
    "column 'service (moons)': unknown column": "id,x,y,service (moons)\n1,1,1,2",
    "none uses the sheet's processing times": "id,x,y,processing\n1,1,1,2",
    "the window closes before it opens": "id,x,y,window\n1,1,1,9-5",
    "column 'window': must be two times": "id,x,y,window\n1,1,1,morning",
    "latest: is needed beside earliest": "id,x,y,earliest\n1,1,1,5",
    "'830' is a plain number among clock times": "id,x,y,placed_at\n1,1,1,8:00\n2,1,1,830",
    "is a moment, not a day": "id,x,y,date\n1,1,1,2026-03-02 08:00",
    "may be local time or UTC": "id,x,y,placed_at,latest\n1,1,1,2026-03-02T08:00Z,10:00",
    "column 'latest': has no time of day": "id,x,y,latest\n1,1,1,2026-03-02",
    "is not a date and time": "id,x,y,latest\n1,1,1,2026-02-30 08:00",
    "must be a time like 510": "id,x,y,latest\n1,1,1,08:61",
    "spreadsheet's number for a time": "id,x,y,latest\n1,1,1,46095.3333",
    "times.start: is needed": "id,x,y,latest\n1,1,1,08:00",
    "must be less than or equal to 10000000000000": "id,x,y,placed_at\n1,1,1,1e20",
    "past the limit of 16,384 columns": "id,x,y" + "," * 20_000,
    "save it as .xlsx": b"\xd0\xcf\x11\xe0 an old workbook",
    "is not a readable .xlsx workbook": as_xlsx()[:900],
    "column 'x': holds the error #N/A": as_xlsx([["id", "x", "y"], [1, "#N/A", 1]]),
    "formula with no saved result": as_xlsx([["id", "x", "y", "demand"], [1, 1, 1, "=B2+1"]]),
}


@pytest.mark.parametrize("cause", BAD_SHEETS)
def test_bad_sheets_are_refused_with_their_cause(tmp_path, cause):
    with pytest.raises(InputError) as refusal:
        read_sheet(tmp_path, BAD_SHEETS[cause])
    assert cause in str(refusal.value)


BAD_FACILITIES = {
    "times.horizn: unknown field; did you mean 'horizon'?": FACILITY + "times.horizn = 3",
    "is newer than 'dofp-facility/1'": FACILITY.replace("/1", "/2"),
    "travel: needs either a speed or a matrix": FACILITY.replace("speed = 60,", ""),
    "travel: a leg of 1.50 is not whole": FACILITY.replace(', rounding = "up"', ""),
    "has no column 'Dew', which the facility file names": FACILITY + 'columns.latest = "Dew"',
    "'Mars/Base' is not a time zone": FACILITY + 'times.zone = "Mars/Base"',
    "'latin-0' is not an encoding": FACILITY + 'sheet.encoding = "latin-0"',
    "times.horizon: is before the start": FACILITY + "times.horizon = 3",
    "'08:00' is a clock time, where the sheet has a plain": FACILITY + 'times.cutoff = "08:00"',
    "is after the cutoff": FACILITY + "times = { start = 0, cutoff = 3 }",
    "resources[0]: the sheet has no column 'processing'": FACILITY + PICKER,
    "resource has stage = 0": FACILITY + 'resources = [{ id = "a", stage = 1, processing = 2 }]',
    "vehicles: there are 10,001": FACILITY.replace("}]", '}, { id = "b", count = 10000 }]'),
    "duplicate id 'van'": FACILITY.replace("}]", '}, { id = "van" }]'),
}


@pytest.mark.parametrize("cause", BAD_FACILITIES)
def test_bad_facility_files_are_refused_with_their_cause(tmp_path, cause):
    with pytest.raises(InputError) as refusal:
        read_sheet(tmp_path, "id,x,y,placed_at\n1,1,0.5,10", facility=BAD_FACILITIES[cause])
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("module", "limit", "cause"),
    [
        (grid, "MAX_ROWS", "more rows than the limit"),
        (grid, "MAX_SHEET_BYTES", "larger than the limit"),
        (orders, "MAX_ORDERS", "row 4: is past the limit of 2 orders"),
        (workbook, "MAX_FILE_BYTES", "unpacks to more than the limit"),
    ],
)
def test_limits(tmp_path, monkeypatch, module, limit, cause):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path, as_xlsx(), PICKER)


def test_too_many_locations_are_refused_before_any_matrix_is_made(tmp_path):
    sheet = "id,x,y\n" + "".join(f"{number},{number},0\n" for number in range(10_000))
    with pytest.raises(InputError, match="10,001 locations; the limit is 10,000"):
        read_sheet(tmp_path, sheet)


def test_typed_and_merged_cells_of_a_workbook(tmp_path):
    rows = [
        ["id", "x", "y", "placed_at", "latest", "service", "hard", "class"],
        [12, 0.1 + 0.2, 1, time(23, 50), timedelta(hours=24, minutes=30), time(0, 7), True, "a"],
        [13, 1, 1, time(23, 55)],
    ]
    sheet = as_xlsx(rows, lambda book: book.active.merge_cells("H2:H3"))
    first, second = read_sheet(tmp_path, sheet).orders
    assert (first.id, first.window, first.service, first.hard) == ("12", (1430, 1470), 7, True)
    assert second.class_ == "a"


def test_a_workbook_that_understates_its_size_loses_no_row(tmp_path):
    with (
        zipfile.ZipFile(io.BytesIO(as_xlsx())) as old,
        zipfile.ZipFile(new := io.BytesIO(), "w") as copy,
    ):
        for name in old.namelist():
            copy.writestr(name, old.read(name).replace(b'ref="A1:G4"', b'ref="A1:G2"'))
    assert len(read_sheet(tmp_path, new.getvalue(), PICKER).orders) == 3


def test_a_sheet_needs_its_facility_file(tmp_path):
    path = save(tmp_path, as_csv(), PICKER)
    with pytest.raises(InputError, match="orders: is missing"):
        read_state(tmp_path / "facility.toml")
    (tmp_path / "facility.toml").unlink()
    with pytest.raises(InputError, match="dofp init"):
        read_state(path)


_ORDERS = st.lists(
    st.tuples(
        st.text("07aé ,;\t|\"'=-\n", max_size=5).map("o{}.".format),
        st.integers(-9999, 9999).map(lambda hundredths: hundredths / 100),
        st.integers(0, 700),
    ),
    min_size=1,
    max_size=4,
    unique_by=lambda order: order[0],
)


@given(
    _ORDERS,
    st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", "|."]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    st.sampled_from(["%Y-%m-%dT%H:%M", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d %b %Y %H:%M:%S"]),
)
def test_what_is_written_is_what_is_read(written, marks, encoding, dates):
    evening = datetime(2026, 12, 31, 20)
    rows = [[name, x, 0, evening + timedelta(minutes=late)] for name, x, late in written]
    sheet = as_csv(*marks, dates, [HEADER[:4], *rows]).encode(encoding)
    with tempfile.TemporaryDirectory() as folder:
        state = read_sheet(Path(folder), sheet, 'times.start = "2026-12-31 20:00"')
    found = [
        [order.id, *state.coordinates[order.location], state.clock.moment(order.placed_at)]
        for order in state.orders
    ]
    assert found == rows


@given(st.integers(0, 400), st.integers(0, 9), st.text('019:.,;-+e /"\nTZ\0é', max_size=6))
def test_a_damaged_sheet_is_read_or_refused(start, length, junk):
    text = as_csv()
    start %= len(text)
    with tempfile.TemporaryDirectory() as folder:
        try:
            state = read_sheet(Path(folder), text[:start] + junk + text[start + length :], PICKER)
        except InputError as error:
            message = str(error)
        else:
            message = f"{folder}: {to_json(state)}"
    assert message.startswith(folder)
