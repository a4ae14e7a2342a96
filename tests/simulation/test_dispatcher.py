"""The live dispatcher: adding orders and places, wrong calls, saving and restoring."""

import pytest

from benchmarks.extensions import day_with
from dofp_opt import Dispatcher, InputError, Order, State, simulate
from dofp_opt.model.transition import decision_points

EMPTY = State(costs={"travel": 1}, travel=[[0, 4], [4, 0]], vehicles=[{"id": "v"}], orders=[])


@pytest.mark.parametrize("policy", ["ddf-vfa", "ddf-plus"])
def test_saving_and_restoring_at_every_step_changes_nothing(policy, tmp_path):
    day, file = day_with("all", orders=20), tmp_path / "dispatcher.json"
    dispatcher = Dispatcher(day.replace(orders=()), policy, iterations=30, seed=3)
    for time in decision_points(day):
        dispatcher.advance(time)
        dispatcher.save(file)
        dispatcher = Dispatcher.restore(file)
        dispatcher.add(*(order for order in day.orders if order.placed_at == time))
    dispatcher.advance(10_000)
    straight = simulate(day, policy, iterations=30, seed=3)
    assert set(dispatcher.done.trips) == set(straight.trips)
    assert set(dispatcher.done.tasks) == set(straight.tasks)
    assert dispatcher.done.unserved == straight.unserved
    assert not dispatcher.plan.trips


def test_a_new_location_can_be_served():
    dispatcher = Dispatcher(EMPTY)
    place = dispatcher.add_location(([7, 1], [9, 2]))
    dispatcher.advance(100)
    assert dispatcher.add(Order(id="a", location=place)) == ()
    assert dispatcher.plan.trips[0].stops[0].delivered == 109
    dispatcher.advance(101)
    assert dispatcher.state.vehicles[0].free_at == 116


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda live: live.advance(4), "in the past"),
        (lambda live: live.advance(7.5), "whole number"),
        (lambda live: live.add(Order(id="gone", location=1)), "used before"),
        (lambda live: live.add(Order(id="b", location=2)), "location"),
        (lambda live: live.add(Order(id="b", location=1, placed_at=6)), "advance the clock"),
        (lambda live: live.add({"id": "b"}), "must be an Order"),
        (lambda live: live.add_location(([1], [1])), "2 figures"),
    ],
)
def test_a_wrong_call_is_refused_and_changes_nothing(action, message):
    dispatcher = Dispatcher(EMPTY.replace(orders=[{"id": "gone", "location": 1}]))
    dispatcher.advance(5)
    before = dispatcher.state, dispatcher.done
    with pytest.raises(InputError, match=message):
        action(dispatcher)
    assert (dispatcher.state, dispatcher.done) == before


def test_a_users_policy_has_to_be_given_again(tmp_path):
    class Own:
        def decide(self, state):
            return None

    Dispatcher(EMPTY, Own()).save(tmp_path / "saved.json")
    with pytest.raises(InputError, match="your own"):
        Dispatcher.restore(tmp_path / "saved.json")
    restored = Dispatcher.restore(tmp_path / "saved.json", Own())
    assert restored.add(Order(id="a", location=1))[0].order == "a"
