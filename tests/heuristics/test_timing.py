"""TAS, SPS and the waiting program, against plain restatements of them."""

from functools import cache
from math import inf
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dofp_opt import State, check
from dofp_opt.heuristics.paper.standalone import complete_trips, fit_preparation
from dofp_opt.simulation.scenarios.synthetic import random_state
from tests.support.strategies import tiny_state

seeds = st.integers(0, 10**6)


def random_trips(state, seed, longest=3):
    random, names, trips = Random(seed), [order.id for order in state.orders], []
    random.shuffle(names)
    while names:
        size = random.randint(1, longest)
        trips.append(names[:size])
        names = names[size:]
    return trips


def roomy(state):
    return state.replace(vehicles=[vehicle.replace(capacity=None) for vehicle in state.vehicles])


@pytest.mark.parametrize("look_ahead", [False, True])
def test_jumping_gives_what_stepping_gives_with_any_features(look_ahead):
    completed = 0
    for seed in range(500):
        state = tiny_state(seed, 7)
        trips = random_trips(state, seed)
        plan = complete_trips(state, trips, look_ahead)
        assert plan == complete_trips(state, trips, look_ahead, stepwise=True), seed
        assert plan is None or check(state, plan), seed
        completed += plan is not None
    assert completed >= 50


@given(st.sampled_from(["picking", "production"]), seeds, st.booleans())
def test_jumping_gives_what_stepping_gives_in_crowded_states(variant, seed, look_ahead):
    state = roomy(random_state(variant, 18, seed))
    trips = random_trips(state, seed, longest=5)
    plan = complete_trips(state, trips, look_ahead)
    assert check(state, plan)
    assert plan == complete_trips(state, trips, look_ahead, stepwise=True)


@given(seeds)
def test_waiting_is_as_cheap_as_trying_every_time(seed):
    random, orders = Random(seed), []
    for number in range(6):
        opens = random.randint(0, 50)
        orders.append(
            {
                "id": str(number),
                "location": random.randint(0, 3),
                "placed_at": random.choice([0, 0, 20]),
                "service": random.randint(0, 2),
                "window": [opens, opens + random.choice([0, 4, 40])],
                "hard": random.random() < 0.1,
                "priority": random.choice([0, 0.5, 1, 3]),
            }
        )
    state = State(
        horizon=random.choice([70, 120]),
        costs={"earliness": random.choice([0.3, 1, 4]), "lateness": random.choice([0, 1, 2])},
        travel=[[random.randint(0, 5) for _ in range(4)] for _ in range(4)],
        vehicles=[{"id": "v"}],
        orders=orders,
    )
    trips = [[state.orders[int(name)] for name in trip] for trip in random_trips(state, seed)]
    stops = [(order, trip) for trip in trips for order in trip]

    @cache
    def least(position, leaves, place):
        if position == len(stops):
            return 0 if leaves + state.travel[place, 0] <= state.horizon else inf
        order, trip = stops[position]
        if order is trip[0]:
            back = leaves + state.travel[place, 0] if position else 0
            leaves, place = max(back, *(member.ready_at for member in trip)), 0
        best, (opens, closes) = inf, order.window
        arrives = leaves + state.travel[place, order.location]
        for time in range(arrives, max(arrives, opens) + 3):
            if not order.hard or opens <= time <= closes:
                cost = state.costs.earliness * max(0, opens - time)
                cost += state.costs.lateness * max(0, time - closes)
                onward = least(position + 1, time + order.service, order.location)
                best = min(best, order.priority * cost + onward)
        return best

    plan = complete_trips(state, [[order.id for order in trip] for trip in trips])
    assert (check(state, plan).cost if plan else inf) == pytest.approx(least(0, 0, 0))


@given(seeds)
def test_without_setups_sps_is_h1(seed):
    state, random = random_state("picking", 9, seed), Random(seed)
    due = {order.id: state.time + random.randint(12, 45) for order in state.orders}
    free, expected = {unit.id: unit.free_at for unit in state.resources}, set()
    for order in sorted(state.orders[1:], key=lambda order: (due[order.id], order.processing)):
        starts = {name: max(time, state.time) for name, time in free.items()}
        able = [name for name in free if starts[name] + order.processing[0] <= due[order.id]]
        if not able:
            expected = None
            break
        busiest = max(able, key=free.get)
        expected.add((order.id, busiest, starts[busiest]))
        free[busiest] = starts[busiest] + order.processing[0]
    tasks = fit_preparation(state, due)
    assert (tasks and {(task.order, task.resource, task.start) for task in tasks}) == expected


def kitchen(resources, orders, **fields):
    return State(
        costs={"lateness": 1},
        travel=[[0, 1], [1, 0]],
        resources=resources,
        vehicles=[{"id": "v"}],
        orders=[{"id": name, "location": 1} | order for name, order in orders.items()],
        **fields,
    )


def test_look_ahead_leaves_a_resource_to_the_order_that_needs_it():
    state = kitchen(
        [{"id": "r1", "last_class": "A"}, {"id": "r2", "last_class": "B"}],
        {"short": {"class": "A", "processing": 2}, "long": {"class": "A", "processing": 8}},
        setups={"B": {"A": 3}},
    )
    due = {"short": 5, "long": 8}
    assert fit_preparation(state, due, look_ahead=False) is None
    placed = {(task.order, task.resource) for task in fit_preparation(state, due)}
    assert placed == {("short", "r2"), ("long", "r1")}


def test_a_batch_takes_the_later_orders_whose_deadlines_it_meets():
    orders = {"a": {"processing": 4}, "b": {"processing": 5}, "c": {"processing": 6}}
    state = kitchen([{"id": "oven", "batch_size": 3}], orders)
    tasks = fit_preparation(state, {"a": 5, "b": 20, "c": 20})
    assert {task.order: task.start for task in tasks} == {"a": 0, "b": 0, "c": 5}


def test_stages_follow_each_other():
    orders = {"a": {"processing": [3, 4]}, "b": {"processing": [3, 4]}}
    state = kitchen([{"id": "cook"}, {"id": "pack", "stage": 1}], orders)
    assert fit_preparation(state, {"a": 10, "b": 10}) is None
    assert [task.start for task in fit_preparation(state, {"a": 11, "b": 11})] == [0, 3, 3, 7]


def test_preparation_waits_so_that_the_vehicle_can_wait_for_the_window():
    order = {"processing": 5, "window": [60, 70], "shelf_life": 10}
    state = kitchen([{"id": "r"}], {"a": order}).replace(costs={"earliness": 1})
    plan = complete_trips(state, [["a"]])
    assert check(state, plan).cost == 0
    assert plan.tasks[0].start == 45
