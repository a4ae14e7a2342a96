"""With `prepare_late`, tasks wait until they are needed, and nothing else changes."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dofp_opt import Dispatcher, check, simulate, solve
from dofp_opt.solving.late_preparation import prepared_late
from tests.support.small_states import plan_of, small
from tests.support.strategies import states

AFTERNOON = small(
    {"processing": 4, "window": [100, 100]},
    costs={"travel": 1, "earliness": 1, "lateness": 1},
    vehicles=[{"id": "v", "loading": 2}],
    prepare_late=10,
)


@pytest.mark.parametrize("method", ["exact", "milp", "cp-sat", "fifo", "ddf", "ddf-plus"])
def test_a_task_ends_the_margin_before_loading(method):
    plan = solve(AFTERNOON, method).plan
    assert (plan.cost, plan.trips[0].departs, plan.tasks[0].start) == (6, 97, 97 - 2 - 10 - 4)


def test_a_replay_and_a_dispatcher_prepare_late_too():
    assert simulate(AFTERNOON, "fifo").tasks[0].start == 81
    assert Dispatcher(AFTERNOON, "fifo").plan.tasks[0].start == 81


def test_the_afternoons_task_passes_the_mornings():
    state = small({"processing": 4}, {"processing": 4}, prepare_late=0)
    plan = plan_of(("v", 8, {"b": 11}), ("v", 90, {"a": 93}), tasks=[("a", 0), ("b", 4)])
    starts = {task.order: task.start for task in prepared_late(state, plan).tasks}
    assert starts == {"a": 86, "b": 4}


def test_an_afternoons_items_leave_the_mornings_batch():
    loaf = {"processing": [20, 3], "class": "bread", "size": 2, "shelf_life": 200, "fresh_from": 0}
    items = [{"id": "rye"} | loaf, {"id": "salad", "processing": [None, 3]}]
    state = small(
        {"items": items, "processing": None},
        loaf,
        resources=[{"id": "oven", "batch_size": 2, "room": 4}, {"id": "table", "stage": 1}],
        prepare_late=0,
    )
    tasks = [
        {"order": "a", "item": "rye", "resource": "oven", "start": 0},
        {"order": "b", "resource": "oven", "start": 0},
        {"order": "a", "item": "rye", "resource": "table", "start": 20},
        {"order": "a", "item": "salad", "resource": "table", "start": 23},
        {"order": "b", "resource": "table", "start": 26},
    ]
    plan = plan_of(("v", 40, {"b": 43}), ("v", 150, {"a": 153})).replace(tasks=tasks)
    starts = sorted(task.start for task in prepared_late(state, plan).tasks)
    assert starts == [17, 37, 127, 144, 147]


@settings(max_examples=150)
@given(states(6), st.sampled_from([0, 3, 50]))
def test_no_task_is_sooner_and_the_trips_stay(state, margin):
    plan = solve(state, "ddf-plus", iterations=50).plan
    if plan is None or not plan.tasks:
        return
    late = prepared_late(state.replace(prepare_late=margin), plan)
    assert (check(state, late).cost, late.trips) == (plan.cost, plan.trips)
    stage = {resource.id: resource.stage for resource in state.resources}
    before = {(task.order, task.item, stage[task.resource]): task.start for task in plan.tasks}
    for task in late.tasks:
        assert task.start >= before[task.order, task.item, stage[task.resource]]
