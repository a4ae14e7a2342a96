"""Solves either MILP, and passes on only checked plans and bounds that can be trusted.

The two engines come in through `run_formulation`, and `Milp` through `MilpSearch`.
"""

from collections.abc import Container, Iterator
from functools import partial
from math import inf
from time import monotonic
from typing import Any, Protocol

import pyomo.environ as pyo

from dofp_opt.formulations import cost_unit
from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.frame import Frame, TooLateError
from dofp_opt.formulations.linear import named
from dofp_opt.formulations.linear.common import Model, other_units, read_plan
from dofp_opt.formulations.linear.highs import Ending, Highs
from dofp_opt.formulations.linear.matrices import Floats, Matrices
from dofp_opt.formulations.linear.objective import Objective
from dofp_opt.model import Plan, certify, check

# The range within which a solver's bounds are trusted. docs/formulations.md says why.
_LARGEST_SPAN = 1e7  # of the coefficients in one row
_LARGEST_VALUE = 1e8  # of a variable or a row
_NODES_BEFORE_RESTART = 100
_SHARE_WORTH_A_RESTART = 0.6

_UNTRUSTED = (
    "The MILP's numbers span too wide a range for a proof, so it gives no bound. "
    "Use exact or cp-sat, or larger units."
)
_NO_PROOF: dict[Ending, str] = {
    "finished": "The solver has finished, but its bound is not precise enough for a proof: the "
    "objective's weights have too many digits, or lie too far apart.",
    "unbounded": "The objective has no lower limit, or the model has no solution.",
    "failed": "The solver gave up on the model's numbers, so nothing is proved.",
}


class Formulation(Protocol):
    """The `model` module of a MILP."""

    def build(self, frame: Frame, *, closed: bool) -> Model:
        """The model. It is `closed` if nobody will add to it."""

    def unused(self, model: Model, frame: Frame, plan: Plan) -> Iterator[Any]:
        """Binaries that are 0 for this plan, by which a warm start finds it again."""


def run_formulation(formulation: Formulation, job: Job, report: Report) -> None:
    """Builds and solves the job's model.

    A plan narrows every range and big-M, so a much better one is worth a restart.
    """
    deadline = monotonic() + (inf if job.seconds is None else job.seconds)
    start = job.start
    while True:
        frame = Frame(job.state, start)
        model = formulation.build(frame, closed=True)
        search = MilpSearch(formulation, model, frame, report)
        target = _SHARE_WORTH_A_RESTART * certify(job.state, start, "the start") if start else inf
        if search.run(deadline, job.solver, job.seed, start, target):
            return
        start = search.plan


class MilpSearch:
    """One solve of one model. Raises InputError if a part of the model is refused.

    With a `report`, the objective must be the plan's cost. Without one, the model is a user's,
    and `own_rows` has the `id` of each row that is not.

    Attributes:
        plan: The incumbent, which has passed the checker; None until there is one.
        value: Its objective value.
        bound: A lower bound on the objective; infinity if the model is infeasible.
        floor: Another such bound, which was proved elsewhere.
        notes: Why a proof is missing.
    """

    def __init__(
        self,
        formulation: Formulation,
        model: Model,
        frame: Frame,
        report: Report | None = None,
        own_rows: Container[int] = (),
    ) -> None:
        self.plan: Plan | None = None
        self.value = inf
        self.bound = -inf
        self.floor = -inf
        self.notes: list[str] = []
        self._formulation = formulation
        self._model = model
        self._frame = frame
        self._report = report
        self._matrices = Matrices(model, own_rows)
        self._objective = Objective(self._matrices)
        self._scaled = self._objective.scaled(inf)
        self._trusted = True
        self._solution: Floats | None = None
        self._flaw: str | None = None  # of the solver's last solution

    @property
    def is_proved(self) -> bool:
        """Whether the bound shows that there is no plan, or no better one."""
        return self._is_met(self.bound) or self.meets_floor

    @property
    def meets_floor(self) -> bool:
        """Whether the floor alone shows that."""
        return self._is_met(self.floor)

    def raise_floor(self, bound: float) -> None:
        self.floor = max(self.floor, bound)
        self._audit()

    def try_plan(self, plan: Plan, deadline: float, seed: int, on_its_units: bool = False) -> None:
        """Looks briefly for a solution with the plan's sequences, and perhaps its very units."""
        if self._matrices.is_contradictory:
            return
        zeros = list(self._formulation.unused(self._model, self._frame, plan))
        if on_its_units:
            zeros += other_units(self._model, plan)
        Highs(self._matrices, self._scaled, seed, self._on_solution).complete(zeros, deadline)

    def run(
        self,
        deadline: float,
        solver: str | None,
        seed: int,
        start: Plan | None = None,
        target: float = -inf,
    ) -> bool:
        """False if HiGHS gave way: on Ctrl-C, or some nodes after a plan under `target`.

        The sequences of `start` are tried first.
        """
        if self._matrices.is_contradictory:
            self._raise_bound(inf)
            return True
        if self._matrices.span > _LARGEST_SPAN or self._matrices.reach > _LARGEST_VALUE:
            self._distrust(_UNTRUSTED)
        while True:
            highs = Highs(self._matrices, self._scaled, seed, self._on_solution)
            if start is not None and (solver is None or self._report is None):
                highs.complete(self._formulation.unused(self._model, self._frame, start), deadline)
            if solver is None:
                ending = highs.search(deadline, self._on_bound, partial(self._should_stop, target))
            else:
                ending = self._run_named(solver, highs, deadline)
            if ending != "finished" or self.is_proved or not self._scale_finer():
                break
            start = None
        if ending in _NO_PROOF and not self.is_proved and not self.notes:
            self._note(self._flaw if ending == "finished" and self._flaw else _NO_PROOF[ending])
        return ending != "gave way" or self.meets_floor

    def restore(self) -> None:
        """Puts the best plan's solution back in the variables, which a worse one may have left."""
        if self._solution is not None:
            self._matrices.load(self._solution)

    def _is_met(self, bound: float) -> bool:
        if self.plan is None:
            return bound == inf
        return self.value - bound <= self._tolerance()

    def _should_stop(self, target: float, nodes: int) -> bool:
        is_worth_a_restart = nodes >= _NODES_BEFORE_RESTART or not self._trusted
        return self.meets_floor or (self.value < target and is_worth_a_restart)

    def _scale_finer(self) -> bool:
        """The best plan may rule out the weights that drowned out the others. False if not."""
        self._raise_bound(self._objective.least)
        coarse = self._scaled
        self._scaled = self._objective.scaled(self.value)
        return not self.is_proved and self._scaled.is_finer_than(coarse)

    def _run_named(self, solver: str, second: Highs, deadline: float) -> Ending:
        """That there is no solution cannot be checked, so the `second` solver has to agree."""
        answer = named.search(self._matrices, self._scaled, solver, deadline)
        if answer.solution is not None:
            self._on_solution(answer.solution)
        self._on_bound(answer.bound)
        if not answer.claims_infeasible:
            return answer.ending
        ending = second.search(deadline, self._on_bound, lambda _: False)
        if ending == "gave way":
            raise KeyboardInterrupt
        deed = "crashed" if answer.ending == "failed" else "called the model infeasible"
        if self.plan is not None:
            self._note(f"{solver} {deed}, but HiGHS found a plan.")
        elif self.bound < inf:
            self._note(f"{solver} {deed}, and HiGHS did not confirm that there is no plan.")
        return ending

    def _on_solution(self, solution: Any) -> None:
        """Within its tolerances a solver may accept what is no plan, or what breaks a row."""
        values = self._matrices.rounded(solution)
        self._matrices.load(values)
        try:
            plan = read_plan(self._model, self._frame)
        except TooLateError as error:
            self._flaw = str(error)
            return
        verdict = check(self._frame.given, plan)
        if verdict.cost is None:
            self._flaw = f"The solver's best solution is no lawful plan: {verdict.violations[0]}"
        elif self._report:
            self._keep(plan, verdict.cost, values)
        elif row := self._matrices.broken_row(values):
            self._flaw = f"The solver's best solution keeps model.{row} only within its tolerances."
        else:
            if abs(values).max(initial=0) > _LARGEST_VALUE:
                self._distrust(_UNTRUSTED)
            self._keep(plan, pyo.value(self._matrices.objective), values)
            self._audit()

    def _keep(self, plan: Plan, value: float, values: Floats) -> None:
        self._flaw = None
        if value <= self.value:
            self.plan = plan
            self.value = value
            self._solution = values
            if self._report:
                self._report.plan(plan)

    def _on_bound(self, dual: float) -> None:
        self._raise_bound(self._scaled.bound(dual))

    def _raise_bound(self, bound: float) -> None:
        if self._trusted and bound > self.bound:
            self.bound = bound
            if self._report:
                self._report.bound(bound)
            else:
                self._audit()

    def _tolerance(self) -> float:
        if self._report:
            return cost_unit.tolerance(self.value, cost_unit.cost_unit(self._frame.given))
        return self._objective.tolerance(self.value)

    def _audit(self) -> None:
        """Where there is a report, its reader does this, and knows more plans."""
        if self.plan is not None and self.bound > self.value + self._tolerance():
            self._distrust("The solver's bound was above a lawful plan, and is ignored.")
        if self.plan is not None and self.floor > self.value + self._tolerance():
            self.floor = -inf
            self._note("The bound of exact was above a lawful plan. Please report this state.")

    def _distrust(self, note: str) -> None:
        self._trusted = False
        self.bound = -inf
        self._note(note)

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)
            if self._report:
                self._report.note(note)
