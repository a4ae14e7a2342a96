"""Warnings, hints and `dofp init`: what the user hears of a sheet, and whether it helps."""

import json
import re
from pathlib import Path

import pytest

from dofp_opt.io.files import read_state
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


SHOP = """\
Name,Created at,Paid at,Financial Status,Lineitem name,Lineitem quantity,Weight (kg),\
Shipping Address,Delivery Date,Delivery Slot
#1001,2026-03-07 09:15:22 +0100,2026-03-07 09:16:00 +0100,paid,Flour,2,10.5,\
Canal 1,2026-03-09,6:00-7:00 PM
#1001,,,,Sugar,1,2.25,,,
#1002,2026-03-08 21:02:09 +0100,,voided,Flour,1,5.25,Mill 2,2026-03-09,7:00-8:00 PM
#1002,,,,Salt,1,1,,,
#1003,2026-03-09 11:40:51 +0100,2026-03-09 11:41:00 +0100,paid,Oil,3,7.3,\
Park 3,2026-03-09,8:00-9:00 PM
"""
SECONDS = """\
from,to,duration (s)
Shop,Canal 1,612
Canal 1,Shop,598
Shop,Park 3,845
Park 3,Shop,830
Canal 1,Park 3,402
Park 3,Canal 1,410
"""


@pytest.mark.parametrize(("capacity", "cost"), [(20.05, 11 + 7 + 14), (20, 11 + 10 + 15 + 14)])
def test_a_shop_export_goes_from_init_to_a_report_with_one_edit(dofp, capacity, cost):
    Path("export.csv").write_text(SHOP)
    Path("roads.csv").write_text(SECONDS)
    init = dofp("init", "export.csv")
    assert "For you to settle" not in init.out
    facility = Path("facility.toml")
    facility.write_text(re.sub(r"capacity = \d+", f"capacity = {capacity}", facility.read_text()))
    command = re.search("dofp (solve .* --time-limit .*)", init.out)[1].split()
    solved = dofp(*command, "--json", "-o", "plan.json")
    plan, state = json.loads(solved.out), read_state(facility)
    assert (plan["status"], plan["cost"], "warning" in solved.err) == ("optimal", cost, False)
    windows = {order.id: tuple(map(state.show, order.window)) for order in state.orders}
    assert windows == {
        "#1001": ("2026-03-09 18:00+01:00", "2026-03-09 19:00+01:00"),
        "#1003": ("2026-03-09 20:00+01:00", "2026-03-09 21:00+01:00"),
    }
    assert dofp("report", facility, "plan.json").status == 0
    assert "100%</dd><dd>2 of 2" in Path("report.html").read_text("utf-8")


def test_init_settles_what_is_safe_and_lists_the_rest(dofp):
    Path("orders.csv").write_text(
        "Ref,x,y,Start,End,service,Priority,SKU,Qty,Unit weight (g)\n"
        "a,1,0,02/03/2026 09:00,02/03/2026 10:00,7.5,high,pie,3,400\n"
    )
    run = dofp("init")
    assert re.search("For you to settle:\n.*may be 2 March or 3 February.*\n[A-Z]", run.out)
    facility = Path("facility.toml")
    assert "may be 2 March" in dofp("convert", facility).err
    facility.write_text(facility.read_text().replace("# dates =", "dates ="))
    state = read_state(facility)
    (order,) = state.orders
    assert (state.show(state.time), order.service, order.demand) == ("2026-03-02 08:00", 8, 1200)
    assert state.vehicles[0].capacity >= 1200


def test_init_suggests_a_day_of_a_history(dofp):
    Path("orders.csv").write_text("id,x,y,placed\n1,1,0,2026-03-02 8:00\n1,1,0,2026-03-03 9:00")
    command = re.search("dofp solve (.*) --time-limit 60 (.*)", dofp("init").out)
    assert dofp("convert", command[1], *command[2].split()).status == 0
