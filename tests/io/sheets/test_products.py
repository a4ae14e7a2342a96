"""Products, items and pickups: what could be misread is read rightly, refused or warned of."""

import pytest

from dofp_opt import InputError
from tests.io.sheets.common import warnings_of
from tests.support.samples import read_sheet

SHEET = "id,x,y,due,class,demand\nA,3,4,60,Bread,1\nA,3,4,60,Salad,2\nB,1,1,60,Salad,1\n"
TABLE = '{ id = "table", stage = 1, processing = 3 }'
BY_COLUMN = 'column = "Bake"'
COLLECTIONS = 'collections = { Job = ["Collection"] }\n'
PICKUPS = 'columns = { pickup = "Back" }\n'


def kitchen(oven, others=TABLE):
    return f'resources = [{{ id = "oven", {oven} }}, {others}]\n'


def sheet_of(headers, *rows):
    """All rows have one place and one deadline."""
    return f"x,y,due,id,{headers}\n" + "".join(f"3,4,60,{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("keys", "setting"),
    [
        ('processing = 5, skipped_by = "Bred"', "skipped_by"),
        ("processing = 5, shelf_life = { Bred = 30 }", "shelf_life"),
        ("processing = { Bred = 5, Salad = 2 }", "processing"),
        ("processing = 5, setups = { Bred = { Salad = 3 }, Salad = { Bread = 2 } }", "setups"),
        ("processing = 5, setups = { Bread = { Salad = 3 }, Salad.Bred = 2 }", "setups.Salad"),
    ],
)
def test_a_misspelt_product_gets_a_warning(tmp_path, caplog, keys, setting):
    read_sheet(tmp_path, SHEET, kitchen(keys))
    warning = f"resources[0].{setting}: no row has the product 'Bred'; did you mean 'Bread'?"
    assert any(line.endswith(warning) for line in warnings_of(caplog))


def test_a_product_that_is_only_absent_today_gets_a_note(tmp_path, caplog):
    caplog.set_level("INFO")
    lives = 'processing = 5, shelf_life = { Soup = 30, "Cake 2" = 40 }'
    read_sheet(tmp_path, sheet_of("class", "A,Cake 1"), kitchen(lives))
    assert warnings_of(caplog) == []
    assert "no row has the product(s) 'Cake 2' and 'Soup'" in caplog.text


@pytest.mark.parametrize(
    ("sheet", "settings", "warning"),
    [
        (
            SHEET,
            kitchen('processing = 5, skipped_by = "Salad"', '{ id = "old", processing = 7 }'),
            "'old', at the same stage, prepares 'Salad' instead",
        ),
        (
            SHEET,
            kitchen('processing = 5, skipped_by = "Salad", shelf_life = { Salad = 9 }'),
            "shelf_life.Salad has no effect",
        ),
        (
            SHEET,
            kitchen("processing = 5, setups = {}", "") + "setups.Bread.Salad = 4",
            "[setups] has no effect",
        ),
        (
            sheet_of("class,Bake", "A,Bread,", "B,Bread,20"),
            kitchen(BY_COLUMN),
            "row 2, column 'Bake': has no time, and so skips 'oven', unlike other rows",
        ),
        (
            sheet_of("Bake", "A,0"),
            kitchen(f"{BY_COLUMN}, processing = 5"),
            "row 2, column 'Bake': 0 counts as empty",
        ),
        (
            sheet_of("stages_started,ready_at", "A,2,9"),
            kitchen("processing = 5, shelf_life = 30"),
            "the shelf life counts from its ready_at",
        ),
        (sheet_of("class", "A,Bread"), kitchen("processing = 5, room = 8"), "takes 1 of a"),
        (
            sheet_of("class,demand", "A,Bread,2", "A,Cake,"),
            kitchen("processing = 5, room = 8"),
            "row 3, column 'demand': is empty, which takes 1",
        ),
        (sheet_of("Back", "A,2"), PICKUPS, "beside deliveries that count 1 each"),
        (
            sheet_of("demand,Back (kg)", "A,1,2"),
            PICKUPS.replace("Back", "Back (kg)"),
            "is in kg, so the demands",
        ),
        (sheet_of("Crates", "A,2"), "", 'set demand = "Crates"'),
        (
            sheet_of("Job", "A,Collection", "B,Pickup", "C,Delivery"),
            COLLECTIONS,
            'sorts the orders into kinds: "Pickup" (B), "Delivery" (C)',
        ),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_may_not_be_meant_gets_one_warning(tmp_path, caplog, sheet, settings, warning):
    read_sheet(tmp_path, sheet, settings)
    (only,) = warnings_of(caplog)
    assert warning in only


def test_notes_tell_of_a_skipped_stage_and_of_setups_at_two_stages(tmp_path, caplog):
    caplog.set_level("INFO")
    sheet = sheet_of("class,Bake", "A,Salad,", "B,Bread,20")
    state = read_sheet(tmp_path, sheet, kitchen(BY_COLUMN) + "setups.Bread.Salad = 4")
    assert [order.processing for order in state.orders] == [(None, 3), (20, 3)]
    assert "row 2, column 'Bake': has no time, and so skips 'oven'" in caplog.text
    assert "[setups] hold on 'oven' and 'table'" in caplog.text
    assert warnings_of(caplog) == []


@pytest.mark.parametrize(
    ("sheet", "keys", "cause"),
    [
        (SHEET, 'processing = { Salad = 2 }, skipped_by = "Salad"', "skipped_by: lists 'Salad'"),
        (SHEET, 'processing = { Bread = "" }', "processing: must be a time, or one for each"),
        (SHEET, "processing = 1e14", r"resources\[0\].processing: .* is past the limit"),
        (SHEET, 'processing = 5, skipped_by = "salad"', "spelt 'salad' in the facility file"),
        (sheet_of("class", "A,\uff30ie"), "processing = { Pie = 5 }", "elsewhere spelt 'Pie'"),
        (sheet_of("Dish", "A,Bread"), "processing = { Bread = 5 }", 'with class = "Dish" under'),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_a_setting_that_cannot_hold_is_refused(tmp_path, sheet, keys, cause):
    with pytest.raises(InputError, match=cause):
        read_sheet(tmp_path, sheet, kitchen(keys))


def test_a_wrong_setting_is_told_once_for_all_rows(tmp_path):
    table = TABLE.replace("}", ", shelf_life = 20 }")
    with pytest.raises(InputError, match="a product has one shelf life") as error:
        read_sheet(tmp_path, SHEET, kitchen("processing = 5, shelf_life = 30", table))
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(("others", "stages"), [(TABLE, (None, 3)), ("", (None,))])
def test_a_started_stage_needs_no_time_and_keeps_its_shelf_life(tmp_path, others, stages):
    sheet = sheet_of("Bake,stages_started,ready_at", "A,,1,5")
    (order,) = read_sheet(tmp_path, sheet, kitchen(f"{BY_COLUMN}, shelf_life = 30", others)).orders
    assert (order.processing, order.ready_at, order.shelf_life) == (stages, 5, 30)


@pytest.mark.parametrize(
    ("headers", "rows", "column"),
    [
        ("Item,priority", ["A,tea,", "A,jam,2", "A,oil,3"], "priority"),
        ("class,stages_started", ["A,Bread,1", "A,Cake,1", "A,Cake,0"], "stages_started"),
    ],
)
def test_later_rows_of_an_order_must_agree_with_each_other(tmp_path, headers, rows, column):
    with pytest.raises(InputError, match=f"row 4, .* as they differ in '{column}'"):
        read_sheet(tmp_path, sheet_of(headers, *rows), kitchen("processing = 5"))


def test_rows_with_no_product_are_an_item_beside_any_product(tmp_path):
    (order,) = read_sheet(tmp_path, sheet_of("class", "A,Bread", "A,other", "A,")).orders
    assert [item.class_ for item in order.items] == ["Bread", "other", None]


def test_a_collection_has_its_stated_load_and_waits_until_it_is_ready(tmp_path):
    sheet = sheet_of("demand,Back,Job,ready_at", "A,,2,Collection,30")
    (order,) = read_sheet(tmp_path, sheet, COLLECTIONS + PICKUPS).orders
    assert (order.demand, order.pickup, order.ready_at) == (0, 2, 30)


def test_no_pickup_in_any_row_is_no_doubt(tmp_path):
    sheet = sheet_of("demand,Back", "A,1,0.0", "A,2,0.0")
    assert read_sheet(tmp_path, sheet, PICKUPS).orders[0].pickup == 0
