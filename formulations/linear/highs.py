"""Runs HiGHS on a Pyomo model, for `search`.

It hands the matrices to HiGHS itself, so that solutions and bounds can be passed on as they come.
"""

from collections.abc import Callable, Iterable
from math import inf
from time import monotonic
from typing import Any

import highspy
import numpy as np
import scipy.sparse
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from dofp_opt.formulations.linear.common import Model
from dofp_opt.model import InputError

_STATUS = highspy.HighsModelStatus
# Heuristics that take most of the time, and pay only when there is no plan to start from.
_SUB_MIPS = [f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost")]
_SOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)


def compile_model(model: Model) -> Any:
    """The model's matrices, or None if fixed variables already break a constraint.

    Raises InputError unless the model is linear.
    """
    try:
        compiler = LinearStandardFormCompiler()
        return compiler.write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    except InfeasibleConstraintException:
        return None
    except ValueError as error:
        raise InputError(f"the model must be linear: {error}") from None


def largest_coefficient(form: Any) -> float:
    return float(np.abs(form.A.data).max(initial=1))


class Highs:
    """One model, loaded into HiGHS.

    Args:
        form: The model's matrices, from `compile_model`.
        gap: The absolute gap at which to stop.
        seed: For HiGHS's random choices.
        on_solution: Called for each solution, once its values are in the model's variables.
    """

    def __init__(self, form: Any, gap: float, seed: int, on_solution: Callable[[], None]) -> None:
        self.columns = form.columns
        self.on_solution = on_solution
        self.lp = _as_lp(form)
        tolerance = float(np.clip(0.01 / largest_coefficient(form), 1e-9, 1e-6))
        self.options = {
            "output_flag": False,
            "random_seed": seed % 2**31,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": gap,
            # Presolve has been known to cut off optima, and a bound once given is final.
            "presolve": "off",
            # A binary this far from whole, times the largest big-M, stays well below one unit.
            "mip_feasibility_tolerance": tolerance,
            # These models are proved by branching; cuts cost more than they save.
            "mip_allow_cut_separation_at_nodes": False,
            "mip_pool_soft_limit": 1,
            "mip_pscost_minreliable": 2,
        }
        self.start = None

    def complete(self, zeros: Iterable[Any], deadline: float) -> None:
        """Looks for a solution with these variables at 0. `search` then starts from it."""
        barred = set(map(id, zeros))
        columns = np.flatnonzero([id(variable) in barred for variable in self.columns])
        # A solver of its own, so that no bound of this narrower model can get out.
        solver = self._solver(deadline, presolve="on", mip_max_nodes=100)
        solver.changeColsBounds(len(columns), columns, *np.zeros((2, len(columns))))
        solver.run()
        if solver.getSolution().value_valid:
            self.start = solver.getSolution()
            if solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
                self._load(self.start.col_value)
        if solver.getModelStatus() == _STATUS.kInterrupt:  # highspy has caught Ctrl-C
            raise KeyboardInterrupt

    def search(
        self, deadline: float, on_bound: Callable[[float], None], should_stop: Callable[[int], bool]
    ) -> bool:
        """Solves the model. A bound of infinity says that it has no solution.

        False if it stopped on Ctrl-C, or as `should_stop`, told the number of nodes, said so.
        """
        solver = self._solver(deadline, **dict.fromkeys(_SUB_MIPS, self.start is None))
        if self.start is not None:
            solver.setSolution(self.start)

        def on_progress(event: Any) -> None:
            # Whether a model is infeasible is left to the final status.
            if event.data_out.mip_dual_bound < inf:
                on_bound(event.data_out.mip_dual_bound)
            event.interrupt(should_stop(event.data_out.mip_node_count))

        solver.cbMipImprovingSolution += lambda event: self._load(event.data_out.mip_solution)
        solver.cbMipInterrupt += on_progress
        solver.run()
        status, info = solver.getModelStatus(), solver.getInfo()
        if info.primal_solution_status == highspy.kSolutionStatusFeasible:
            self._load(solver.getSolution().col_value)
        if status == _STATUS.kInfeasible:
            if self.start is None and monotonic() < deadline:
                on_bound(inf)
        elif status == _STATUS.kOptimal and info.mip_node_count < 0:  # no integer variables
            on_bound(info.objective_function_value)
        elif status in _SOUND and info.mip_node_count >= 0 and info.mip_dual_bound < inf:
            on_bound(info.mip_dual_bound)
        return status != _STATUS.kInterrupt

    def _solver(self, deadline: float, **options: object) -> Any:
        solver = highspy.Highs()
        limit = {"time_limit": max(0.0, deadline - monotonic())}
        for name, value in (self.options | limit | options).items():
            solver.setOptionValue(name, value)
        solver.passModel(self.lp)
        return solver

    def _load(self, values: Iterable[float]) -> None:
        for variable, value in zip(self.columns, values, strict=True):
            whole = variable.is_integer()
            variable.set_value(round(value) if whole else float(value), skip_validation=True)
        self.on_solution()


def _as_lp(form: Any) -> Any:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_ = form.c.toarray()[0]
    lp.col_lower_ = [-inf if column.lb is None else column.lb for column in form.columns]
    lp.col_upper_ = [inf if column.ub is None else column.ub for column in form.columns]
    kinds = highspy.HighsVarType
    lp.integrality_ = [
        kinds.kInteger if column.is_integer() else kinds.kContinuous for column in form.columns
    ]
    sides = np.array([row.bound_type for row in form.rows])
    lp.row_lower_ = np.where(sides <= 0, form.rhs, -inf)
    lp.row_upper_ = np.where(sides >= 0, form.rhs, inf)
    matrix = scipy.sparse.csc_array(form.A)
    lp.a_matrix_.start_, lp.a_matrix_.index_ = matrix.indptr, matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp
