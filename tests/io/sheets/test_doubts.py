"""Warnings and hints: what the user hears of a sheet, and whether it helps."""

import re
from pathlib import Path

import pytest

from dofp_opt.model import InputError
from tests.support.samples import FACILITY, read_sheet, save

ON_EARTH = FACILITY.replace("x = 0, y = 0", "latitude = 52.09, longitude = 5.12")


def warnings_of(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("sheet", "warning"),
    [
        (
            "id,lat,lon,due\n1,52.1,5.15,9\n2,0,0,9\n3,0.0,0,9",
            "rows 3 and 4: 5,812 km from .* 0, 0",
        ),
        ("id,lat,lon,due\n1,52.1,5.15,9\n3,5.10,52.12,9", "row 3: .* seem to be swapped"),
        ("id,lat,lon,due\n1,52.1,5.15,9\n3,-52.1,5.15,9", "row 3: up to 8.0 days of travel"),
        ("id,lat,lon\n1,52.1,5.15", "no order has a window, although lateness has a price"),
        ("id,lat,lon,due,Pickup\n1,52.1,5.15,9,10:00", "column 'Pickup' holds times, but is not"),
        ("id,lat,lon,due,Dwell (s)\n1,52.1,5.15,9,60", r"column 'Dwell \(s\)' holds times"),
        ("id,lat,lon,due,Wann\n1,52.1,5.15,9,2026-03-02", 'set delivery_date = "Wann"'),
        ("id,lat,lon,due,Weight (kg)\n1,52.1,5.15,9,3", "so capacities count orders"),
        ("id,lat,lon,due,Status\n1,52.1,5.15,9,Refunded", "row 2: planned although 'Status' is"),
        ("id,lat,lon,due,Load (kg)\n1,52.1,5.15,9,", "row 2, .*is empty, which counts as 1 kg"),
        ("id,lat,lon,window\n1,52.1,5.15,18-20", "if these are hours of the day"),
        ("id,Order no,lat,lon,due\n1,7,52.1,5.1,9\n2,7,52.1,5.1,9", 'set id = "Order no" if'),
        ("id,lat,lon,placed,earliest,due\n1,52.1,5.1,7:00,8:00,9:00 PM", "start is read as AM"),
        (
            "id,lat,lon,due,load,SKU,Qty\n1,52.1,5.1,9,2,pie,1\n2,52.1,5.1,9,2,pie,3",
            'seems to be for one piece.*quantity = "Qty"',
        ),
    ],
)
def test_what_is_implausible_gets_one_warning(tmp_path, caplog, sheet, warning):
    read_sheet(tmp_path, sheet, facility=ON_EARTH)
    (given,) = warnings_of(caplog)
    assert re.search(warning, given)


def test_an_ordinary_sheet_gets_none(tmp_path, caplog):
    sheet = "id,lat,lon,placed,Slot,Name,Phone,Paid at\n1,52.1,5.15,7:00,8-9am,Ada,030-1234,7:01"
    read_sheet(tmp_path, sheet, 'columns.keep = ["Paid at"]', facility=ON_EARTH)
    assert warnings_of(caplog) == []


def test_seconds_read_as_minutes_get_a_warning(tmp_path, caplog):
    (tmp_path / "travel.csv").write_text(",depot,a\ndepot,0,612\na,598,0")
    facility = FACILITY.replace("x = 0, y = 0", 'location = "depot"')
    read_sheet(
        tmp_path, "id,due\na,9", facility=facility.replace("speed = 60", 'matrix = "travel.csv"')
    )
    assert 'if the matrix is in seconds, set unit = "seconds"' in warnings_of(caplog)[0]


def test_a_window_before_the_start_gets_a_warning(tmp_path, caplog):
    read_sheet(tmp_path, "id,x,y,window\na,1,0,2:00-4:00", 'times.start = "07:00"')
    assert "row 2: the window closes before the start; is AM or PM" in warnings_of(caplog)[0]


def test_the_report_repeats_warnings_and_claims_no_punctuality(dofp):
    sheet = save(Path(), "id,lat,lon\n1,52.1,5.15\n2,0,0", facility=ON_EARTH)
    assert "warning: orders.csv: row 3: " in dofp("solve", sheet, "-m", "fifo", "-o", "p.json").err
    dofp("convert", sheet, "-o", "state.json")
    for source, far in ((sheet, "row 3: 5,812 km"), ("state.json", "drives for more than a day")):
        assert dofp("report", source, "p.json").status == 0
        page = Path("report.html").read_text("utf-8")
        assert far in page
        assert "no order has a window" in page
        assert "on time" not in page.lower()


def test_the_share_on_time_is_of_the_orders_with_a_window(dofp):
    sheet = save(Path(), "id,x,y,due\n1,5,0,1\n2,6,0,\n3,7,0,99")
    dofp("solve", sheet, "-m", "fifo", "-o", "p.json")
    dofp("report", sheet, "p.json")
    assert "50%</dd><dd>1 of 2 with a window" in Path("report.html").read_text("utf-8")


def test_all_doubts_are_listed_at_once(tmp_path):
    sheet = (
        "id,x,y,placed,service,priorty,Slot\n1,1,0.5,02/03/2026 8:00:30,2:00,1,9-10\n2,1,1,,,,ASAP"
    )
    with pytest.raises(InputError) as refusal:
        read_sheet(tmp_path, sheet, facility=FACILITY.replace(', rounding = "up"', ""))
    lines = str(refusal.value).splitlines()
    settings = (
        "priority =",
        "empty =",
        "dates =",
        "under [times]",
        "under [travel]",
        "durations =",
    )
    assert len(lines) == len(settings)
    assert all(setting in line for setting, line in zip(settings, lines, strict=True))


def test_wrong_cells_are_listed_at_once(tmp_path):
    with pytest.raises(InputError, match=r"row 2, column 'x'.*\n.*row 4, column 'y'"):
        read_sheet(tmp_path, "id,x,y\n1,?,1\n2,1,1\n3,1,")


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Order_Date", "16-03-2022"),
        ("Order_Date,Time_Orderd", "16-03-2022,18:50:00"),
        ("Time windw", "08:00-09:00"),
        ("Time windows", "09:00"),
        ("Delivery window (text)", "08:00-09:00"),
        ("Date", "2026-03-02 08:00"),
        ("Due", "2026-03-02"),
        ("Due", "2026-03-02 10:00-11:00"),
        ("Created at,Slot", "2026-03-02,8-9am"),
        ("Priority", "high"),
        ("Services", "express"),
        ("Prep times", "5"),
        ("Due,Deadline", "09:00,10:00"),
        ("Slot,Time slot", "8-9am,9-10am"),
    ],
)
def test_following_the_hints_of_one_error_is_enough(tmp_path, header, cells):
    sheet, settings = f"id,x,y,{header}\na,1,0,{cells}", ""
    try:
        read_sheet(tmp_path, sheet)
    except InputError as error:
        for line in str(error).splitlines():
            table = re.search(r"\[(\w+)\]", line)[1]
            settings += f"{table}." + re.search(r"""\w+ = (\[".*?"\]|".*?")""", line)[0] + "\n"
    assert len(read_sheet(tmp_path, sheet, settings).orders) == 1
