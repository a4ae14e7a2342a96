"""A search that is stopped before it has inserted every order still gives a lawful plan."""

import _thread
import time
from contextlib import contextmanager

import pytest
from hypothesis import assume, given, settings

from dofp_opt import check, solve
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import METHODS, Settings
from dofp_opt.heuristics.shared.appending import appended_plan
from dofp_opt.heuristics.shared.plans import add_standing_trips, start_from
from dofp_opt.heuristics.shared.problem import encode
from tests.support.large import KINDS, large_state
from tests.support.strategies import assert_lawful, states


@pytest.mark.bounds_checked
@settings(max_examples=300)
@given(states(9))
def test_an_appended_plan_is_lawful_whatever_it_starts_from(state):
    assume(problem := encode(state))
    half = state.replace(orders=state.orders[::2])
    standing = methods.run(half, "ddf-plus", Settings(iterations=20)).plan
    start = start_from(state.replace(standing=standing), problem)
    add_standing_trips(start.schedule, start.trips)
    for plan in (appended_plan(state, problem), appended_plan(state, problem, start.schedule)):
        assert_lawful(state, plan)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_at_all_the_orders_are_appended(method, kind):
    state = large_state(400, kind)
    outcome = methods.run(state, method, Settings(seconds=0))
    assert outcome.plan == appended_plan(state, encode(state))
    assert check(state, outcome.plan)


def test_what_was_inserted_is_kept_where_that_is_better():
    state = large_state(400)
    most = state.replace(orders=sorted(state.orders, key=lambda order: order.window)[:-5])
    standing = solve(
        most, "ddf-plus", iterations=2000, start=appended_plan(most, encode(most))
    ).plan
    kept = methods.run(state.replace(standing=standing), "ddf-plus", Settings(seconds=0)).plan
    assert check(state, kept).cost < check(state, appended_plan(state, encode(state))).cost


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_search_that_is_cut_short_is_no_worse_than_appending(method):
    state = large_state(600)
    methods.compile_once(method)
    plan = methods.run(state, method, Settings(seconds=0.4)).plan
    assert check(state, plan).cost <= check(state, appended_plan(state, encode(state))).cost


@contextmanager
def promptly():
    """Counts the processor's time, which a busy machine does not stretch."""
    began = time.process_time()
    yield
    assert time.process_time() - began < 10


@pytest.fixture(scope="module")
def huge():
    """Its first insertion takes most of a minute."""
    return large_state(8000)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_ends_the_first_insertion(huge, method):
    methods.compile_once(method)
    with promptly():
        outcome = methods.run(huge, method, Settings(seconds=0.3))
    assert check(huge, outcome.plan)
    assert (outcome.candidates, outcome.interrupted) == (0, False)


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_ends_the_first_insertion(huge, method, monkeypatch):
    def pressing(*arguments):
        _thread.interrupt_main()
        return start_from(*arguments)

    methods.compile_once(method)
    for module in (methods, methods.plus):
        monkeypatch.setattr(module, "start_from", pressing)
    with promptly():
        result = solve(huge, method)
    assert (result.interrupted, result.status) == (True, "feasible")


def test_a_stop_ends_an_iteration_that_would_take_minutes():
    state = large_state(8000, "batches and stages")
    state = state.replace(standing=appended_plan(state, encode(state)))
    methods.compile_once("ddf")
    with promptly():
        outcome = methods.run(state, "ddf", Settings(seconds=0.5))
    assert check(state, outcome.plan).cost <= check(state, state.standing).cost
