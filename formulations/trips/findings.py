"""What the engine knows so far, in cost units, and how that reaches the report."""

from fractions import Fraction
from math import ceil, floor, inf

from dofp_opt.formulations.cost_unit import COUNTABLE
from dofp_opt.formulations.engine import Report
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.model import Plan, check


class Findings:
    """The engine's problem relaxes the state, so plans of either bound that problem from above."""

    def __init__(self, problem: Problem, report: Report, start: Plan | None) -> None:
        self.bound = 0.0
        self._problem, self._report = problem, report
        self._worst = problem.worst_cost
        cost = check(problem.state, start).cost if start else None
        self._best = inf if cost is None else self._in_units(cost)

    @property
    def has_plan(self) -> bool:
        return self._best < inf

    @property
    def limit(self) -> float:
        """The highest cost that is still worth finding."""
        best = self._best = min(self._best, self._in_units(getattr(self._report, "ceiling", inf)))
        total = best + self._problem.sunk
        below = best - 1 if total < COUNTABLE or best == inf else float(floor(best - 2e-13 * total))
        return min(below, self._worst * (1 + 1e-9) if self._worst >= COUNTABLE else self._worst)

    @property
    def settled(self) -> bool:
        return self.bound > self.limit

    def prove(self, bound: float) -> None:
        """No plan costs less than this."""
        self.bound = max(self.bound, float(ceil(bound)) if bound < COUNTABLE else bound)
        infeasible = self.settled and not self.has_plan
        total = (self.bound + self._problem.sunk) * float(self._problem.unit)
        self._report.bound(inf if infeasible else total)

    def refute(self, limit: float) -> None:
        """No plan costs this much or less."""
        self.prove(limit + 1 if limit < COUNTABLE else limit * (1 + 1e-15))

    def offer(self, plan: Plan, cost: float) -> None:
        """A plan of the engine's problem. Unless that is exact, it may well break a rule."""
        self._best = min(self._best, cost)
        if self._problem.exact or check(self._problem.state, plan):
            self._report.plan(plan)

    def _in_units(self, cost: float) -> float:
        if cost == inf:
            return cost
        return round(Fraction(cost) / self._problem.unit) - self._problem.sunk
