"""A `meta` that cannot be sent to a worker stops only a policy that may read it."""

import threading

import numpy as np
import pytest

from dofp_opt import InputError, compare, gap, simulate, solve
from tests.support.large import large_state
from tests.support.samples import noted

STATE = large_state(3)
CYCLE = []
CYCLE.append(CYCLE)


def test_studies_of_built_in_methods_need_no_meta(tmp_path):
    state = noted(STATE, [lambda: 0, threading.Lock(), CYCLE, np.int64(1)])
    optimum = solve(STATE).cost
    assert gap(state, plan=state.standing, store=tmp_path).states[0].optimum == optimum
    for study in (gap([state, state], "fifo", workers=2), gap([STATE, STATE], "fifo", workers=1)):
        assert [measured.optimum for measured in study.states] == [optimum] * 2
    runs = compare([state, state], ["fifo"], workers=2, store=tmp_path).runs
    assert runs[0].kpis["cost"] == simulate(STATE, "fifo").cost


def test_a_policy_of_ones_own_gets_the_meta_or_is_told_why_not():
    class Reader:
        def decide(self, state):
            assert state.orders[0].meta["note"].locked() is False
            return solve(state, "fifo").plan

    days = [noted(STATE, threading.Lock())] * 2
    assert len(compare(days, [Reader()], workers=1).runs) == 2
    with pytest.raises(InputError, match=r"day 1: resources\[0\]\.meta\.note: cannot be sent"):
        compare(days, [Reader()], workers=2)
