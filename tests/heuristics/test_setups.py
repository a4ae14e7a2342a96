"""The heuristics see every setup, with no table of all pairs among thousands of classes."""

import numpy as np
import pytest

from dofp_opt import InputError, check, solve
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.problem import setups_between
from dofp_opt.model.parts import all_parts
from tests.support.large import MANY_SETUPS, chained_setups, large_state, peak_bytes
from tests.support.strategies import tiny_state


def with_own_classes(state):
    orders = [order.replace(class_=f"c{number}") for number, order in enumerate(state.orders)]
    return state.replace(orders=orders, setups=MANY_SETUPS)


def test_classes_without_setups_take_no_memory():
    state = with_own_classes(large_state(6000, "batches and stages"))
    state = state.replace(setups=chained_setups(50))
    assert peak_bytes(lambda: encode(state)) < 30e6
    assert check(state, methods.run(state, "ddf-plus", Settings(seconds=0)).plan)


def test_too_many_classes_with_setups_are_refused_plainly():
    with pytest.raises(InputError, match="setups: 10,001 of the classes"):
        solve(with_own_classes(large_state(10_001)), "ddf-plus", time_limit=1)


def test_a_class_for_each_resource_takes_little_memory():
    resources = [{"id": f"r{number}", "last_class": f"c{number}"} for number in range(3000)]
    state = large_state(3).replace(resources=resources, setups=MANY_SETUPS)
    assert peak_bytes(lambda: encode(state)) < 30e6


def test_the_heuristics_see_every_setup_of_the_state():
    for state in map(tiny_state, range(150)):
        if encoded := encode(state):
            tasks = encoded.tasks[1:]
            afters = [part.class_ for part in all_parts(state.orders) for _ in part.open_stages]
            befores = afters + [unit.last_class for unit in state.resources]
            classes = np.append(tasks["class_"], encoded.resources["class_"])
            for unit, table in zip(state.resources, encoded.resources["setup_table"], strict=True):
                times = setups_between(encoded, table, classes, tasks["class_"])
                given = [[state.setup(one, two, unit) for two in afters] for one in befores]
                assert times.tolist() == given
