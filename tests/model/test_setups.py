"""Tens of thousands of classes need no table of all their pairs."""

import tracemalloc

import numpy as np
import pytest

from dofp_opt import InputError, check, simulate, solve
from dofp_opt.formulations.trips.shop import preparation_of
from dofp_opt.heuristics import methods, problem
from dofp_opt.heuristics.settings import Settings
from dofp_opt.solving.lanes import EXACT_METHODS
from tests.support.large import chained_setups, large_state
from tests.support.strategies import tiny_state

CLASSES = 30_000
SETUPS = chained_setups(CLASSES)


def with_own_classes(state):
    orders = [order.replace(class_=f"c{number}") for number, order in enumerate(state.orders)]
    return state.replace(orders=orders, setups=SETUPS)


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_classes_without_setups_take_no_memory():
    state = with_own_classes(large_state(6000, "batches and stages"))
    state = state.replace(setups=chained_setups(50))
    assert peak_bytes(lambda: problem.encode(state)) < 30e6
    assert check(state, methods.run(state, "ddf-plus", Settings(seconds=0)).plan)


def test_too_many_classes_with_setups_are_refused_plainly():
    with pytest.raises(InputError, match="setups: 10,001 of the classes"):
        solve(with_own_classes(large_state(10_001)), "ddf-plus", time_limit=1)


def test_a_class_for_each_resource_takes_little_memory():
    resources = [{"id": f"r{number}", "last_class": f"c{number}"} for number in range(3000)]
    state = large_state(3).replace(resources=resources, setups=SETUPS)
    assert peak_bytes(lambda: preparation_of(state, 1)) < 30e6
    assert peak_bytes(lambda: problem.encode(state)) < 30e6


def test_the_heuristics_see_every_setup_of_the_state():
    for state in map(tiny_state, range(150)):
        if encoded := problem.encode(state):
            tasks = encoded.tasks[1:]
            afters = [state.orders[index - 1].class_ for index in tasks["order"]]
            befores = afters + [unit.last_class for unit in state.resources]
            kinds = np.append(tasks["kind"], encoded.resources["kind"])
            times = problem.setups_between(encoded, kinds, tasks["kind"])
            assert times.tolist() == [[state.setup(one, two) for two in afters] for one in befores]


@pytest.fixture(scope="module")
def few_orders():
    """The same three orders, with all the setups and with only those between their classes."""
    state = large_state(3)
    orders = [order.replace(window=(0, 2), location=0) for order in state.orders]
    state = state.replace(orders=orders, resources=state.resources[:1], vehicles=state.vehicles[:1])
    return state.replace(setups=SETUPS), state.replace(setups=chained_setups(3))


@pytest.mark.parametrize("method", EXACT_METHODS)
def test_classes_that_no_order_has_do_not_burden_an_exact_method(few_orders, method):
    listed, plain = few_orders
    result = solve(listed, method, time_limit=20, warm_start=False)
    assert (result.status, result.cost) == ("optimal", solve(plain).cost)


def test_a_replay_validates_the_setups_once(few_orders):
    listed, plain = few_orders
    seen = []
    day = simulate(listed, "fifo", observer=lambda state, plan: seen.append(state))
    assert day.cost == simulate(plain, "fifo").cost
    assert seen[0].setups is listed.setups


def test_a_conflict_is_explained_among_many_classes(few_orders):
    listed, _ = few_orders
    orders = [order.replace(window=(0, 3), hard=True) for order in listed.orders]
    result = solve(listed.replace(orders=orders))
    assert result.status == "infeasible"
    assert result.notes[0].startswith("No plan serves orders")
