"""A `Milp` that `exact` helps has the answers of one that it does not."""

import os
from collections import Counter
from random import Random

import pyomo.environ as pyo
import pytest

from dofp_opt import Milp, check, solve
from dofp_opt.model.parts import part_of
from dofp_opt.simulation.scenarios.synthetic import random_state
from dofp_opt.solving import milp_help
from tests.support.small_states import small
from tests.support.strategies import crowded_state, tiny_state

STATES = int(os.environ.get("DOFP_SOUNDNESS_STATES", 30))


def add_rows(model, free, random):
    """Mostly ones that the state's own optimum, `free`, breaks."""
    model.added = pyo.ConstraintList()
    model.own = pyo.Var(domain=pyo.Binary)
    stops = [(trip, stop) for trip in free.trips for stop in trip.stops]
    for _ in range(random.randint(1, 2)):
        (trip, stop), (_, other) = random.choice(stops), random.choice(stops)
        name, lag = stop.order, random.randint(1, 4)
        handed, departs = model.delivered_at, model.departs_at
        rows = [
            handed[name] >= stop.delivered + lag,
            handed[name] <= stop.delivered - 1,
            0.5 * departs[name] + 4 * model.own >= 0.5 * trip.departs + 2.2,
            model.carries[name, trip.vehicle] + model.zero <= 0,
            model.first_stop[name] + model.last_stop[name] >= 2,
            sum(model.first_stop.values()) >= len(free.trips) + 1,
        ]
        if other is not stop:
            rows.append(handed[other.order] + lag <= handed[name])
            rows.append(departs[other.order] == departs[name])
        rows += [link + model.zero >= 1 for link in list(model.next_stop.values())[:1]]
        for task in free.tasks[:1]:
            rows.append(model.prepares[part_of(task), task.resource] + model.zero <= 0)
        model.added.add(random.choice(rows))
    match random.randrange(8):
        case 0:
            model.cost.expr += 3 * model.own
        case 1:
            model.cost.expr = sum(model.departs.values()) + model.zero


def test_the_helped_and_the_unhelped_model_agree(monkeypatch):
    monkeypatch.setattr(milp_help, "_GLANCE_SECONDS", 0)  # or it would settle all of these
    ways = Counter()
    for seed in range(STATES):
        state = tiny_state(seed, 4, min_orders=2) if seed % 3 else crowded_state(seed, 4)
        free = solve(state).plan
        if free is None or not free.trips:
            continue
        milp = Milp(state)
        add_rows(milp.model, free, Random(seed))
        alone, helped = milp.solve(helped=False), milp.solve(helped=True)
        assert alone.found_by == "model alone"
        assert helped.status == alone.status, seed
        assert helped.objective == pytest.approx(alone.objective), seed
        assert helped.notes == alone.notes, seed
        ways[helped.found_by] += 1
    assert ways["listed trips"] >= STATES / 6
    assert ways["state's optimum"]
    assert ways["model alone"]


def test_a_row_that_the_optimum_breaks_is_settled_past_the_reach_of_the_model():
    state = random_state("picking", 10, seed=1)
    free = solve(state)
    first, second, *_ = max((trip.stops for trip in free.plan.trips), key=len)
    milp = Milp(state)
    handed = milp.model.delivered_at
    milp.model.reversed = pyo.Constraint(expr=handed[second.order] + 1 <= handed[first.order])
    result = milp.solve()
    assert (result.status, result.found_by) == ("optimal", "listed trips")
    assert check(state, result.plan).cost == result.objective >= free.cost
    assert pyo.value(handed[second.order]) < pyo.value(handed[first.order])


def test_a_loosened_model_gets_no_bound_from_the_state():
    state = small({"window": [0, 1]}, {"window": [0, 1]})
    milp = Milp(state)
    milp.model.window_deviations.deactivate()
    result = milp.solve(helped=True)
    assert result.found_by == "model alone"
    assert result.objective < solve(state).cost
