"""Solves either MILP, and passes on only checked plans and bounds that can be trusted.

The two engines come in through `run_formulation`, and `Milp` through `MilpSearch`.
"""

from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic
from typing import Any, Protocol

import pyomo.environ as pyo

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear import highs, named
from dofp_opt.formulations.linear.common import Model, read_plan
from dofp_opt.formulations.linear.objective import ScaledObjective, active_objective, scale
from dofp_opt.model import Plan, certify, check

# Past this coefficient, no tolerance that a solver offers tells one unit from none.
_LARGEST_TRUSTED = 1e7
_UNTRUSTED = (
    "The MILP's numbers span too wide a range for a proof, so it gives no bound. "
    "Use exact or cp-sat, or a longer unit of time."
)
_NODES_BEFORE_RESTART = 100
_SHARE_WORTH_A_RESTART = 0.6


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
        search = MilpSearch(model, frame, scale(model), report)
        zeros = start and formulation.unused(model, frame, start)
        target = _SHARE_WORTH_A_RESTART * certify(job.state, start, "the start") if start else inf
        if search.run(deadline, job.solver, job.seed, zeros, target):
            return
        start = search.plan


class MilpSearch:
    """One solve of one model.

    Attributes:
        plan: The incumbent, which has passed the checker; None until there is one.
        value: Its objective value.
        bound: A lower bound on the objective; infinity if the model is infeasible.
        notes: Why a bound is missing.
    """

    def __init__(
        self, model: Model, frame: Frame, scaled: ScaledObjective, report: Report | None = None
    ) -> None:
        self.plan: Plan | None = None
        self.value, self.bound = inf, -inf
        self.notes: list[str] = []
        self._trusted = True
        self._solution: list[tuple[Any, float]] = []
        self._model, self._frame, self._scaled, self._report = model, frame, scaled, report
        self._objective = active_objective(model)

    def run(
        self,
        deadline: float,
        solver: str | None,
        seed: int,
        zeros: Iterable[Any] | None = None,
        target: float = -inf,
    ) -> bool:
        """False if HiGHS gave way: on Ctrl-C, or some nodes after a plan under `target`.

        `zeros` are the variables that a warm start leaves at 0.
        """
        model = self._model
        self._objective.deactivate()
        model.scaled_objective = pyo.Objective(expr=self._scaled.expression)
        try:
            if (form := highs.compile_model(model)) is None:
                self._on_bound(inf)
                return True
            if highs.largest_coefficient(form) > _LARGEST_TRUSTED:
                self._distrust(_UNTRUSTED)
            loaded = highs.Highs(form, self._scaled.gap, seed, self._on_solution)
            if zeros is not None and (solver is None or self._report is None):
                loaded.complete(zeros, deadline)
            if solver is not None:
                self._run_named(solver, loaded, deadline)
                return True
            return loaded.search(
                deadline,
                self._on_bound,
                lambda nodes: (
                    self.value < target and (nodes >= _NODES_BEFORE_RESTART or not self._trusted)
                ),
            )
        finally:
            model.del_component(model.scaled_objective)
            self._objective.activate()

    def restore(self) -> None:
        """Puts the best plan's solution back in the variables, which a worse one may have left."""
        for variable, value in self._solution:
            variable.set_value(value, skip_validation=True)

    def _run_named(self, solver: str, second: highs.Highs, deadline: float) -> None:
        """That there is no solution cannot be checked, so the `second` solver has to agree."""
        answer = named.search(self._model, solver, deadline)
        if answer.has_solution:
            self._on_solution()
        self._on_bound(answer.bound)
        if answer.claims_infeasible:
            if not second.search(deadline, self._on_bound, lambda _: False):
                raise KeyboardInterrupt
            if self.plan is not None:
                self._note(f"{solver} called the model infeasible, but HiGHS found a plan.")
            elif self.bound < inf:
                self._note(f"{solver} called the model infeasible, which HiGHS did not confirm.")

    def _on_solution(self) -> None:
        plan, value = read_plan(self._model, self._frame), pyo.value(self._objective)
        # Within its tolerances a solver may accept what is no plan.
        if value <= self.value and check(self._frame.given, plan):
            self.plan, self.value = plan, value
            if self._report:
                self._report.plan(plan)
            else:
                self._solution = [(x, x.value) for x in self._model.component_data_objects(pyo.Var)]
                self._audit()

    def _on_bound(self, dual: float) -> None:
        if self._trusted and (bound := self._scaled.bound(dual)) > self.bound:
            self.bound = bound
            if self._report:
                self._report.bound(bound)
            else:
                self._audit()

    def _audit(self) -> None:
        """Where there is a report, its reader does this, and knows more plans."""
        if self.plan is not None and self.bound > self.value + self._scaled.tolerance(self.value):
            self._distrust("The solver's bound was above a lawful plan, and is ignored.")

    def _distrust(self, note: str) -> None:
        self._trusted, self.bound = False, -inf
        self._note(note)

    def _note(self, note: str) -> None:
        self.notes.append(note)
        if self._report:
            self._report.note(note)
