"""Unused columns that sort the orders into kinds."""

import re

import pytest

from tests.io.sheets.common import warnings_of
from tests.support.samples import read_sheet


def sheet_of(header, cells):
    rows = (f"o{n},{n + 1},2,90,{cell}\n" for n, cell in enumerate(cells.split(";")))
    return f"id,x,y,due,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    ("header", "cells", "left"),
    [
        ("Job Type", "Delivery;Collection", "o0"),
        ("Status", "Done;Done;Ready", "o2"),
        ("Shipping method", "Local delivery;Local delivery;Local pickup", "o0 o1"),
        ("Tila", "Avoin;Peruttu;Avoin", "o0 o2"),
        ("種別", "配達;配達;集荷", "o0 o1"),
        ("Auftragsart", "Abholung;Lieferung", "o1"),
        ("Erledigt", ";x;", "o0 o2"),
        ("Aktiv", "1;1;0", "o0 o1"),
        ("status_id", "2;2;7", "o0 o1"),
        ("Vaihe", "10 uusi;10 uusi;90 valmis;10 uusi", "o0 o1 o3"),
        ("Customer type", "trade;trade;staff", "o0 o1"),
        ("Notes", "Ring twice;cancelled;", "o0 o2"),
        ("Art", 'a;a;"the ""b"" \\ kind"', "o0 o1"),
    ],
)
def test_the_warning_has_the_values_and_a_line_to_copy(tmp_path, caplog, header, cells, left):
    sheet = sheet_of(header, cells)
    assert len(read_sheet(tmp_path, sheet).orders) == len(cells.split(";"))
    (warning,) = warnings_of(caplog)
    assert f'"{cells.split(";")[0]}" (o0' in warning
    caplog.clear()
    leaving, keeping = re.search("such as (.*) leaves a kind out, and (.*) keeps", warning).groups()
    assert [o.id for o in read_sheet(tmp_path, sheet, f"[skip]\n{leaving}").orders] == left.split()
    for harmless in (f"[skip]\n{keeping}", f'columns.keep = ["{header}"]'):
        assert len(read_sheet(tmp_path, sheet, harmless).orders) == len(cells.split(";"))
    assert warnings_of(caplog) == []


def test_a_warning_says_how_to_plan_collections(tmp_path, caplog):
    read_sheet(tmp_path, sheet_of("Job Type", "Collection;Collection"))
    assert 'Under [collections], "Job Type" = ["Collection"]' in warnings_of(caplog)[0]


def test_skipping_one_kind_does_not_hide_finished_orders(tmp_path, caplog):
    read_sheet(tmp_path, sheet_of("Status", "Done;Ready;Lost"), 'skip.Status = ["Lost"]')
    assert '"Status" = ["Lost", "Done"]' in warnings_of(caplog)[0]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Customer name", "Ada;Bob"),
        ("Kundenname", "Ada;Bob;Ada;Ada"),
        ("Shipping City", "Utrecht;Zeist;Utrecht;Utrecht"),
        ("City,State", "Camden,NJ;Camden,NJ;Chester,PA"),
        ("Delivery notes", ";Ring twice;;Ring twice"),
        ("Product", "bread;cake;bread;bread"),
        ("Guests", "1;2;1;3;1"),
        ("Status", "paid;paid;cancelled"),
        ("Asiakas", "Aho;Berg;Cajander;Donner;Eskola"),
        ("Osoite", "Katu 1;Tie 2"),
        ("Currency", "EUR;EUR"),
    ],
)
def test_an_ordinary_column_gets_no_warning(tmp_path, caplog, header, cells):
    read_sheet(tmp_path, sheet_of(header, cells))
    assert warnings_of(caplog) == []


def test_a_column_that_names_the_place_gets_none_in_any_language(tmp_path, caplog):
    rows = (f"{n},{n % 4 + 1},0,90,{'ABCD'[n % 4]} Oy\n" for n in range(12))
    read_sheet(tmp_path, f"id,x,y,due,Asiakas\n{''.join(rows)}")
    assert warnings_of(caplog) == []


@pytest.mark.parametrize(("listed", "level"), [("Dome", "WARNING"), ("Undone", "INFO")])
def test_a_value_that_no_row_has_is_reported(tmp_path, caplog, listed, level):
    caplog.set_level("INFO")
    read_sheet(tmp_path, sheet_of("Step", "Done;Done"), f'skip.Step = ["{listed}"]')
    (record,) = (each for each in caplog.records if f'no row has "{listed}"' in each.getMessage())
    assert record.levelname == level
