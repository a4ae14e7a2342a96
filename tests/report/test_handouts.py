"""The files of `--handouts`. test_browser.py looks at the pages."""

import json

import pytest

from dofp_opt import read, solve
from dofp_opt.report.handouts import write_handouts
from tests.support.project import EXAMPLES
from tests.support.small_states import small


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
