"""The explanation of a state with no plan names the orders and limits in conflict."""

import re
from math import inf

import pytest
from hypothesis import assume, given, settings

from dofp_opt import solve
from dofp_opt.solving.conflict import explain
from tests.support.engines import optimum_of
from tests.support.small_states import small
from tests.support.strategies import states


def by(time, **fields):
    return {"window": [0, time], "hard": True, **fields}


def test_only_the_orders_and_limits_in_conflict_are_named():
    state = small(
        by(4),
        by(90, shelf_life=50),
        by(4),
        {"vehicles": ["v"]},
        vehicles=[{"id": "v", "capacity": 1}],
        horizon=500,
    )
    assert solve(state, "cp-sat").notes == (
        "No plan serves orders 'a', 'c' within these limits:",
        "- order 'a' has a hard window from 0 to 4",
        "- order 'c' has a hard window from 0 to 4",
        "- vehicle 'v' has a capacity of 1",
    )


def test_an_order_that_needs_anothers_short_cut_is_not_blamed():
    travel = [[0, 1, 9, 1], [1, 0, 1, 1], [1, 9, 0, 1], [1, 9, 9, 0]]
    state = small({}, by(2), {"processing": 1, "shelf_life": 0}, travel=travel)
    assert explain(state, 60) == [
        "Order 'c' has a shelf life of 0, but is at least 1 old on delivery."
    ]


def test_one_hopeless_order_is_found_among_many():
    state = small(by(2))
    easy = [state.orders[0].replace(id=str(number), hard=False) for number in range(1500)]
    lines = explain(state.replace(orders=[*easy, *state.orders]), 60)
    assert lines == ["Order 'a' has a hard window from 0 to 2, and cannot arrive before 3."]


@pytest.mark.parametrize(
    ("state", "reason"),
    [
        (small({}, vehicles=[]), "no vehicles"),
        (small({"vehicles": []}), "No vehicle may carry order 'a'"),
        (small({"processing": [1, 1]}), "No resource may prepare order 'a' at stage 1"),
        (small({"demand": 4}, vehicles=[{"id": "v", "capacity": 3}]), "demand of 4.* of 3"),
    ],
)
def test_plain_reasons_need_no_time(state, reason):
    (line,) = explain(state, 0)
    assert re.search(reason, line)


def test_without_time_it_says_so():
    assert "not enough time" in explain(small(by(3), by(3)), 0)[0]


@settings(max_examples=25)
@given(states(3, always=("hard", "perishable", "horizon")))
def test_the_named_orders_and_limits_alone_have_no_plan(state):
    assume(optimum_of(state) == inf)
    text = "\n".join(explain(state, 60))
    assume("within these limits:" in text)
    orders = [
        order.replace(
            hard=f"{order.id!r} has a hard window" in text,
            shelf_life=order.shelf_life if f"{order.id!r} has a shelf life" in text else None,
        )
        for order in state.orders
        if repr(order.id) in text
    ]
    horizon = state.horizon if "horizon" in text else None
    assert optimum_of(state.replace(orders=orders, horizon=horizon)) == inf


def test_shifts_and_loading_are_named_and_optional_orders_are_not():
    state = small(
        {},
        {"penalty": 5},
        {},
        vehicles=[{"id": "v", "capacity": 1, "loading": 1, "until": 13, "longest_trip": 50}],
    )
    assert solve(state).notes == (
        "No plan serves orders 'a', 'c' within these limits:",
        "- vehicle 'v' has a capacity of 1",
        "- vehicle 'v' takes 1 to load",
        "- vehicle 'v' ends its shift at 13",
    )
