"""The benchmarks count apart the states that need no search, and need no files of ours."""

from argparse import Namespace

import pytest

from benchmarks import exact
from benchmarks.states import needs_search, plain_states
from benchmarks.tools import public_instances, scenarios
from dofp_opt import State, solve


def two_orders(due, travel=0, **more):
    """One vehicle, which can deliver either order at 10, and then the other at 30."""
    return State.model_validate(
        {
            "costs": {"lateness": 2, "travel": travel},
            "vehicles": [{"id": "v", "capacity": 1}],
            "orders": [
                {"id": str(index), "location": 1, "window": [0, time], **more}
                for index, time in enumerate(due)
            ],
            "travel": [[0, 10], [10, 0]],
        }
    )


@pytest.mark.parametrize(
    ("state", "cost", "searched"),
    [
        (two_orders([10, 30]), 0, False),
        (two_orders([7, 30]), 6, False),
        (two_orders([7, 29]), 8, True),
        (two_orders([10, 30], travel=1), 40, True),
        (two_orders([7, 30], hard=True), None, False),
        (two_orders([10, 29], hard=True), None, True),
        (two_orders([]), 0, False),
    ],
)
def test_a_state_needs_a_search_unless_its_answer_is_plain(state, cost, searched):
    assert solve(state, "ddf-plus", iterations=100).cost == cost
    assert needs_search(state, [cost]) is searched


def test_each_variant_has_its_share_of_states_that_need_a_search():
    kept, passed_over = plain_states(3, 2)
    assert [name.split("-")[0] for name in kept] == ["picking"] * 2 + ["production"] * 2
    assert passed_over
    for states, searched in ((kept, True), (passed_over, False)):
        for state in states.values():
            assert needs_search(state, [solve(state, "ddf-plus", iterations=2500).cost]) is searched


def test_a_method_meets_every_state_of_a_size_and_gets_no_credit_for_a_plain_one(monkeypatch):
    states = {"a": two_orders([7, 29]), "b": two_orders([7, 28]), "plain": two_orders([7, 30])}

    def measure(state, method, limit):
        cost = 6 + 2 * (30 - state.orders[1].window[1])
        proved = method == "exact" or cost == 6
        run = {"refused": False, "proved": proved, "cost": cost, "bound": cost * proved}
        return run | {"seconds": 0.001 if cost == 6 else 4, "gap": 1 - proved, "bytes": 0}

    monkeypatch.setattr(exact, "plain_states", lambda *_: (states, {"free": two_orders([10, 30])}))
    monkeypatch.setattr(exact, "_measure", measure)
    options = Namespace(
        methods=["cp-sat", "exact"], sizes=[2, 3], states=1, time_limit=4, store=None
    )
    assert [row[:5] for row in exact.method_rows(options, {})] == [
        [2, 2, "cp-sat", "0 of 2", "4.000"],
        [2, 2, "exact", "2 of 2", "4.000"],
        [3, 2, "exact", "2 of 2", "4.000"],
    ]


def test_what_needs_an_absent_public_file_is_left_out_and_named(monkeypatch, capsys):
    monkeypatch.delenv("DOFP_DATA", raising=False)
    assert list(scenarios(["picking", "ort-s"])) == ["picking"]
    assert not public_instances("multi-trip", "a table")
    said = capsys.readouterr().err
    assert "Left out: ort-s. It needs $DOFP_DATA/ortec/" in said
    assert "Left out: a table. It needs $DOFP_DATA/multi-trip/" in said
