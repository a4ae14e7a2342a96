"""Any `meta` is either written, or named as the reason why not."""

import datetime
import itertools
import re

import numpy as np
import pytest

from dofp_opt import Dispatcher, InputError, read, write
from tests.support.large import large_state
from tests.support.samples import noted

STATE = large_state(3)
CYCLE = []
CYCLE.append(CYCLE)
DEEP = []
for _ in range(70):
    DEEP = [DEEP]


@pytest.mark.parametrize(
    ("value", "written"),
    [
        ({3}, [3]),
        (datetime.datetime(2030, 1, 2, 3, 4), "2030-01-02T03:04:00"),
        (float("nan"), None),
        ({1: "a", None: "b", np.int64(2): "c"}, {"1": "a", "None": "b", "2": "c"}),
        ((np.int64(7), np.float32(0.5), np.bool_(True), np.float32("inf")), [7, 0.5, True, None]),
        (np.arange(4).reshape(2, 2), [[0, 1], [2, 3]]),
        (np.array(["2030-01-02T03"], "datetime64[ns]"), ["2030-01-02T03:00:00.000000000"]),
        (2 * [[1]], [[1], [1]]),
    ],
)
def test_what_json_has_a_form_for_is_written_and_read_again(value, written, tmp_path):
    write(noted(STATE, value), tmp_path / "state.json")
    state = read(tmp_path / "state.json")
    for record in (state, state.standing, state.orders[1], state.resources[1], state.vehicles[1]):
        assert record.meta == {"note": written}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (object(), "no form for this object"),
        ([1, lambda: 0], "no form for this function"),
        (itertools.count(), "no form for this count"),
        (b"\xff", "no form for this bytes"),
        ("\ud800", "no form for this str"),
        ({object(): 1}, "no form for its key"),
        ({1: "a", "1": "b"}, "both be written as '1'"),
        (CYCLE, "holds itself"),
        (DEEP, "deeper than 64"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_what_cannot_be_written_is_named_and_the_file_is_kept(value, cause, tmp_path):
    (file := tmp_path / "state.json").write_text("before")
    first, second, third = STATE.orders
    state = STATE.replace(orders=[first, second.replace(meta={"note": value}), third])
    with pytest.raises(InputError, match=re.escape("orders[1].meta.note") + f".*{cause}"):
        write(state, file)
    with pytest.raises(InputError, match=re.escape("state.orders[1].meta") + f".*{cause}"):
        Dispatcher(state, "fifo").save(file)
    assert file.read_text() == "before"
