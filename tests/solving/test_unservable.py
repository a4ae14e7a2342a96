"""Every method names the orders that no plan can serve, and never one that some plan does."""

import re
from math import inf

import pytest
from hypothesis import assume, given, settings

from dofp_opt import solve
from dofp_opt.solving.methods import METHODS
from dofp_opt.solving.unservable import unservable
from tests.support.engines import optimum_of
from tests.support.small_states import small
from tests.support.strategies import RULES, states

LIMITS = ("hard", "perishable", "horizon", "emissions", "access", "setups", *RULES)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("order", "fields", "reason"),
    [
        ({"demand": 30}, {"vehicles": [{"id": "v", "capacity": 20}]}, "demand of 30.* of 20"),
        ({"vehicles": []}, {}, "No vehicle may carry"),
        ({"processing": [1, 1]}, {}, "No resource .* stage 1"),
        ({"processing": 5, "window": [0, 7], "hard": True}, {}, "hard window.* before 8"),
        ({"processing": 5, "shelf_life": 2}, {}, "shelf life of 2.* 3 old"),
        ({"shelf_life": 9, "window": [10, 20], "hard": True}, {}, "shelf life of 9.* 10 old"),
        ({"service": 10}, {"horizon": 15}, "until 16.* horizon, 15"),
        (
            {},
            {
                "emissions": [[0, 1, 9], [1, 0, 9], [9, 9, 0]],
                "vehicles": [{"id": "v", "emission_budget": 17}],
            },
            "at least 18.* emission budget over 17",
        ),
    ],
)
def test_each_method_gives_each_reason(method, order, fields, reason):
    result = solve(small({}, order, **fields), method)
    assert (result.status, result.plan) == ("infeasible", None)
    (note,) = result.notes
    assert "'b'" in note
    assert re.search(reason, note)


def test_all_such_orders_are_named_in_a_state_of_any_size():
    state = small({"window": [0, 2]})
    orders = [state.orders[0].replace(id=f"o{n}", hard=n % 100 == 0) for n in range(20_000)]
    notes = solve(state.replace(orders=orders), "paper-milp").notes
    assert len(notes) == 21
    assert re.findall(r"'(o\d+)'", " ".join(notes)) == [order.id for order in orders if order.hard]


def test_short_cuts_by_way_of_other_orders_count():
    legs = [[0, 1, 9], [1, 0, 1], [9, 1, 0]]
    state = small(
        {"processing": 1, "class": "B"},
        {"processing": 1, "class": "C", "window": [0, 4], "hard": True},
        travel=legs,
        emissions=legs,
        resources=[{"id": "r", "last_class": "A"}],
        setups={"A": {"C": 50}},
    )
    assert unservable(state) == []
    assert optimum_of(state) < inf
    assert "hard window" in unservable(state.replace(orders=state.orders[1:]))[0]


@settings(max_examples=300)
@given(states(1, always=LIMITS))
def test_for_one_order_no_reason_is_missed(state):
    assume(len(state.orders[0].items) < 2)  # Items may stand in each other's way.
    assert bool(unservable(state)) == (optimum_of(state) == inf)


@settings(max_examples=300)
@given(states(3, always=LIMITS))
def test_a_reason_is_a_proof(state):
    assert not unservable(state) or optimum_of(state) == inf


@pytest.mark.parametrize(
    ("order", "vehicle", "reason"),
    [
        ({"service": 5}, {"until": 10}, "until 11 .* last shift .* ends at 10"),
        ({"service": 5}, {"longest_trip": 10}, "at least 11.* longer than 10"),
        ({"window": [0, 4], "hard": True}, {"loading": 2}, "cannot arrive before 5"),
        ({"demand": [1, 9]}, {"capacity": [5, 5]}, r"demand of \[1, 9\].* hold \[5, 5\]"),
        ({"processing": 9}, {}, "stage 0 before 9.* ends at 8"),
    ],
)
def test_the_rules_of_real_fleets_give_reasons(order, vehicle, reason):
    units = {"vehicles": [{"id": "v"} | vehicle], "resources": [{"id": "r", "until": 8}]}
    (note,) = solve(small({}, order, **units)).notes
    assert re.search(f"'b'.*{reason}", note)
