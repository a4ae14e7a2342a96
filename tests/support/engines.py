"""Runs the exact engines in this process, and holds what they report against the truth."""

from math import inf

import pytest

from dofp_opt.formulations import compact, cp_sat, paper, trips
from dofp_opt.formulations.engine import Job
from dofp_opt.model import certify
from dofp_opt.validation.enumeration import enumerate_optimum

# The engines that model every feature.
ENGINES = {"milp": compact, "paper-milp": paper, "cp-sat": cp_sat}
each_engine = pytest.mark.parametrize("engine", ENGINES)
each_milp = pytest.mark.parametrize("method", ["milp", "paper-milp"])


class Findings:
    """An engine's report, which checks every plan. A cost or bound of infinity means no plan."""

    def __init__(self, state, ceiling=inf):
        self.state, self.ceiling = state, ceiling
        self.costs, self.bounds, self.notes = [], [], []

    def plan(self, plan):
        self.costs.append(certify(self.state, plan, "the engine"))

    def bound(self, bound):
        self.bounds.append(bound)

    def note(self, text):
        self.notes.append(text)

    @property
    def cost(self):
        return min(self.costs, default=inf)

    @property
    def best_bound(self):
        return max(self.bounds, default=0)


def search(state, ceiling=inf, engine=trips, seconds=120, **job):
    """An engine on its own. `ceiling` is the cost of a plan that was found elsewhere."""
    findings = Findings(state, ceiling)
    engine.run(Job(state, seconds, **job), findings)
    return findings


def search_by(name, state, seconds=120, start=None):
    """One search of the engine of `exact`, without the other to fall back on."""
    findings = Findings(state)
    if start:
        findings.plan(start)
    trips.run(Job(state, seconds, start), findings, (name,))
    return findings


def run(name, state, seconds=None, **job):
    """One of `ENGINES` on its own."""
    return search(state, engine=ENGINES[name], seconds=seconds, **job)


def optimum_of(state):
    """By enumeration, which shares no code with any engine."""
    plan = enumerate_optimum(state)
    return inf if plan is None else certify(state, plan, "the enumerator")


def assert_proves(name, state, cost, **job):
    """Where weights have no common unit, a bound keeps a small margin below the optimum."""
    found = run(name, state, **job)
    assert found.cost == pytest.approx(cost, rel=1e-12, abs=0)
    assert cost * (1 - 1e-10) <= max(found.bounds) <= cost * (1 + 1e-14)
