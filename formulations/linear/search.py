"""Solves either MILP, and reports only checked plans and bounds that can be trusted."""

from collections.abc import Iterable, Iterator
from math import inf
from time import monotonic
from typing import Any, Protocol

import pyomo.environ as pyo

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear import named
from dofp_opt.formulations.linear.common import Model, read_plan
from dofp_opt.formulations.linear.highs import Highs
from dofp_opt.formulations.linear.objective import active_objective, scale
from dofp_opt.model import Plan, check


class Formulation(Protocol):
    """The `model` module of a MILP."""

    def build(self, frame: Frame, *, closed: bool) -> Model: ...

    def unused(self, model: Model, frame: Frame, plan: Plan) -> Iterator[Any]: ...


def deadline_after(seconds: float | None) -> float:
    return inf if seconds is None else monotonic() + seconds


def run_formulation(formulation: Formulation, job: Job, report: Report) -> None:
    deadline = deadline_after(job.seconds)
    frame = Frame(job.state, job.start)
    model = formulation.build(frame, closed=True)
    zeros = job.start and formulation.unused(model, frame, job.start)
    search(model, frame, report, deadline, job.solver, job.seed, zeros)


def search(
    model: Model,
    frame: Frame,
    report: Report,
    deadline: float,
    solver: str | None,
    seed: int,
    zeros: Iterable[Any] | None = None,
) -> None:
    """Reports the model's plans, and bounds on its objective. `zeros` describe a warm start."""
    objective, scaled = active_objective(model), scale(model)
    best = -inf

    def on_solution() -> None:
        plan = read_plan(model, frame)
        # Within its tolerances a solver may accept what is no plan.
        if check(frame.given, plan):
            report.plan(plan)

    def on_bound(dual: float) -> None:
        nonlocal best
        if (bound := scaled.bound(dual)) > best:
            best = bound
            report.bound(bound)

    objective.deactivate()
    model.scaled_objective = pyo.Objective(expr=scaled.expression)
    try:
        if solver is None:
            highs = Highs(model, scaled.gap, seed, on_solution)
            if zeros is not None:
                highs.complete(zeros, deadline)
            highs.search(deadline, on_bound)
        else:
            named.search(model, solver, deadline, on_solution, on_bound)
    finally:
        model.del_component(model.scaled_objective)
        objective.activate()
