"""The enumerator, which is other tests' truth, against plans tried one by one."""

from itertools import permutations, product
from math import inf

import pytest
from hypothesis import assume, given, settings

from dofp_opt.model import InputError, Plan, Stop, Task, Trip, check
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.engines import optimum_of
from tests.support.small_states import small
from tests.support.strategies import states


def test_a_wait_is_shared_between_an_early_and_a_late_order():
    # With one trip, each unit that a waits makes b later. Waiting pays until b is due.
    orders = [{"window": [9, 9]}, {"window": [0, 7], "placed_at": 0, "priority": 2}]
    travel = [[0, 3, 50], [3, 0, 1], [3, 50, 0]]
    state = small(*orders, travel=travel, costs={"earliness": 1, "lateness": 1})
    (trip,) = enumerate_optimum(state).trips
    assert [(stop.order, stop.delivered) for stop in trip.stops] == [("a", 6), ("b", 7)]


@settings(max_examples=60)
@given(states(2, min_orders=2))
def test_no_plan_nearby_is_lawful_and_cheaper(state):
    assume(best := enumerate_optimum(state))
    for steps in product((-1, 0, 1), repeat=3):
        shifts = dict(zip(("o1", "o2", "tasks"), steps, strict=True))
        tasks = [task.replace(start=task.start + shifts["tasks"]) for task in best.tasks]
        trips = [
            trip.replace(
                departs=trip.departs + shifts["tasks"],
                stops=[s.replace(delivered=s.delivered + shifts[s.order]) for s in trip.stops],
            )
            for trip in best.trips
        ]
        cost = check(state, Plan(tasks=tasks, trips=trips)).cost
        assert cost is None or cost >= best.cost * (1 - 1e-12)


def test_it_matches_trying_every_time():
    state = small(
        {"processing": 2, "window": [8, 8], "shelf_life": 2},
        {"processing": 1, "window": [3, 4], "shelf_life": 4},
        travel=[[0, 1, 1], [1, 0, 1], [1, 1, 0]],
        costs={"travel": 2, "earliness": 1, "lateness": 3},
    )
    least = inf
    for (one, other), first, second in product(permutations("ab"), range(7), range(7)):
        tasks = [Task(order=o, resource="r", start=t) for o, t in (("a", first), ("b", second))]
        ends = {"a": first + 2, "b": second + 1}
        for early, late in product(range(2, 9), repeat=2):
            stops = [Stop(order=one, delivered=early), Stop(order=other, delivered=late)]
            together = [Trip(vehicle="v", departs=max(ends.values()), stops=stops)]
            apart = [Trip(vehicle="v", departs=s.delivered - 1, stops=[s]) for s in stops]
            for trips in (together, apart) if early < late else ():
                cost = check(state, Plan(tasks=tasks, trips=trips)).cost
                least = min(least, inf if cost is None else cost)
    assert optimum_of(state) == least < inf


def test_it_refuses_more_orders_than_it_could_finish():
    state = small({})
    orders = [state.orders[0].replace(id=str(number)) for number in range(7)]
    with pytest.raises(InputError, match="up to 6 orders"):
        enumerate_optimum(state.replace(orders=orders))
