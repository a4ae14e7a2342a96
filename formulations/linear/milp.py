"""`Milp`: a state's Pyomo model, for users to add to, solve and export."""

from dataclasses import dataclass
from math import inf
from numbers import Real
from pathlib import Path
from time import monotonic

from dofp_opt.formulations import compact, paper
from dofp_opt.formulations.compact import model as compact_model
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, read_plan, sums
from dofp_opt.formulations.linear.export import write_model
from dofp_opt.formulations.linear.objective import scale
from dofp_opt.formulations.linear.search import Formulation, Search
from dofp_opt.formulations.paper import model as paper_model
from dofp_opt.model import InputError, Plan, State, Status, certify, check
from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import tidy

_FORMULATIONS: dict[str, Formulation] = {"milp": compact_model, "paper-milp": paper_model}


@dataclass(frozen=True, slots=True, kw_only=True)
class MilpResult:
    """`status`, `objective` and `bound` speak of the model, with all that was added to it.

    `plan` has passed the checker, and claims no more for the state than that it is feasible.
    """

    status: Status
    objective: float | None
    bound: float | None
    plan: Plan | None
    seconds: float


class Milp:
    """The MILP of a state, by `method`: "milp" or "paper-milp". `model` is Pyomo's.

    It breaks no symmetry, so constraints may name any vehicle or resource. Its times have ranges
    that keep an optimum of the state. If added constraints hold work back, say `until` when.

    Raises InputError if the model would be too large.
    """

    def __init__(self, state: State, method: str = "milp", *, until: int | None = None) -> None:
        require_known("method", method, _FORMULATIONS)
        if not isinstance(state, State):
            raise InputError(f"state: must be a State, not {type(state).__name__}")
        if until is not None and type(until) is not int:
            raise InputError(f"until: must be a whole number, not {until!r}")
        if method == "milp":
            compact.check_size(state)
        else:
            paper.check_size(state, until)
        self._frame, self._method = Frame(state, until=until), method
        self.origin: int = self._frame.origin
        self.model: Model = _FORMULATIONS[method].build(self._frame, closed=False)
        for name, inner in (
            ("starts_at", self.model.start),
            ("ends_at", self.model.end),
            ("departs_at", self.model.departs),
            ("delivered_at", self.model.delivered),
        ):
            times = ((key, time + self.origin) for key, time in inner.items())
            self.model.add_component(name, sums(inner, times))
        self._own = dict(self.model.component_map())

    def solve(
        self,
        *,
        time_limit: float | None = None,
        start: Plan | None = None,
        solver: str | None = None,
        seed: int = 0,
    ) -> MilpResult:
        """Solves the model as it now stands, in this process, with HiGHS or the named solver.

        HiGHS first tries the sequences of `start`, a lawful plan that need not obey what was added.

        Raises InputError if the model is not linear, or the solver is not installed.
        """
        if time_limit is not None and not (isinstance(time_limit, Real) and time_limit > 0):
            raise InputError(f"time_limit: must be a number of seconds above 0, not {time_limit!r}")
        self._require_intact()
        if start is not None and not (verdict := check(self._frame.given, start)):
            raise InputError(f"start: the plan breaks the rules:\n{verdict.summary()}")
        zeros = start and _FORMULATIONS[self._method].unused(self.model, self._frame, start)
        started, scaled = monotonic(), scale(self.model)
        search = Search(self.model, self._frame, scaled)
        search.run(started + (time_limit or inf), solver, seed, zeros)
        seconds = monotonic() - started
        bound = tidy(search.bound) if abs(search.bound) < inf else None
        if search.plan is None:
            status: Status = "infeasible" if search.bound == inf else "unknown"
            return MilpResult(
                status=status, objective=None, bound=bound, plan=None, seconds=seconds
            )
        value = tidy(search.value)
        proved = bound is not None and value - bound <= scaled.tolerance(value)
        return MilpResult(
            status="optimal" if proved else "feasible",
            objective=value,
            bound=value if proved else bound,
            plan=self._checked(search.plan),
            seconds=seconds,
        )

    def plan(self) -> Plan:
        """The plan in the model's variables, after any solver of your own has loaded them.

        Raises UnlawfulPlanError if their values are no lawful plan.
        """
        return self._checked(read_plan(self.model, self._frame))

    def write(self, path: str | Path) -> None:
        """Writes the model as .lp or .mps. Times in the file count from `origin`."""
        self._require_intact()
        write_model(self.model, path)

    def _require_intact(self) -> None:
        """Pyomo lets a new component replace one of the same name with a mere warning."""
        for name, component in self.model.component_map().items():
            if name != "cost" and self._own.get(name, component) is not component:
                raise InputError(f"model.{name}: replaced a part of the model; use another name")

    def _checked(self, plan: Plan) -> Plan:
        cost = certify(self._frame.given, plan, self._method)
        return plan.replace(status="feasible", cost=cost, method=self._method)
