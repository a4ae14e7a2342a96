"""Gap studies: the gap of a plan or a method, and its components."""

import time

import pytest

from dofp_opt import InputError, Plan, UnlawfulPlanError, read, solve
from dofp_opt.validation import gap as gap_module
from dofp_opt.validation.gap import gap
from dofp_opt.validation.gap_study import COMPONENTS
from tests.support.project import EXAMPLES
from tests.support.small_states import POOR_PLAN, THREE_ORDERS, plan_of, small


def test_each_fault_of_a_plan_lands_in_its_own_component():
    study = gap(THREE_ORDERS, plan=POOR_PLAN, components=True, exact="cp-sat")
    (own,) = study.states[0].gaps
    assert (own.cost, study.states[0].optimum) == (78, 13)
    assert (own.absolute, own.relative, own.excess) == (65, 65 / 78, 5)
    assert [getattr(own.components, part) for part in COMPONENTS] == [10, 30, 20, 5]
    assert own.components.proved


def test_an_optimum_of_zero():
    state = small({"window": [0, 3]}, costs={"lateness": 1})
    late, ddf = gap(state, "ddf", plan=plan_of(("v", 2, {"a": 5}))).states[0].gaps
    assert (late.absolute, late.relative, late.excess) == (2, 1, None)
    assert (ddf.absolute, ddf.relative, ddf.excess) == (0, 0, 0)


def test_a_rerun_takes_finished_states_from_the_store(tmp_path, monkeypatch):
    first = gap([THREE_ORDERS], "fifo", store=tmp_path)
    monkeypatch.setattr(gap_module, "solve", None)
    assert gap([THREE_ORDERS], "fifo", store=tmp_path) == first
    with pytest.raises(TypeError, match="not callable"):
        gap([THREE_ORDERS], "fifo", store=tmp_path, seed=1)


def test_two_workers_give_the_same_gaps():
    both = [THREE_ORDERS, THREE_ORDERS.with_orders(THREE_ORDERS.orders[:2])]
    one, two = (gap(both, "fifo", exact="cp-sat", workers=count) for count in (1, 2))
    for study in (one, two):
        assert [state.optimum for state in study.states] == [13, 12]
    assert [own.cost for own in one.gaps("fifo")] == [own.cost for own in two.gaps("fifo")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"states": []}, "at least one"),
        ({"states": "state.json"}, "must be a State"),
        ({"methods": ["dff"]}, "did you mean 'ddf'"),
        ({"methods": []}, "at least one"),
        ({"exact": "ddf"}, "unknown exact method"),
        ({"time_limit": 0}, "above 0"),
        ({"states": [THREE_ORDERS, THREE_ORDERS], "plan": POOR_PLAN}, "for one state"),
        ({"plan": POOR_PLAN.replace(unserved=[{"order": "c", "reason": ""}])}, "unserved"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        gap(**{"states": THREE_ORDERS} | arguments)


def test_a_method_of_ones_own_is_measured_timed_and_checked():
    class Slow:
        def decide(self, state):
            time.sleep(0.05)
            return solve(state, "fifo").plan

    class Idle:
        def decide(self, state):
            return Plan()

    state = read(EXAMPLES / "warehouse.json")
    study = gap(state, [Slow(), "fifo"])
    [own], [fifo] = study.gaps("Slow"), study.gaps("fifo")
    assert own.absolute == fifo.absolute > 0
    assert own.seconds >= 0.05
    assert gap([state, state], {"mine": Slow()}, workers=2).gaps("mine")[1].cost == fifo.cost
    with pytest.raises(UnlawfulPlanError, match="Idle"):
        gap(state, Idle())
    with pytest.raises(InputError, match="decide"):
        gap(state, [Idle])
