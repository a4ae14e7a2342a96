"""The files of `--handouts`. test_browser.py looks at the pages."""

import json
import re

import pytest

from dofp_opt import read, solve
from dofp_opt.report.handouts import write_handouts
from dofp_opt.report.sheets import write_sheets
from tests.support.project import EXAMPLES
from tests.support.small_states import plan_of, small


@pytest.mark.parametrize("has_speed", [True, False])
def test_geojson_has_each_stop_where_its_sheet_put_it(tmp_path, has_speed):
    state = read(EXAMPLES / "orders.csv")
    state = state if has_speed else state.replace(speed=None)
    *_, path = write_handouts(state, solve(state, "fifo").plan, tmp_path)
    features = json.loads(path.read_text())["features"]
    stops = {f["properties"].get("order"): f["geometry"]["coordinates"] for f in features}
    for order in state.orders:
        given = [order.meta["longitude"], order.meta["latitude"]]
        assert stops[order.id] == pytest.approx(given, abs=1e-5)


def test_shifts_share_a_page_and_like_names_do_not(tmp_path):
    shifts = [
        {"id": "a", "shift_of": "Van", "until": 9},
        {"id": "b", "shift_of": "Van", "free_at": 9},
    ]
    state = small({}, vehicles=[*shifts, {"id": "van"}])
    paths = write_handouts(state, solve(state, "fifo").plan, tmp_path)
    assert [path.name for path in paths] == ["driver-van.html", "driver-van_2.html", "work-r.html"]


def test_names_in_any_script_make_file_names(tmp_path):
    state = small({}, vehicles=[{"id": "Jörg"}, {"id": "倉" * 200}])
    first, second, _ = write_handouts(state, solve(state, "fifo").plan, tmp_path)
    assert (first.name, second.name[:8]) == ("driver-jörg.html", "driver-倉")


def test_a_driver_reads_what_to_hand_over_where_and_what_has_changed(tmp_path):
    items = [{"id": "Bread", "meta": {"Qty": "10"}}, {"id": "Cake", "meta": {"Qty": "30"}}]
    meta = {"Customer": "Hotel", "Address": "4 Quay & Co", "Qty": "10; 30"}
    state = small({"items": items, "meta": meta, "pickup": 2})
    plan = plan_of(("v", 7, {"a": 10})).replace(notes=["v: a at 10, new", "w: b is dropped"])
    page = write_handouts(state, plan, tmp_path, "At noon")[0].read_text()
    text = " ".join(re.sub("<[^>]+>", " ", page.partition("<body>")[2]).split())
    assert text.startswith(
        "v 1 trip, 1 stop. At noon Changed a at 10, new Leave at 7 The load is 1. Back at 13. "
        "10 1. a, Hotel 4 Quay &amp; Co Hand over Bread, Cake (load of 1) Collect a load of 2 "
        "Qty 10 (Bread), 30 (Cake) Open the map"
    )
    assert "search?query=4%20Quay%20%26%20Co" in page


def test_the_driver_sheet_says_what_to_hand_over(tmp_path):
    _, sheet = write_sheets(small({"class": "Bread"}), plan_of(("v", 0, {"a": 3})), tmp_path)
    assert sheet.read_text().splitlines()[1].endswith(",Bread")
