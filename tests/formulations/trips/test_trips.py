"""The engine of `exact` on its own, against answers that share no code with it."""

import csv
from functools import cache
from math import inf
from random import Random

import pytest
from hypothesis import given, settings

from dofp_opt import State, read
from dofp_opt.formulations import cp_sat, trips
from dofp_opt.formulations.cost_unit import cost_unit
from dofp_opt.formulations.engine import Job
from dofp_opt.formulations.trips import pricing, proof
from dofp_opt.simulation.scenarios.synthetic import random_state
from tests.support.engines import Findings, optimum_of, search
from tests.support.strategies import MODELLED, crowded_state, states, tiny_state


def close(value):
    return pytest.approx(value, rel=1e-12, abs=0)


def all_routes(state, optimum):
    """What the engine finds with the program's prices, with squeezed ones, and with none."""
    yield search(state)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(proof, "_WORTH_REPRICING", 0)
        yield search(state)
    if optimum < inf:
        yield search(state, ceiling=2 * optimum + float(cost_unit(state)))


@settings(max_examples=60)
@given(states(3, MODELLED))
def test_proves_the_enumerated_optimum(state):
    optimum = optimum_of(state)
    for found in all_routes(state, optimum):
        assert found.best_bound <= optimum * (1 + 1e-12)
        if trips.covers(state):
            assert (found.cost, found.best_bound) == (close(optimum), close(optimum))


@settings(max_examples=60)
@given(states(3))
def test_bounds_states_with_any_features(state):
    assert search(state).best_bound <= optimum_of(state) * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_cp_sat_where_machines_and_vehicles_are_scarce(seed):
    state = crowded_state(seed, 6)
    optimum = search(state, engine=cp_sat).cost
    for found in all_routes(state, optimum):
        assert (found.cost, found.best_bound) == (optimum, optimum)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_for_large_states_holds_with_short_memories(seed, monkeypatch):
    state = crowded_state(seed, 8)
    optimum = search(state).cost
    for module in ("proof", "pricing", "master"):
        monkeypatch.setattr(f"{trips.__name__}.{module}.MOST_SEARCHED", 0)
    monkeypatch.setattr(pricing, "_NEIGHBOURS", 2)
    found = search(state)
    assert found.cost == inf
    assert 0.3 * optimum <= found.best_bound <= optimum


def scaled(state, factor, shift):
    """The state in a finer unit of time, with one leg that keeps it from dividing evenly."""
    data = state.model_dump()
    data["time"] = shift
    data["travel"] = [[factor * leg for leg in row] for row in data["travel"]]
    data["travel"][0][1] += 1
    data["setups"] = {
        old: {new: factor * time for new, time in row.items()} for old, row in state.setups.items()
    }
    for record in (*data["orders"], *data["vehicles"], *data["resources"]):
        for field in record.keys() & {"free_at", "placed_at", "ready_at"}:
            record[field] = factor * record[field] + shift
    for order in data["orders"]:
        order["processing"], order["service"] = (
            factor * order["processing"],
            factor * order["service"],
        )
        order["window"] = [factor * time + shift for time in order["window"]]
    return State.model_validate(data)


@pytest.mark.parametrize("seed", range(6))
def test_seconds_since_1970_change_nothing(seed):
    state = scaled(crowded_state(seed, 4), 60, 1_700_000_000)
    optimum = search(state, engine=cp_sat).cost
    found = search(state)
    assert (found.cost, found.best_bound) == (optimum, optimum)


def test_orders_that_are_years_late_weaken_no_proof():
    state = random_state("picking", 9, 1)

    def overdue_by(time):
        orders = [order.replace(window=(-time, -time)) for order in state.orders]
        return search(state.replace(orders=orders))

    near, far = overdue_by(0), overdue_by(10**9)
    assert far.cost == far.best_bound == near.cost + 9 * state.costs.lateness * 10**9


def can_be_prepared(state):
    """By dynamic programming over the sets of tasks on each machine."""
    size = len(state.orders)

    def sets_for(resource):
        @cache
        def end(done, last):
            order, rest = state.orders[last], done & ~(1 << last)
            before = [(end(rest, i), state.orders[i].class_) for i in range(size) if rest >> i & 1]
            free = min(
                time + state.setup(kind, order.class_)
                for time, kind in before or [(resource.free_at, resource.last_class)]
            )
            time = max(free, order.placed_at) + order.time_on(resource)
            return time if time <= order.window[1] else inf

        ends = ((done, last) for done in range(1 << size) for last in range(size))
        return {0} | {done for done, last in ends if done >> last & 1 and end(done, last) < inf}

    possible = {0}
    for choices in map(sets_for, state.resources):
        possible = {one | other for one in possible for other in choices if not one & other}
    return (1 << size) - 1 in possible


def deadline_state(seed, size=7):
    """Preparation alone: legs take no time, and each order has a hard deadline."""
    random, state = Random(seed), crowded_state(seed, size)
    latest = 4 + 4 * size // len(state.resources)
    orders = [
        order.replace(
            location=0, service=0, hard=True, window=(0, random.randint(latest // 2, latest))
        )
        for order in state.orders
    ]
    return state.replace(orders=orders, vehicles=[{"id": "v", "capacity": 2}])


def test_preparation_is_decided_exactly():
    answers = []
    for seed in range(60):
        state = deadline_state(seed)
        answers.append(can_be_prepared(state))
        found = search(state)
        assert (found.cost, found.best_bound) == ((0, 0) if answers[-1] else (inf, inf)), seed
    assert 10 < sum(answers) < 50


def test_a_plan_found_elsewhere_is_proved_without_being_found_again():
    state = random_state("picking", 12, 1)
    optimum = search(state).cost
    found = search(state, ceiling=optimum)
    assert (found.cost, found.best_bound) == (inf, optimum)


def test_out_of_memory_ends_with_a_valid_bound(monkeypatch):
    state = random_state("picking", 12, 1)
    optimum = search(state).cost
    monkeypatch.setattr(proof, "_MOST_TRIPS", 300)
    found = search(state)
    assert 0 < found.best_bound < optimum
    assert "out of room" in found.notes[0]


@pytest.mark.parametrize("seconds", [0.001, 0.01, 0.03, 0.1])
def test_being_stopped_at_any_point_proves_nothing_false(seconds):
    state = random_state("picking", 14, 2)
    found = Findings(state)
    trips.run(Job(state, seconds), found)
    assert found.best_bound <= search(state).cost <= found.cost


def test_too_many_kinds_of_vehicle_are_relaxed():
    state = tiny_state(5, 2, (), min_orders=2)
    orders = [order.replace(demand=40 + number) for number, order in enumerate(state.orders)]
    vehicles = [
        {"id": f"v{size}", "capacity": size, "free_at": state.time + size} for size in range(70)
    ]
    state = state.replace(orders=orders, vehicles=vehicles)
    optimum = optimum_of(state.replace(vehicles=vehicles[40:43]))
    assert search(state).best_bound <= optimum


def test_listed_optima(data):
    with (data / "states" / "optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["status"] != "open"]
    for row in rows:
        state, optimum = (
            read(data / "states" / f"{row['state']}.json"),
            float(row["optimum"] or inf),
        )
        found = search(state)
        assert found.best_bound <= optimum * (1 + 1e-12), row
        if trips.covers(state):
            assert (found.cost, found.best_bound) == (close(optimum), close(optimum)), row


def test_the_bound_is_just_under_a_published_optimum(data):
    state = read(data / "multi-trip" / "C205R0.75.vrp", rounding="dimacs")
    assert 0.9 * 14917 < search(state).best_bound <= 14917
