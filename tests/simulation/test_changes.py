"""Live changes to a dispatcher: each one alone, wrong ones, and random sequences of them."""

from collections import Counter
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dofp_opt import (
    Dispatcher,
    InputError,
    Order,
    Resource,
    State,
    Vehicle,
    check,
    load_scenario,
    read,
)
from dofp_opt.simulation.policies import HEURISTIC_OF
from tests.support.project import EXAMPLES
from tests.support.small_states import small
from tests.support.strategies import states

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


def _random_change(live, random, pool):
    """The name of a method, and its arguments. They are often wrong."""
    state, number = live.state, random.randrange(10**6)
    order = random.choice([order.id for order in state.orders] or ["none"])
    vehicle, resource = random.choice(state.vehicles), random.choice(state.resources)
    soon = state.time + random.randint(-2, 12)
    new = random.choice(pool).replace(id=f"n{number}", placed_at=state.time, ready_at=state.time)
    amendments = [{"window": (soon, soon + 9)}, {"demand": 3}, {"location": 0}, {"hard": True}]
    return random.choice(
        [
            *[("advance", [state.time + random.randint(0, 6)], {})] * 3,
            *[("add", [new], {})] * 3,
            ("cancel", [order], {}),
            ("amend", [order], random.choice([*amendments, {"processing": 2}, {"shelf_life": 8}])),
            ("task_ends", [resource.id, soon], {}),
            ("trip_ends", [vehicle.id, soon], {}),
            ("add_vehicle", [vehicle.replace(id=random.choice([vehicle.id, "w"]), until=None)], {}),
            ("add_resource", [resource.replace(id=f"s{number}", until=None)], {}),
            ("remove_vehicle", [vehicle.id], {}),
            ("remove_resource", [resource.id], {}),
        ]
    )


@settings(max_examples=100)
@given(states(4), st.sampled_from(list(HEURISTIC_OF)), st.integers(0, 2**32))
def test_any_sequence_of_changes_leaves_a_lawful_plan_and_survives_a_restart(
    tmp_path_factory, state, policy, seed
):
    file, random = tmp_path_factory.getbasetemp() / "changes.json", Random(seed)
    live, added = Dispatcher(state.replace(orders=()), policy, iterations=10), []
    for _ in range(25):
        method, arguments, keywords = _random_change(live, random, state.orders)
        before, twin = (live.state, live.done), None
        if random.random() < 0.2:
            live.save(file)
            twin = Dispatcher.restore(file)
        try:
            getattr(live, method)(*arguments, **keywords)
        except InputError:
            assert (live.state, live.done) == before
            continue
        added += [order.id for order in arguments if method == "add"]
        if twin:
            getattr(twin, method)(*arguments, **keywords)
            assert (twin.state, twin.done) == (live.state, live.done)
        assert check(live.state, live.plan)
        done = live.done
        for part in ("tasks", "trips", "unserved"):
            history = getattr(before[1], part)
            assert getattr(done, part)[: len(history)] == history
        delivered = [stop.order for trip in done.trips + live.plan.trips for stop in trip.stops]
        assert Counter(delivered + [entry.order for entry in done.unserved]) == Counter(added)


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
