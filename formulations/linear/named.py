"""Any other solver that Pyomo knows, by its name. It reports once, when it has stopped.

Solvers, and Pyomo's reading of their logs, can make a time-out look like a proof. This module
passes on only what cannot be one, and `search.py` decides what follows from it.
"""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from math import floor, inf, isfinite
from subprocess import TimeoutExpired
from time import monotonic
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import LinearExpression

from dofp_opt.formulations import scratch
from dofp_opt.formulations.linear.common import Model
from dofp_opt.formulations.linear.highs import Ending
from dofp_opt.formulations.linear.matrices import Floats, Matrices
from dofp_opt.formulations.linear.objective import ScaledObjective
from dofp_opt.model import InputError
from dofp_opt.model.errors import suggestion


@dataclass(frozen=True)
class _Profile:
    """A solver's option for the time limit, and those that it needs for a proof.

    No default gap is a proof. `tolerance` is a relative one that no option takes away.
    """

    time_option: str | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    tolerance: float = 0
    whole_seconds: bool = True


_PROFILES = {
    # CBC counts CPU time by default, and calls a time-out in preprocessing infeasible.
    "cbc": _Profile(
        "seconds", {"ratioGap": 0, "timeMode": "elapsed", "preprocess": "off"}, whole_seconds=False
    ),
    "cplex": _Profile("timelimit", {"mip_tolerances_mipgap": 0}),
    "glpk": _Profile(None, {"mipgap": 0}, tolerance=1e-7),
    "gurobi": _Profile("TimeLimit", {"MIPGap": 0}),
    "highs": _Profile("time_limit", {"mip_rel_gap": 0, "presolve": "off"}, whole_seconds=False),
    "scip": _Profile("limits/time", {"limits/gap": 0}),
    "xpress": _Profile("maxtime", {"miprelstop": 0}),
}
_ENDED = pyo.TerminationCondition
_ENDINGS: dict[Any, Ending] = {
    _ENDED.optimal: "finished",
    _ENDED.maxTimeLimit: "out of time",
    _ENDED.feasible: "out of time",
    _ENDED.intermediateNonInteger: "out of time",
    _ENDED.unbounded: "unbounded",
}
_WHOLE = 1e-4  # how far from whole a solver may leave an integer variable
_SOLVING_SHARE = 0.8  # of the time left; the rest is for files, and for the solver to stop
_NEAR_THE_LIMIT = 0.9  # of a solver's own limit, from where on it may have been cut short
_LOG_PRECISION = 1e-5  # logs round a bound to as few as six digits


@dataclass(frozen=True)
class Answer:
    """How the solver ended, its values, a proved bound, and an unproved claim."""

    ending: Ending = "out of time"
    solution: Floats | None = None
    bound: float = -inf
    claims_infeasible: bool = False


def check_solver(name: str) -> Any:
    """The Pyomo solver of this name. Raises InputError if it is unknown or not installed."""
    # Pyomo would take any other name for a program to run.
    if name not in pyo.SolverFactory:
        raise InputError(f"solver: Pyomo knows no {name!r}{suggestion(name, pyo.SolverFactory)}")
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f"solver: {name!r} is not installed, or Pyomo cannot find it")
    return solver


def search(matrices: Matrices, scaled: ScaledObjective, name: str, deadline: float) -> Answer:
    """Runs the solver until `deadline`, on the clock of `monotonic`."""
    solver = check_solver(name)
    profile = next((one for key, one in _PROFILES.items() if key in name), _Profile())
    model = _as_model(matrices, scaled)
    started = monotonic()
    if (left := deadline - started) <= 0:
        return Answer()
    options = dict(profile.options)
    arguments = {}
    limit = inf
    if isfinite(left):
        limit = _SOLVING_SHARE * left
        if profile.whole_seconds:
            limit = max(1, floor(limit))
        if profile.time_option is None:
            arguments["timelimit"] = limit
        else:
            options[profile.time_option] = limit
            if "cbc" in name:
                # CBC overruns its limit in a long LP. Pyomo kills it a second after this one.
                arguments["timelimit"] = left
    if hasattr(solver, "set_instance") and "persistent" in name:
        solver.set_instance(model)
    try:
        with _own_folder():
            results = solver.solve(model, load_solutions=False, options=options, **arguments)
    except TimeoutExpired:
        return Answer()
    except ApplicationError:
        # CBC crashes as it writes its answer, if the variables' bounds alone rule the model out.
        if "cbc" not in name:
            raise
        return Answer("failed", claims_infeasible=True)
    ended = results.solver.termination_condition
    if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
        return Answer("finished", claims_infeasible=True)
    in_time = monotonic() - started < _NEAR_THE_LIMIT * limit
    ending = _ENDINGS.get(ended, "failed") if in_time else "out of time"
    return Answer(ending, _solution(model, results), _bound(results, profile, in_time))


def _as_model(matrices: Matrices, scaled: ScaledObjective) -> Model:
    """A plain model, so that the solver gets just what HiGHS would."""
    model = pyo.ConcreteModel()
    model.zero = pyo.Var(bounds=(0, 0))
    model.x = pyo.Var(range(len(matrices.columns)))
    for at, variable in model.x.items():
        variable.domain = pyo.Integers if matrices.is_integer[at] else pyo.Reals
        variable.bounds = float(matrices.lower[at]), float(matrices.upper[at])

    def weighted(places: Any, coefficients: Floats) -> Any:
        variables = [model.x[at] for at in places.tolist()]
        return LinearExpression(linear_coefs=coefficients.tolist(), linear_vars=variables)

    matrix = matrices.matrix
    model.rows = pyo.ConstraintList()
    sides = zip(matrices.row_lower.tolist(), matrices.row_upper.tolist(), strict=True)
    for (first, end), (lower, upper) in zip(pairwise(matrix.indptr), sides, strict=True):
        body = weighted(matrix.indices[first:end], matrix.data[first:end])
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    priced = np.flatnonzero(scaled.weights)
    model.cost = pyo.Objective(expr=weighted(priced, scaled.weights[priced]) + model.zero)
    return model


@contextmanager
def _own_folder() -> Iterator[None]:
    """Pyomo removes its files only after a solver has ended well."""
    before = TempfileManager.tempdir
    with scratch.folder() as folder:
        TempfileManager.tempdir = str(folder)
        own = TempfileManager.push()
        try:
            yield
        finally:
            TempfileManager.tempdir = before
            while TempfileManager.pop() is not own:
                pass


def _solution(model: Model, results: Any) -> Floats | None:
    """None unless there is a whole solution: without one, CBC hands over a fractional one."""
    ended = results.solver.termination_condition
    is_void = ended in (_ENDED.intermediateNonInteger, _ENDED.unbounded)
    if is_void or not len(results.solution) or results.solver.status == pyo.SolverStatus.error:
        return None
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        model.solutions.load_from(results)
    values = np.array([variable.value or 0 for variable in model.x.values()], float)
    whole = values[[variable.is_integer() for variable in model.x.values()]]
    return values if (abs(whole - whole.round()) <= _WHOLE).all() else None


def _bound(results: Any, profile: _Profile, in_time: bool) -> float:
    """Only the bound that the solver states counts: its word "optimal" allows for a gap."""
    ended = results.solver.termination_condition
    bound = results.problem.lower_bound
    incumbent = results.problem.upper_bound
    if not isinstance(bound, int | float) or not isfinite(bound):
        return -inf
    if ended == _ENDED.optimal and in_time:
        return bound - profile.tolerance * abs(bound)
    # Where a log has no bound, Pyomo may give the incumbent's value as one.
    has_gap = isinstance(incumbent, int | float) and bound < incumbent - _LOG_PRECISION * abs(bound)
    if ended in (_ENDED.optimal, _ENDED.maxTimeLimit, _ENDED.feasible) and has_gap:
        return bound - _LOG_PRECISION * abs(bound)
    return -inf
