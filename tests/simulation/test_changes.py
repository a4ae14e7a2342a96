"""Live changes to a dispatcher: each one alone, wrong ones, and random sequences of them."""

import pytest

from dofp_opt import (
    Dispatcher,
    InputError,
    Order,
    Resource,
    State,
    Vehicle,
    load_scenario,
    read,
)
from tests.support.project import EXAMPLES
from tests.support.small_states import small

STATE = State(
    costs={"travel": 1, "lateness": 2},
    travel=[[0, 10], [10, 0]],
    resources=[{"id": "r"}],
    vehicles=[{"id": "v", "capacity": 1}],
    orders=[
        {"id": "a", "location": 1, "processing": 4, "window": [0, 14]},
        {"id": "b", "location": 1, "processing": 4, "window": [0, 18]},
    ],
)


@pytest.fixture
def live():
    """At minute 5, "a" has left, and "b" is being prepared."""
    dispatcher = Dispatcher(STATE, "ddf-g")
    dispatcher.advance(5)
    return dispatcher


def departures(live):
    return {(t.vehicle, stop.order): t.departs for t in live.plan.trips for stop in t.stops}


def test_a_cancelled_order_keeps_its_task_and_loses_its_trip(live):
    live.cancel("b")
    assert not live.plan.trips
    assert [task.order for task in live.done.tasks] == ["a", "b"]
    assert [(entry.order, entry.cancelled) for entry in live.done.unserved] == [("b", True)]


def test_an_amended_order_is_planned_anew(live):
    live.amend("b", window=(60, 70), hard=True)
    assert live.plan.trips[0].stops[0].delivered == 60


def test_news_of_a_task_or_a_trip_moves_the_next_departure(live):
    assert departures(live) == {("v", "b"): 24}
    live.trip_ends("v", 19)
    assert departures(live) == {("v", "b"): 19}
    live.task_ends("r", 30)
    assert departures(live) == {("v", "b"): 30}


def test_a_gained_vehicle_is_used_and_a_lost_one_is_not(live):
    live.add_vehicle(Vehicle(id="w"))
    assert departures(live) == {("w", "b"): 8}
    assert live.remove_vehicle("w") == ()
    assert departures(live) == {("v", "b"): 24}
    assert [entry.order for entry in live.remove_vehicle("v")] == ["b"]
    assert [trip.vehicle for trip in live.done.trips] == ["v"]
    live.add_vehicle(Vehicle(id="v"))
    assert live.state.vehicles[0].free_at == 24


def test_a_lost_resource_hands_its_work_over(live):
    live.add(Order(id="c", location=1, processing=9))
    live.add_resource(Resource(id="s", free_at=20))
    assert live.remove_resource("r") == ()
    assert [(task.resource, task.start) for task in live.plan.tasks] == [("s", 20)]


def test_a_delay_that_breaks_a_promise_keeps_the_order(live):
    live.amend("b", window=(0, 34), hard=True)
    live.trip_ends("v", 30)
    assert departures(live) == {("v", "b"): 30}
    assert live.state.orders[0].window == (0, 40)


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda live: live.cancel("a"), "no longer open"),
        (lambda live: live.cancel("z"), "order"),
        (lambda live: live.amend("b", window=(0, 9), hard=True), "no plan was found"),
        (lambda live: live.amend("b", window=(9, 0)), "after it closes"),
        (lambda live: live.amend("b", location=7), "location"),
        (lambda live: live.amend("b", colour="red"), "colour"),
        (lambda live: live.amend("b", id="c"), "cannot be changed"),
        (lambda live: live.amend("b", penalty=1), "once work on the order has begun"),
        (lambda live: live.amend("b", processing=25), "say when it ends with task_ends"),
        (lambda live: live.amend("b", demand=5), "over the capacity"),
        (lambda live: live.not_delivered("b"), "on no trip that has left"),
        (lambda live: live.add(STATE.orders[0]), "say so with not_delivered"),
        (lambda live: live.lock("a"), "no longer open"),
        (lambda live: live.trip_ends("v", 30, order="b"), "was not on the last trip"),
        (lambda live: live.task_ends("r", 9, order="z"), "has begun no task"),
        (lambda live: live.task_ends("r", 4), "not after the task began"),
        (lambda live: live.task_ends("v", 9), "resource"),
        (lambda live: live.trip_ends("v", 3), "before the trip left"),
        (lambda live: live.trip_ends("v", 30.5), "whole number"),
        (lambda live: live.add_vehicle(Vehicle(id="v")), "in use"),
        (lambda live: live.add_vehicle(Resource(id="w")), "must be a Vehicle"),
        (lambda live: live.remove_vehicle("w"), "vehicle"),
        (lambda live: live.add_place(1, 2), "no speed"),
    ],
)
def test_a_wrong_change_is_refused_whole(live, action, message, tmp_path):
    live.save(tmp_path / "before.json")
    with pytest.raises(InputError, match=message):
        action(live)
    live.save(tmp_path / "after.json")
    assert (tmp_path / "after.json").read_text() == (tmp_path / "before.json").read_text()


@pytest.mark.parametrize("source", ["scenario", "sheet"])
def test_a_new_place_gets_the_legs_that_it_would_have_had_from_the_start(source):
    if source == "scenario":
        state = load_scenario("picking").day()
        x, y = state.coordinates[3]
        place = {"x": x, "y": y}
    else:
        state = read(EXAMPLES / "orders.csv")
        meta = next(order.meta for order in state.orders if order.location == 3)
        place = {name: meta[name] for name in ("latitude", "longitude")}
    live = Dispatcher(state.replace(orders=()), "fifo")
    new = live.add_place(**place)
    others = [location for location in range(new) if location != 3]
    for legs in (live.state.travel.array, live.state.travel.array.T):
        assert legs[new, others].tolist() == legs[3, others].tolist()


def test_a_new_location_needs_the_legs_of_each_profile():
    state = small(
        {}, profiles={"slow": [[0, 6], [6, 0]]}, vehicles=[{"id": "v", "profile": "slow"}]
    )
    dispatcher = Dispatcher(state.replace(orders=[]), "fifo")
    with pytest.raises(InputError, match="slow"):
        dispatcher.add_location(([1, 1], [1, 1]))
    place = dispatcher.add_location(([1, 1], [1, 1]), profiles={"slow": ([4, 9], [5, 9])})
    dispatcher.add(Order(id="new", location=place))
    assert dispatcher.plan.trips[0].stops[0].delivered == 5
