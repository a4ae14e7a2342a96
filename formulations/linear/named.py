"""Any other solver that Pyomo knows, by its name. It reports once, when it has stopped."""

import logging
from collections.abc import Callable
from math import ceil, inf, isfinite
from time import monotonic
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from dofp_opt.formulations.linear.common import Model
from dofp_opt.model import InputError
from dofp_opt.model.errors import suggestion

# Each solver's names for the relative gap, whose default is no proof, and for the time limit.
_OPTIONS = {
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "maxtime"),
}
_ENDED = pyo.TerminationCondition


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


def search(
    model: Model,
    name: str,
    deadline: float,
    on_solution: Callable[[], None],
    on_bound: Callable[[float], None],
) -> None:
    """Only the bound that the solver states counts: its word "optimal" allows for a gap."""
    solver = check_solver(name)
    gap, limit = next((names for key, names in _OPTIONS.items() if key in name), (None, None))
    options, arguments = {gap: 0} if gap else {}, {}
    if isfinite(deadline):
        seconds = max(1, ceil(deadline - monotonic()) - 1)
        if limit:
            options[limit] = seconds
        else:
            arguments["timelimit"] = seconds
    if hasattr(solver, "set_instance") and "persistent" in name:
        solver.set_instance(model)
    results = solver.solve(model, load_solutions=False, options=options, **arguments)
    ended = results.solver.termination_condition
    if ended in (_ENDED.infeasible, _ENDED.infeasibleOrUnbounded):
        on_bound(inf)
        return
    if len(results.solution):
        with LoggingIntercept(module="pyomo", level=logging.ERROR):
            model.solutions.load_from(results)
        on_solution()
    bound = results.problem.lower_bound
    stopped_well = ended in (_ENDED.optimal, _ENDED.maxTimeLimit, _ENDED.feasible)
    if stopped_well and isinstance(bound, int | float) and isfinite(bound):
        on_bound(bound)
