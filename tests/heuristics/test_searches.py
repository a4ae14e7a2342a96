"""The heuristics as wholes: lawful plans, nearness to the optimum, seeds, limits and Ctrl-C."""

from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.extensions import day_with
from dofp_opt import Plan, State, check, read, solve
from dofp_opt.heuristics.methods import compile_once, run
from dofp_opt.heuristics.paper.sps import new_sps
from dofp_opt.heuristics.paper.sps_vrptw import route_preparation
from dofp_opt.heuristics.plus import search, tuning
from dofp_opt.heuristics.settings import METHODS, SPS_KINDS, Settings
from dofp_opt.heuristics.shared import stopping
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.plans import plan_of
from dofp_opt.heuristics.shared.schedule import new_schedule
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.simulation.scenarios.synthetic import random_state
from dofp_opt.solving.unservable import unservable
from dofp_opt.validation.enumeration import enumerate_optimum
from tests.support.fake_time import search_clock
from tests.support.strategies import assert_lawful, states, tiny_state

EVERY_MOVE = tuning.PACKING._replace(priors=dict.fromkeys(range(tuning.OPERATORS), 1))


@settings(max_examples=150)
@given(states(9), st.booleans())
def test_every_plan_is_lawful(state, live):
    for method in METHODS:
        plan = run(state, method, Settings(iterations=150, live=live)).plan
        assert_lawful(state, plan)


@pytest.mark.bounds_checked
@pytest.mark.parametrize("method", METHODS)
def test_short_searches_give_lawful_plans(method, monkeypatch):
    """Few iterations, as kernels that check their indices are slow."""
    monkeypatch.setattr(search, "_STATE_REPAIR", 50)
    monkeypatch.setattr(search, "_LIVE_REPAIR", 50)
    monkeypatch.setattr(tuning, "ROUTING", EVERY_MOVE)
    for seed in range(30):
        state = tiny_state(seed, 8)
        assert_lawful(state, run(state, method, Settings(iterations=100, live=seed % 2 == 1)).plan)


def test_the_searches_find_a_plan_if_there_is_one_and_ours_nearly_always_the_best():
    solvable = reached = 0
    for seed in range(200):
        state = tiny_state(seed)
        if (best := enumerate_optimum(state)) is None:
            expected = "infeasible" if unservable(state) else "unknown"
            assert solve(state, "ddf", iterations=50).status == expected, seed
            continue
        optimum = check(state, best).cost
        costs = {method: solve(state, method, iterations=1000).cost for method in METHODS}
        assert None not in costs.values(), seed
        assert min(costs.values()) >= optimum * (1 - 1e-9), seed
        solvable += 1
        reached += costs["ddf-plus"] <= optimum * (1 + 1e-9)
    assert reached >= 0.98 * solvable > 100


def test_listed_optima(data, listed_optima):
    optima = {name: optimum for name, optimum in listed_optima.items() if optimum < inf}
    reached = 0
    for name, optimum in optima.items():
        state = read(data / "states" / f"{name}.json")
        assert solve(state, "ddf", iterations=2000).cost >= optimum
        reached += solve(state, "ddf-plus").cost == optimum
    assert reached >= 0.95 * len(optima)


@pytest.mark.parametrize("method", METHODS[1:])
def test_a_seed_and_an_iteration_limit_fix_the_result_whatever_the_clock_does(method):
    state = random_state("production", 25)
    first = run(state, method, Settings(iterations=2000, seed=1))
    assert first == run(state, method, Settings(iterations=2000, seconds=600, seed=1))
    assert first != run(state, method, Settings(iterations=2000, seed=2))
    assert check(state, first.plan).cost < solve(state, "fifo").cost


@pytest.mark.parametrize("method", METHODS[1:])
def test_patience_or_time_alone_ends_a_search(method, monkeypatch):
    search_clock(monkeypatch, tick=1e-3)
    state = random_state("picking", 6)
    assert run(state, method, Settings(patience=50)).candidates < 2000
    assert check(state, run(state, method, Settings(seconds=0.01)).plan)


@given(states(5), states(5))
def test_a_standing_plan_that_is_nonsense_does_no_harm(state, other):
    nonsense = run(other, "fifo", Settings()).plan or Plan()
    doubled = Plan(tasks=nonsense.tasks * 2, trips=nonsense.trips * 2)
    for method in METHODS:
        plan = run(state.replace(standing=doubled), method, Settings(iterations=50)).plan
        assert_lawful(state, plan)


def test_fifo_joins_the_last_trip_only_if_that_costs_no_more():
    def trips(lateness):
        state = State(
            costs={"travel": 1, "lateness": lateness},
            travel=[[0, 5], [5, 0]],
            resources=[{"id": "r"}],
            vehicles=[{"id": "v1"}, {"id": "v2"}],
            orders=[
                {"id": "a", "location": 1, "processing": 1, "window": [0, 6]},
                {"id": "b", "location": 1, "processing": 10},
            ],
        )
        return [[stop.order for stop in trip.stops] for trip in solve(state, "fifo").plan.trips]

    assert trips(lateness=1) == [["a", "b"]]
    assert trips(lateness=1.1) == [["a"], ["b"]]


def test_a_trip_is_held_while_that_is_free_and_orders_can_still_come():
    def departure(**changes):
        state = State(
            costs={"travel": 1, "lateness": 1},
            travel=[[0, 5], [5, 0]],
            vehicles=[{"id": "v1"}, {"id": "v2"}],
            orders=[{"id": "a", "location": 1, "window": [0, 60]}],
        ).replace(**changes)
        return run(state, "ddf-plus", Settings(live=True)).plan.trips[0].departs

    assert departure() == 55
    assert departure(cutoff=20) == 20
    crowd = [
        {"id": str(age), "location": 1, "window": [0, 60], "placed_at": -age} for age in range(9)
    ]
    assert departure(vehicles=[{"id": "v1", "capacity": 9}], orders=crowd) == 0
    assert departure(orders=[{"id": "a", "location": 1}]) == 0


def test_or_tools_finds_the_sequence_that_earliest_due_date_misses():
    state = State(
        costs={},
        travel=[[0]],
        setups={"A": {"B": 9}},
        resources=[{"id": "r", "free_at": -3}],
        vehicles=[{"id": "v"}],
        orders=[
            {"id": "a", "location": 0, "processing": 2, "class": "A", "shelf_life": 1},
            {"id": "b", "location": 0, "processing": 3, "class": "B", "shelf_life": 9},
        ],
    )
    problem = encode(state)
    tasks, windows = new_schedule(problem).tasks, new_sps(problem, True).windows
    windows["fresh_from"], windows["due"] = [0, 7, 0], [0, 8, 9]
    assert route_preparation(problem, np.array([1, 2]), windows, tasks)
    assert np.array_equal(tasks["start"][1:], [5, 0])
    windows["due"], windows["fresh_from"] = [0, 4, 4], 0
    assert not route_preparation(problem, np.array([1, 2]), windows, tasks)


@pytest.mark.parametrize("method", METHODS[1:])
def test_ctrl_c_ends_a_long_search_with_its_plan_and_passes_through_a_short_one(
    method, monkeypatch
):
    def one_stretch(rule, most):
        yield 50
        raise KeyboardInterrupt

    state = random_state("picking", 8)
    compile_once(method)
    monkeypatch.setattr(stopping.StoppingRule, "checkpoints", one_stretch)
    monkeypatch.setattr(stopping, "_WORTH_KEEPING_SECONDS", 0)
    result = solve(state, method)
    assert (result.interrupted, result.status) == (True, "feasible")
    monkeypatch.setattr(stopping, "_WORTH_KEEPING_SECONDS", 1000)
    with pytest.raises(KeyboardInterrupt):
        solve(state, method)


def test_orders_that_queue_are_tuned_for_packing_unless_the_search_is_very_short():
    def chosen(state, iterations=None, seconds=None):
        return tuning.tuning_for(state, Settings(), StoppingRule(iterations, seconds, None))

    queue = random_state("production", 20, 0)
    assert chosen(queue, seconds=0.05) == chosen(queue, 10**6)
    assert chosen(queue, seconds=0.005) == chosen(queue, 4000)
    assert chosen(queue, 10**6).hottest == tuning.PACKING.hottest
    assert chosen(queue, 4000).hottest == tuning.ROUTING.hottest
    assert chosen(day_with("plain", orders=99), seconds=60) == tuning.ROUTING
    assert chosen(day_with("plain", orders=140), seconds=60) == tuning.LARGE


@pytest.mark.bounds_checked
@pytest.mark.parametrize("extension", ["plain", "stages", "batches", "all rules", "everything"])
def test_a_large_search_keeps_the_cost_that_its_plan_has(extension):
    """Only what has changed is timed and copied, so a missed change would show here."""
    state = day_with(extension, orders=140)
    problem = encode(state)
    found = search.search(state, problem, Settings(), StoppingRule(300, None, None), None)
    verdict = check(state, plan_of(state, problem, found.schedule))
    assert verdict.ok == (found.schedule.totals[0]["excess"] == 0)
    assert verdict.ok or extension == "everything"
    assert not verdict.ok or verdict.cost == pytest.approx(found.schedule.totals[0]["cost"])


@settings(max_examples=150)
@given(states(9))
def test_every_move_keeps_the_cost_that_its_plan_has(state):
    if problem := encode(state):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(tuning, "ROUTING", EVERY_MOVE)
            found = search.search(state, problem, Settings(), StoppingRule(400, None, None), None)
        cost, excess = found.schedule.totals[["cost", "excess"]].item()
        plan = plan_of(state, problem, found.schedule)
        assert excess or check(state, plan).cost == pytest.approx(cost, rel=1e-6, abs=1e-9)


@settings(max_examples=40)
@given(states(5))
def test_with_or_tools_as_the_sps_every_plan_is_lawful(state):
    assert_lawful(state, run(state, "ddf", Settings(iterations=15, sps="or-tools")).plan)


def test_or_tools_as_the_sps_is_asked_for_each_trip_and_fits_what_the_rule_cannot():
    """The rule takes the shortest task first, and so pays for a needless setup."""
    state = State(
        costs={"travel": 1, "lateness": 1},
        travel=[[0, 5], [5, 0]],
        setups={"A": {"B": 9}},
        resources=[{"id": "r"}],
        vehicles=[{"id": "v"}],
        orders=[
            {"id": "a", "location": 1, "processing": 2, "class": "A", "window": [0, 10]},
            {"id": "b", "location": 1, "processing": 3, "class": "B", "window": [0, 10]},
        ],
    )
    quick, routed = (run(state, "ddf", Settings(iterations=50, sps=sps)) for sps in SPS_KINDS)
    assert check(state, routed.plan).cost == 10 < check(state, quick.plan).cost
    assert routed.routed > 0 == quick.routed
    assert solve(state, "ddf", sps="or-tools", iterations=50).cost == 10
