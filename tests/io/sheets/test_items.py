"""Rows that are not one order each: line items, cancelled orders, and cells with no value."""

import pytest

from dofp_opt.model import InputError
from tests.support.samples import PICKER, read_sheet


def demands(state):
    return {order.id: order.demand for order in state.orders}


@pytest.mark.parametrize(
    ("rows", "settings", "first"),
    [
        ("Load\n#1,5,0,bread,2\n#1,,,cake,1", "", 3),
        ("Load\n#1,5,0,bread,2\n#2,0,5,tea,1\n#1,5,0,cake,1", "", 3),
        ("Load\n#1,5,0,bread,3\n#1,,,cake,", "", 3),
        ("Load\n#1,5,0,bread,2\n,,,cake,1", 'sheet.rows = "items"', 3),
        ("Load\n#1,5,0,bread,2\n#1,5,0,cake,2", 'sheet.per_item = ["Load"]', 4),
        ("Load\n#1,5,0,bread,2\n#1,5,0,cake,2", 'sheet.per_order = ["Load"]', 2),
        ("Total kg\n#1,5,0,bread,2\n#1,5,0,cake,2", 'columns.demand = "Total kg"', 2),
        ("Item kg\n#1,5,0,bread,2\n#1,5,0,cake,2", 'columns.demand = "Item kg"', 4),
        ("Load,Qty\n#1,5,0,bread,2,3\n#1,5,0,cake,2,1", 'columns.quantity = "Qty"', 8),
        ("Qty\n#1,5,0,bread,3\n#1,5,0,cake,1", 'columns.quantity = "Qty"', 4),
        ("Price\n#1,5,0,bread,3\n#1,5,0,cake,1", "", 1),
        ("Load,Status\n#1,5,0,bread,2,cancelled\n#1,,,cake,1,open", "", 1),
    ],
)
def test_line_items_make_one_order(tmp_path, rows, settings, first):
    state = read_sheet(tmp_path, f"Order,x,y,Item,{rows}", settings)
    assert (demands(state)["#1"], state.travel[0, state.orders[0].location]) == (first, 5)


def test_what_an_order_takes_from_its_items(tmp_path):
    sheet = "id,x,y,Item,Qty,prep time,shelf life,Name\n1,5,0,pie,1,4,90,Ada\n1,5,0,ice,1,3,20,Ada"
    (order,) = read_sheet(tmp_path, sheet, PICKER).orders
    assert (order.processing, order.shelf_life) == ((7,), 20)
    assert order.meta == {"Item": "pie; ice", "Qty": "1; 1", "Name": "Ada"}


@pytest.mark.parametrize(
    ("rows", "settings", "cause"),
    [
        ("1,5,0,pie,2\n1,5,0,tea,2", "", r'set per_item = \["Load"\] to add it up'),
        ("1,5,0,pie,2\n1,5,0,pie,2", "", "duplicate id '1', which row 2 has too; if the two are"),
        ("1,5,0,pie,2\n1,6,0,tea,1", "", "no line items of one order, as they differ in 'x'"),
        ("1,5,0,pie,2\n1,5,0,tea,1", 'sheet.rows = "orders"', "duplicate id '1'"),
        ("1,5,0,pie,2\n1,5,0,tea,1", 'sheet.per_order = ["Load"]', "this order's rows differ"),
        ("1,5,0,pie,2\n,,,tea,1", "", "row 3, column 'id': is empty; .*rows = \"items\""),
        ("1,5,0,pie,2\n,,,,2", 'sheet.rows = "items"', "row 3, column 'id': is empty"),
        ("1,5,0,pie,2\n,,,Total,2", 'sheet.rows = "items"', "row 3, column 'id': is empty"),
    ],
)
def test_rows_that_may_not_be_line_items_are_refused(tmp_path, rows, settings, cause):
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path, f"id,x,y,Item,Load\n{rows}", settings)


@pytest.mark.parametrize(
    ("header", "cells", "settings", "kept"),
    [
        ("status", "paid,cancelled,Canceled", "", "a"),
        ("Order Status", "wc-cancelled,VOID,new", "", "c"),
        ("Cancelled at", ",2026-03-02 08:00,", "", "ac"),
        ("Cancelled", "no,yes,FALSE", "", "ac"),
        ("status", "paid,cancelled,refunded", "", "ac"),
        ("status", "paid,cancelled,refunded", 'skip.Status = "Refunded"', "a"),
        ("status", "paid,cancelled,new", 'only.status = ["paid", "cancelled"]', "ab"),
        ("status", "paid,cancelled,new", 'columns.keep = ["status"]', "abc"),
        ("Remark", "cancelled,,x", "", "abc"),
        ("Remark", "cancelled,,x", 'skip.Remark = ["*"]', "b"),
    ],
)
def test_rows_are_left_out_by_status(tmp_path, header, cells, settings, kept):
    rows = (f"{name},1,0,{cell}\n" for name, cell in zip("abc", cells.split(","), strict=True))
    assert (
        "".join(demands(read_sheet(tmp_path, f"id,x,y,{header}\n{''.join(rows)}", settings)))
        == kept
    )


def test_a_cancelled_order_takes_its_items_and_its_faults_with_it(tmp_path):
    sheet = "id,x,y,Item,Status\na,?,?,pie,cancelled\na,,,tea,\nb,1,0,pie,paid\nb,,,tea,"
    assert demands(read_sheet(tmp_path, sheet)) == {"b": 1}


@pytest.mark.parametrize("cell", ["NaN ", "nan", "NULL", "N/A", "None", "-", "NaT"])
def test_a_cell_with_no_value_is_empty(tmp_path, caplog, cell):
    caplog.set_level("INFO")
    sheet = f"id,x,y,placed_at,window,load\nNaN,5,0,18:50:00,,2\nb,0,5,{cell},{cell},{cell}"
    first, second = read_sheet(tmp_path, sheet).orders
    assert (first.id, second.placed_at, second.window, second.demand) == ("NaN", 1130, None, 1)
    assert f"row 3, column 'placed_at': '{cell.strip()}' counts as empty" in caplog.text
