"""The one place where plans are checked, bounds are weighed, and a status is decided.

`solve` makes one `Ledger` and gives it all that a method reports. It keeps the incumbent, which is
the best lawful plan, and says "optimal" only when a bound meets that plan's cost. An engine whose
bound lies above a lawful plan's cost is wrong, and is trusted no further.
"""

import warnings
from math import ceil, inf, isnan, ulp

from dofp_opt.formulations.cost_unit import COUNTABLE, cost_unit, tolerance
from dofp_opt.model import Plan, State, Status, check
from dofp_opt.model.fields import tidy
from dofp_opt.model.unserved import bare

# A solver's bound may be too high by this share of a cost unit, and this share of itself.
_ABSOLUTE_ERROR = 1e-3
_RELATIVE_ERROR = 1e-7


class SolverWarning(RuntimeWarning):
    """An engine failed, or made a claim that proved false. The result does not rest on it."""


class Ledger:
    """The best lawful plan so far, and the best bound of each engine that is still trusted."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.plan: Plan | None = None
        self.cost: float | None = None
        self.notes: list[str] = []
        self._unit = cost_unit(state)
        self._bounds: dict[str, float] = {}
        self._distrusted: set[str] = set()

    def add_plan(self, plan: Plan, source: str) -> None:
        verdict = check(self.state, bare(self.state, plan))
        if verdict.cost is None:
            self._distrust(source, f"made a plan that breaks {verdict.violations[0]}")
        elif self.cost is None or verdict.cost < self.cost:
            self.plan = plan
            self.cost = verdict.cost
            self._audit()

    def add_bound(self, bound: float, source: str) -> None:
        if source not in self._distrusted and not isnan(bound):
            self._bounds[source] = max(self._bounds.get(source, 0), bound)
            self._audit()

    def fault(self, message: str) -> None:
        self.notes.append(message)
        warnings.warn(message, SolverWarning, stacklevel=2)

    @property
    def bound(self) -> float | None:
        """The best bound, rounded up to a cost that a plan could have. None if infeasible."""
        bound = max(self._bounds.values(), default=0)
        if bound == inf:
            return None
        steps = bound / self._step
        if steps < COUNTABLE:
            # The margin keeps a solver's 86.00001 from becoming 87.
            whole_steps = ceil(steps - _ABSOLUTE_ERROR - _RELATIVE_ERROR * steps)
            bound = max(bound, float(whole_steps * self._unit))
        if self.cost is not None and bound >= self.cost - tolerance(self.cost, self._unit):
            return self.cost
        return tidy(bound)

    @property
    def status(self) -> Status:
        if self.plan is None:
            return "infeasible" if self.bound is None else "unknown"
        return "optimal" if self.bound == self.cost else "feasible"

    @property
    def proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def _step(self) -> float:
        """The cost unit; above 0, even if it is too small for a float."""
        return max(float(self._unit), ulp(0))

    def _audit(self) -> None:
        if self.cost is None:
            return
        # A share of the cost alone would hide whole steps beside a large penalty.
        error = _ABSOLUTE_ERROR * self._step + _RELATIVE_ERROR * self.cost
        rounding = min(error, tolerance(self.cost, self._unit))
        for source, bound in list(self._bounds.items()):
            if bound > self.cost + rounding:
                claim = "that there is no plan" if bound == inf else f"a bound of {bound:.12g}"
                self._distrust(source, f"claimed {claim}, but a lawful plan costs {self.cost}")

    def _distrust(self, source: str, deed: str) -> None:
        if source not in self._distrusted:
            self._distrusted.add(source)
            self._bounds.pop(source, None)
            self.fault(f"{source} {deed}. Its bounds are ignored. Please report this state.")
