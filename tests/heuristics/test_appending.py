"""A search that is stopped before it has inserted every order still gives a lawful plan."""

import _thread

import pytest
from hypothesis import assume, given, settings

from dofp_opt import check, solve
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.paper import lns
from dofp_opt.heuristics.plus import annealing
from dofp_opt.heuristics.settings import METHODS, Settings
from dofp_opt.heuristics.shared.appending import appended_plan
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.plans import add_standing_trips, start_from
from tests.support.fake_time import search_clock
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


def on_entering(monkeypatch, module, name, event):
    """Has `event` happen just before each call of a kernel. Returns the arguments of each."""
    kernel, calls = getattr(module, name), []

    def announced(*arguments):
        calls.append(arguments)
        event()
        return kernel(*arguments)

    monkeypatch.setattr(module, name, announced)
    return calls


def kernels_of(method):
    methods.compile_once(method)
    return annealing if method == "ddf-plus" else lns


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_search_that_is_cut_short_is_no_worse_than_appending(method, monkeypatch):
    state = large_state(600)
    on_entering(monkeypatch, kernels_of(method), "iterate", search_clock(monkeypatch).run_out)
    plan = methods.run(state, method, Settings(seconds=1)).plan
    assert check(state, plan).cost <= check(state, appended_plan(state, encode(state))).cost


@pytest.fixture(scope="module")
def huge():
    """Its first insertion takes most of a minute, and a stop is seen in a fiftieth of a second."""
    return large_state(8000)


@pytest.mark.parametrize("ctrl_c", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_or_ctrl_c_ends_the_first_insertion(huge, method, ctrl_c, monkeypatch):
    kernels, clock, placed = kernels_of(method), search_clock(monkeypatch), []

    def counting(state, problem, partial):
        placed.append((partial.stops["vehicle"] >= 0).sum())
        return appended_plan(state, problem, partial)

    on_entering(monkeypatch, kernels, "begin", _thread.interrupt_main if ctrl_c else clock.run_out)
    monkeypatch.setattr(methods, "appended_plan", counting)
    result = solve(huge, method, time_limit=1, retime=False)
    assert (result.interrupted, result.status) == (ctrl_c, "feasible")
    assert placed[0] < len(huge.orders)


def test_a_stop_ends_an_iteration_that_would_take_minutes(monkeypatch):
    state = large_state(8000, "batches and stages")
    state = state.replace(standing=appended_plan(state, encode(state)))
    kernels, clock = kernels_of("ddf"), search_clock(monkeypatch)
    calls = on_entering(monkeypatch, kernels, "iterate", clock.run_out)
    outcome = methods.run(state, "ddf", Settings(seconds=1))
    [(_, search, *_)] = calls
    assert search.sps.progress[0]["count"] < len(state.orders)  # TAS gave up on the way
    assert check(state, outcome.plan).cost <= check(state, state.standing).cost
