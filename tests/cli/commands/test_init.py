"""`dofp init`: the starter that it writes, and the way from an export to a report."""

import json
import re
from pathlib import Path

import pytest

from dofp_opt.io.files import read_state
from tests.support.samples import as_xlsx


def test_init_writes_a_starter_that_reads(dofp):
    assert dofp("init").status == 0
    assert len(json.loads(dofp("convert", "facility.toml").out)["orders"]) == 6
    Path("facility.toml").write_text("mine")
    assert dofp("init").status == 2
    assert Path("facility.toml").read_text() == "mine"


def test_the_starters_commented_settings_are_real(dofp):
    dofp("init")
    text = Path("facility.toml").read_text()
    needs_more_data = "matrix|column|stage|keep|skipped_by"
    Path("facility.toml").write_text(
        re.sub(rf"(?m)^# (?!{needs_more_data})(?=\w+ =|\[)", "", text).replace('decimal = ","', "")
    )
    state = read_state("facility.toml")
    assert (state.show(state.horizon), state.setup("bread", "cake")) == ("20:00:00", 600)


def test_init_fits_the_starter_to_a_sheet(dofp):
    Path("in").mkdir()
    Path("in/a.xlsx").write_bytes(as_xlsx([["Order", "Lat", "Lon", 'Fällig "um"'], [1, 50, 8, 9]]))
    assert 'name it under [columns]: Fällig "um"' in dofp("init", "in/a.xlsx").out
    assert "facility: needs its latitude and longitude" in dofp("convert", "in/a.xlsx").err
    starter = Path("in/facility.toml")
    starter.write_text(re.sub(r"# (?=l\w+itude = \d)", "", starter.read_text("utf-8")), "utf-8")
    assert read_state(starter).orders[0].processing == (5,)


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


@pytest.mark.parametrize(("capacity", "cost"), [(20.05, 74.5), (20, 1.5 * (11 + 10 + 15 + 14))])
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
    assert re.search(
        "For you to settle:\n.*may be 2 March or 3 February.*\n.*your weights\n[A-Z]", run.out
    )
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


def test_init_writes_down_a_form_of_time_that_is_beyond_doubt(dofp):
    Path("orders.csv").write_text("id,x,y,placed,due\n1,5,0,0800,0945")
    assert '[times] numbers = "hhmm"' in dofp("init").out
    assert "warning" not in dofp("convert", "facility.toml").err
    assert read_state("facility.toml").orders[0].window == (480, 585)


def test_init_asks_about_hours_though_the_facility_has_no_place_yet(dofp):
    Path("orders.csv").write_text("id,lat,lon,earliest,latest\n1,52.1,5.1,9,11\n2,52.2,5.1,14,16")
    unsettled = re.search("For you to settle:\n(.*)\n[A-Z]", dofp("init").out)[1]
    assert "looks like an hour of the day" in unsettled
    assert re.search('# numbers = "hours" +# IN DOUBT', Path("facility.toml").read_text())


def test_init_proposes_the_kinds_to_skip(dofp):
    Path("orders.csv").write_text(
        "id,x,y,due,Status,Shipping method,Payment status\n"
        "A,3,4,12:00,Done,Local delivery,paid\nB,5,1,12:00,Ready,Local delivery,paid\n"
        "C,2,6,12:00,Ready,Local pickup,paid\nD,2,2,12:00,Ready,Local delivery,refunded"
    )
    dofp("init")
    facility = Path("facility.toml")
    assert [order.id for order in read_state(facility).orders] == ["A", "B", "C"]
    facility.write_text(re.sub("(?m)^# (?=.*IN DOUBT)", "", facility.read_text()))
    assert [order.id for order in read_state(facility).orders] == ["B"]
    assert "warning" not in dofp("convert", facility).err


def test_init_finds_the_answer_of_any_routing_service(dofp):
    Path("orders.csv").write_text("id,due\na,60")
    Path("roads.json").write_text('{"times": [[0, 900], [840, 0]]}')
    dofp("init")
    assert list(read_state("facility.toml").travel) == [[0, 15], [14, 0]]


@pytest.mark.parametrize(
    ("loads", "cells", "demand", "pickup"),
    [("Crates", "1", 1, 7), ("Weight (kg),Crates", "40,1", 1, 7), ("Weight (kg)", "40", 40, 0)],
)
def test_init_counts_empties_like_the_loads_and_suggests_products(
    dofp, loads, cells, demand, pickup
):
    Path("orders.csv").write_text(f"id,x,y,due,Product,Empties,{loads}\nA,3,4,60,Pie,7,{cells}")
    assert 'set class = "Product"' in dofp("init").out
    state = read_state("facility.toml")
    (order,) = state.orders
    assert (order.demand, order.pickup, order.class_) == (demand, pickup, None)
    assert state.vehicles[0].capacity >= max(demand, pickup)
