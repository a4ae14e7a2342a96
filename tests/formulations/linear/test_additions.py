"""A `Milp`'s status holds for the user's model at all times, not only within derived ranges."""

from math import inf
from random import Random

import pyomo.environ as pyo
import pytest
from hypothesis import given, settings

from dofp_opt import Milp
from tests.support.engines import each_milp
from tests.support.small_states import small
from tests.support.strategies import states

ONE = small({"window": [0, 50]})
TWO = small({"processing": 1}, {"window": [0, 9]})


def answer(milp):
    result = milp.solve()
    return result.status, result.objective


@each_milp
@pytest.mark.parametrize("until", [None, 20])
def test_a_constraint_may_hold_work_back_past_the_range(method, until):
    milp = Milp(ONE, method, until=until)
    milp.model.later = pyo.Constraint(expr=milp.model.delivered_at["a"] >= 60)
    assert answer(milp) == ("optimal", 6 + 10 * 10)
    assert pyo.value(milp.model.delivered_at["a"]) == 60
    milp.model.sooner = pyo.Constraint(expr=milp.model.delivered_at["a"] <= 59)
    assert answer(milp) == ("infeasible", None)


@each_milp
def test_a_better_plan_past_the_range_is_found(method):
    milp = Milp(ONE, method)
    model = milp.model
    model.pays = pyo.Var(domain=pyo.Binary)
    model.toll = pyo.Constraint(expr=model.departs_at["a"] >= 40 * (1 - model.pays))
    model.cost.expr += 5 * model.pays
    result = milp.solve()
    assert (result.status, result.objective, model.pays.value) == ("optimal", 6, 0)
    assert result.plan.trips[0].departs >= 40
    if method == "milp":
        assert milp.plan() == result.plan
    else:
        assert "until=" in result.notes[0]


@pytest.mark.parametrize(
    "change",
    [
        lambda m: m.add_component("c", pyo.Constraint(expr=m.ends_at["a", 0] == 70)),
        lambda m: m.add_component("c", pyo.Constraint(expr=sum(m.delivered_at.values()) >= 90)),
        lambda m: m.setups.add(m.delivered_at["a"] >= m.delivered_at["b"] + 70),
        lambda m: m.departs["a"].setlb(70),
    ],
)
def test_each_way_to_hold_work_back(change):
    milp = Milp(TWO)
    change(milp.model)
    result = milp.solve()
    assert result.status == "optimal"
    assert result.objective <= 12
    assert max(stop.delivered for trip in result.plan.trips for stop in trip.stops) > 70


def test_where_no_range_is_known_to_do_nothing_is_proved():
    def solved(state, **options):
        milp = Milp(state, **options)
        times = milp.model.delivered_at
        milp.model.odd = pyo.Constraint(expr=times["a"] >= 20 * times["b"])
        return milp.solve()

    result = solved(TWO)
    assert (result.status, result.bound) == ("unknown", None)
    assert "model.odd" in result.notes[0]
    assert "until=" in result.notes[0]
    assert solved(TWO, until=20).status == "unknown"
    assert solved(TWO, until=100).status == "optimal"
    assert solved(TWO.replace(horizon=9)).status == "infeasible"


def test_an_objective_that_gains_from_waiting_has_no_optimum_in_a_range():
    milp = Milp(TWO)
    milp.model.cost.expr = -milp.model.delivered_at["a"]
    result = milp.solve()
    assert (result.status, result.bound) == ("feasible", None)
    assert "the objective" in result.notes[0]


def test_a_range_that_would_make_the_model_too_large_is_named():
    milp = Milp(ONE, "paper-milp")
    milp.model.later = pyo.Constraint(expr=milp.model.delivered_at["a"] >= 10**7)
    result = milp.solve()
    assert result.status == "unknown"
    assert "until=10000000" in result.notes[0]


@settings(max_examples=30)
@given(states(3, min_orders=2))
def test_the_widened_range_is_as_good_as_a_very_wide_one(state):
    answers = []
    for until in (None, state.time + 600):
        milp, random = Milp(state, until=until), Random(state.meta["seed"])
        model = milp.model
        times = [*model.delivered_at.values(), *model.departs_at.values(), *model.ends_at.values()]
        model.added = pyo.ConstraintList()
        model.added.add(random.choice(times) >= state.time + random.randint(0, 90))
        for _ in range(2):
            one, other = random.sample(times, 2)
            model.added.add(one >= other + random.randint(0, 90))
        result = milp.solve()
        answers.append(inf if result.status == "infeasible" else result.objective)
    assert None not in answers
    assert answers[0] == pytest.approx(answers[1])
