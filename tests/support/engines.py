"""Runs the general models in this process, and holds what they report against the truth."""

from math import inf

import pytest

from dofp_opt.formulations import compact, cp_sat, paper
from dofp_opt.formulations.engine import Job
from dofp_opt.model import State, certify
from dofp_opt.validation.enumeration import enumerate_optimum

ENGINES = {"milp": compact, "paper-milp": paper, "cp-sat": cp_sat}
each_engine = pytest.mark.parametrize("engine", ENGINES)


class Findings:
    """An engine's report. A cost or a bound of infinity stands for no plan."""

    def __init__(self, state):
        self.state, self.costs, self.bounds, self.notes = state, [], [], []

    def plan(self, plan):
        self.costs.append(certify(self.state, plan, "the engine"))

    def bound(self, bound):
        self.bounds.append(bound)

    def note(self, text):
        self.notes.append(text)

    @property
    def best(self):
        """The least cost and the greatest bound."""
        return min(self.costs, default=inf), max(self.bounds, default=-inf)


def run(engine, state, **job):
    findings = Findings(state)
    ENGINES[engine].run(Job(state, **job), findings)
    return findings


def optimum(state):
    plan = enumerate_optimum(state)
    return plan.cost if plan else inf


def assert_proves(engine, state, cost, **job):
    """Where weights have no common unit, a bound keeps a small margin below the optimum."""
    found, bound = run(engine, state, **job).best
    assert found == pytest.approx(cost, rel=1e-12, abs=0)
    assert cost * (1 - 1e-10) <= bound <= cost * (1 + 1e-14)


def small(*orders, **fields):
    """Orders a, b, ... at locations 1, 2, ..., 3 from the facility and 1 from each other."""
    size = len(orders) + 1
    defaults = {
        "costs": {"travel": 1, "lateness": 10},
        "travel": [[(i != j) * (1 if i and j else 3) for j in range(size)] for i in range(size)],
        "resources": [{"id": "r"}],
        "vehicles": [{"id": "v"}],
        "orders": [
            {"id": "abcdef"[place - 1], "location": place} | order
            for place, order in enumerate(orders, start=1)
        ],
    }
    return State.model_validate(defaults | fields)
