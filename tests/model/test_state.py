"""A state: its defaults, what it refuses, its parts and its features."""

import pickle

import pytest
from hypothesis import given
from pydantic import ValidationError

from dofp_opt import Order, State
from dofp_opt.model.features import features_of
from tests.support.strategies import states

BARE = {"costs": {}, "travel": [[0, 1], [1, 0]], "vehicles": [{"id": "v"}], "time": 7}


def test_missing_times_follow_from_the_state():
    orders = [Order(id="a", location=1), Order(id="b", location=1, placed_at=9.0)]
    state = State(**BARE, resources=[{"id": "r"}], orders=orders)
    assert [(order.placed_at, order.ready_at) for order in state.orders] == [(7, 7), (9, 9)]
    assert state.resources[0].free_at == state.vehicles[0].free_at == 7


def test_a_state_cannot_be_changed():
    state = State(**BARE, orders=[], setups={"a": {"b": 1}})
    with pytest.raises(ValidationError):
        state.time = 1
    with pytest.raises(ValueError, match="read-only"):
        state.travel.array[0, 1] = 5
    with pytest.raises(TypeError):
        state.setups["a"]["b"] = 2


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"location": 2}, r"orders\[0\].location"),
        ({"demand": 1.5}, "whole number"),
        ({"demand": True}, "whole number"),
        ({"processing": 0}, "from 1"),
        ({"processing": {"oven": 2}}, "no resource has the id 'oven'"),
        ({"processing": [1, {"r": 2}]}, "works at stage 0, not 1"),
        ({"stages_started": 1}, "stages_started"),
        ({"window": [5, 4]}, "opens at 5"),
        ({"vehicles": ["w"]}, "no vehicle has the id 'w'"),
        ({"placed_at": 21}, "after the cutoff"),
    ],
)
def test_wrong_orders_are_refused(fields, message):
    order = {"id": "a", "location": 1} | fields
    with pytest.raises(ValidationError, match=message):
        State(**BARE, cutoff=20, resources=[{"id": "r"}], orders=[order])


@given(states(4))
def test_fewer_orders_keep_their_travel_times(state):
    kept = state.orders[::-2]
    part = state.with_orders(kept)
    assert len(part.travel) == len({0, *(order.location for order in kept)})
    for old, new in zip(kept, part.orders, strict=True):
        assert part.travel[new.location, 0] == state.travel[old.location, 0]
        assert (
            part.travel[part.orders[0].location, new.location]
            == (state.travel[kept[0].location, old.location])
        )
    assert pickle.loads(pickle.dumps(part)) == part


def test_features_are_switched_on_by_data():
    order = {"id": "a", "location": 1}
    assert features_of(State(**BARE, orders=[order])) == []
    assert features_of(State(**BARE, orders=[order | {"shelf_life": 3}])) == ["shelf lives"]
