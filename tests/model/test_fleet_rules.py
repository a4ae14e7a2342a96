"""The checker and the formats on the rules of real fleets."""

import json

import pytest

from dofp_opt import State, check
from dofp_opt.io.layout import to_json
from dofp_opt.model import Unserved
from tests.support.small_states import plan_of, small

TRIP = plan_of(("v", 4, {"a": 7, "b": 10}), tasks=[("a", 0)])


def state_with(vehicle=(), resource=(), order=(), **fields):
    orders = {"processing": 2, "demand": [1, 4]}, {"demand": 2} | dict(order)
    units = {"vehicles": [{"id": "v"} | dict(vehicle)], "resources": [{"id": "r"} | dict(resource)]}
    return small(*orders, **units, **fields)


@pytest.mark.parametrize(
    ("owner", "field", "tightest", "broken", "message"),
    [
        ("vehicle", "until", 13, 12, "back at 13, after the shift has ended, at 12"),
        ("resource", "until", 2, 1, "ends at 2, after the shift has ended, at 1"),
        ("vehicle", "loading", 2, 3, "prepared, at 2, and then loaded for 3"),
        ("vehicle", "longest_trip", 9, 8, "away for 9, over its longest trip of 8"),
        ("vehicle", "most_stops", 2, 1, "has 2 stops, over its most of 1"),
        ("vehicle", "capacity", [3, 6], [3, 5], "carries [3, 6], over its capacity of [3, 5]"),
        ("vehicle", "capacity", 6, 5, "carries [3, 6], over its capacity of 5"),
    ],
)
def test_each_limit_is_just_met_and_just_broken(owner, field, tightest, broken, message):
    assert check(state_with(**{owner: {field: tightest}}), TRIP)
    assert message in check(state_with(**{owner: {field: broken}}), TRIP).summary()


def test_the_parts_of_the_cost():
    state = state_with({"fixed_cost": 50}, order={"penalty": 7.5}, costs={"duration": 2})
    parts = check(state, TRIP).parts
    assert (parts.duration, parts.fixed, parts.penalties, parts.total) == (18, 50, 0, 68)
    without_b = plan_of(("v", 4, {"a": 7}), tasks=[("a", 0)])
    assert "0 stops" in check(state, without_b).summary()
    listed_twice = without_b.replace(unserved=[Unserved(order="b", reason="")] * 2)
    assert check(state, listed_twice).cost == 12 + 50 + 7.5


def test_an_order_may_be_turned_down_only_if_every_vehicle_has_a_limit():
    plan = plan_of().replace(unserved=[Unserved(order="a", reason="")])
    short = {"id": "v", "until": 1}
    assert check(small({}, vehicles=[short]), plan).cost == 0
    assert not check(small({}, vehicles=[short, {"id": "w", "loading": 99}]), plan)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"vehicle": {"capacity": [1, 2, 3]}},
            r"orders\[0\].demand: has 2 measure.*capacity has 3",
        ),
        ({"order": {"demand": []}}, "from 1 to 32 measures"),
        ({"order": {"demand": [1, 0.5]}}, "whole number"),
        ({"order": {"demand": [1, -1]}}, "greater than or equal to 0"),
        ({"order": {"penalty": -1}}, "greater than or equal to 0"),
        ({"vehicle": {"shift_of": "v"}}, "is a vehicle's id"),
    ],
)
def test_wrong_fields_are_named(changes, message):
    with pytest.raises(ValueError, match=message):
        state_with(**changes)


def test_shifts_of_one_vehicle_have_one_fixed_cost():
    shifts = [
        {"id": name, "shift_of": "van", "fixed_cost": cost} for name, cost in (("a", 1), ("b", 2))
    ]
    with pytest.raises(ValueError, match="another shift of the same vehicle"):
        small(vehicles=shifts)


def test_the_rules_are_written_only_where_they_are_used():
    rules = {"until": 9, "loading": 1, "longest_trip": 0, "fixed_cost": 0.5, "shift_of": "van"}
    state = state_with(rules, {"until": 0}, {"penalty": 0}, costs={"duration": 1})
    assert State.model_validate(json.loads(to_json(state))) == state
    plain = small({}).model_dump_json()
    assert not any(name in plain for name in (*rules, "penalty", "duration"))
