"""Of plans of equal cost, `solve` returns one inside the windows."""

import pytest
from hypothesis import assume, given, settings

from dofp_opt import check, solve
from dofp_opt.model.cost import time_early, time_late
from dofp_opt.solving.methods import METHODS
from dofp_opt.solving.retiming import _Retimer, retimed
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.small_states import plan_of, small
from tests.support.strategies import states


def misses(state, plan):
    times = {stop.order: stop.delivered for trip in plan.trips for stop in trip.stops}
    return [
        time_early(o, times[o.id]) + time_late(o, times[o.id])
        for o in state.orders
        if o.id in times
    ]


@pytest.mark.parametrize("method", METHODS)
def test_each_method_delivers_inside_the_windows(method):
    orders = [{"window": window} for window in ([20, 25], [60, 65], [40, 45])]
    state = small(*orders, vehicles=[{"id": "v", "capacity": 1}, {"id": "w", "capacity": 1}])
    result = solve(state, method, iterations=50)
    assert check(state, result.plan).cost == result.plan.cost == 18
    assert misses(state, result.plan) == [0, 0, 0]
    assert [trip.departs for trip in result.plan.trips] == [17, 37, 57]


def test_it_can_be_turned_off():
    state = small({"window": [20, 25]})
    assert misses(state, solve(state, "fifo", retime=False).plan) == [17]


@pytest.mark.parametrize(
    ("state", "plan", "left"),
    [
        pytest.param(
            small({"window": [60, 65]}, {"window": [20, 25]}),
            plan_of(("v", 0, {"a": 3}), ("v", 6, {"b": 9})),
            [0, 0],
            id="trips swap",
        ),
        pytest.param(
            small({"window": [60, 65]}, {"window": [20, 25]}),
            plan_of(("v", 0, {"a": 3, "b": 4})),
            [0, 0],
            id="a trip turns round",
        ),
        pytest.param(
            small({"window": [20, 20]}, {"window": [20, 20]}, vehicles=[{"id": "v"}, {"id": "w"}]),
            plan_of(("v", 0, {"a": 3}), ("v", 6, {"b": 9})),
            [0, 0],
            id="an idle vehicle helps",
        ),
        pytest.param(
            small({"window": [60, 65], "processing": 2, "shelf_life": 4}),
            plan_of(("v", 2, {"a": 5}), tasks=[("a", 0)]),
            [0],
            id="preparation waits for a shelf life",
        ),
        pytest.param(
            small({"window": [0, 9], "processing": 2, "priority": 0}),
            plan_of(("v", 52, {"a": 55}), tasks=[("a", 50)]),
            [0],
            id="free lateness",
        ),
        pytest.param(
            small({"window": [60, 65], "shelf_life": 50}),
            plan_of(("v", 0, {"a": 3})),
            [10],
            id="a shelf life has begun",
        ),
        pytest.param(
            small({"window": [60, 65]}, horizon=53),
            plan_of(("v", 0, {"a": 3})),
            [10],
            id="the horizon",
        ),
    ],
)
def test_as_far_as_the_rules_allow(state, plan, left):
    better = retimed(state, plan)
    assert check(state, better).cost == check(state, plan).cost
    assert misses(state, better) == left


def test_a_vehicle_leaves_later_rather_than_wait_at_a_door():
    state = small({"window": [10, 40]}, {"window": [30, 40]})
    assert retimed(state, plan_of(("v", 0, {"a": 3, "b": 4}))) == plan_of(
        ("v", 26, {"a": 29, "b": 30})
    )


@settings(max_examples=200)
@given(states(3))
def test_cost_and_rules_hold_and_no_order_is_worse_off(state):
    plan = enumerate_optimum(state.replace(costs={"travel": 1}))
    assume(plan)
    # Step by step, since `retimed` would hide a fault by keeping the plan that it was given.
    retimer = _Retimer(state, plan)
    for step in (retimer.time_all, retimer.reorder_trips, retimer.time_all):
        step()
        assert check(state, retimer.plan()).cost == check(state, plan).cost
        assert all(map(int.__le__, misses(state, retimer.plan()), misses(state, plan)))
    assert any(misses(state, plan)) or retimed(state, plan) is plan


@settings(max_examples=100)
@given(states(3))
def test_a_plan_that_only_left_too_late_gets_back_inside(state):
    strict = state.replace(orders=[order.replace(hard=True) for order in state.orders])
    inside = enumerate_optimum(strict)
    assume(inside)
    free = state.replace(
        horizon=None,
        orders=[o.replace(hard=False, priority=0, shelf_life=None) for o in state.orders],
        vehicles=[unit.replace(until=None) for unit in state.vehicles],
        resources=[unit.replace(until=None) for unit in state.resources],
    )
    late = plan_of(
        *(
            (t.vehicle, t.departs + 99, {stop.order: stop.delivered + 99 for stop in t.stops})
            for t in inside.trips
        )
    ).replace(
        tasks=[task.replace(start=task.start + 99) for task in inside.tasks],
        unserved=inside.unserved,
    )
    assert not any(misses(free, retimed(free, late)))
