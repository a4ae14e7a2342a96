"""Runs HiGHS on a model's matrices, for `search`. Solutions and bounds are passed on as they come.

The number of threads is never set. A process's first solve fixes it, which may be a user's own,
and HiGHS fails if it is later asked for another.
"""

from collections.abc import Callable, Iterable
from math import inf
from time import monotonic
from typing import Any, Literal

import highspy
import numpy as np

from dofp_opt.formulations.linear.matrices import Matrices
from dofp_opt.formulations.linear.objective import ScaledObjective

# How a search ended. It "gave way" on Ctrl-C or when asked to, and "failed" on its numbers.
Ending = Literal["finished", "out of time", "gave way", "unbounded", "failed"]

_STATUS = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _STATUS.kOptimal: "finished",
    _STATUS.kInfeasible: "finished",
    _STATUS.kTimeLimit: "out of time",
    _STATUS.kSolutionLimit: "out of time",  # or out of nodes
    _STATUS.kInterrupt: "gave way",
    _STATUS.kUnbounded: "unbounded",
    _STATUS.kUnboundedOrInfeasible: "unbounded",
    _STATUS.kSolveError: "failed",
    _STATUS.kUnknown: "failed",
}
# Heuristics that take most of the time, and pay only when there is no plan to start from.
_SUB_MIPS = [f"mip_heuristic_run_{name}" for name in ("rins", "rens", "root_reduced_cost")]
_LARGEST_SIDE = 1e19  # HiGHS refuses a lower limit of 1e20, which it takes for infinity
# A binary that is not quite whole, times the largest big-M, is to be off by this much at most.
_BIG_M_ERROR = 0.01
_INTEGRALITY_RANGE = (1e-9, 1e-6)  # from the finest that HiGHS can hold, to its default
_START_NODES = 100  # to complete a warm start, which is not worth a long search


class Highs:
    """One model, loaded into HiGHS.

    Its methods raise what a callback has raised, and RuntimeError if HiGHS refuses a call.

    Args:
        matrices: The model.
        scaled: Its objective.
        seed: For HiGHS's random choices.
        on_solution: Called with the values of each solution.
    """

    def __init__(
        self,
        matrices: Matrices,
        scaled: ScaledObjective,
        seed: int,
        on_solution: Callable[[Any], None],
    ) -> None:
        self.columns = matrices.columns
        self.on_solution = on_solution
        self.lp = _as_lp(matrices, scaled)
        integrality = float(np.clip(_BIG_M_ERROR / matrices.span, *_INTEGRALITY_RANGE))
        self.options = {
            "output_flag": False,
            "random_seed": seed % 2**31,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": scaled.gap,
            # Presolve has been known to cut off optima, and a bound once given is final.
            "presolve": "off",
            "mip_feasibility_tolerance": integrality,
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
        solver = self._solver(deadline, presolve="on", mip_max_nodes=_START_NODES)
        zero = np.zeros(len(columns))
        _require(solver.changeColsBounds(len(columns), columns, zero, zero), "the start's bounds")
        ending = _run(solver)
        if _has_solution(solver):
            self.start = solver.getSolution()
            self.on_solution(self.start.col_value)
        if ending == "gave way":  # highspy has caught Ctrl-C
            raise KeyboardInterrupt

    def search(
        self, deadline: float, on_bound: Callable[[float], None], should_stop: Callable[[int], bool]
    ) -> Ending:
        """Solves the model. A bound of infinity says that it has no solution.

        It gives way if `should_stop`, told the number of nodes, says so.
        """
        solver = self._solver(deadline, **dict.fromkeys(_SUB_MIPS, self.start is None))
        if self.start is not None:
            _require(solver.setSolution(self.start), "the start")
        errors: list[BaseException] = []

        def on_solution(event: Any) -> None:
            self.on_solution(event.data_out.mip_solution)

        def on_progress(event: Any) -> None:
            # Whether a model is infeasible is left to the final status.
            if event.data_out.mip_dual_bound < inf:
                on_bound(event.data_out.mip_dual_bound)
            event.interrupt(should_stop(event.data_out.mip_node_count))

        solver.cbMipImprovingSolution += _keeping_errors(on_solution, errors)
        solver.cbMipInterrupt += _keeping_errors(on_progress, errors)
        ending = _run(solver)
        if errors:
            raise errors[0]
        if _has_solution(solver):
            self.on_solution(solver.getSolution().col_value)
        status = solver.getModelStatus()
        info = solver.getInfo()
        if status == _STATUS.kInfeasible:
            if monotonic() >= deadline:
                return "out of time"
            if self.start is None:
                on_bound(inf)
        elif info.mip_node_count < 0:  # no integer variables
            if status == _STATUS.kOptimal:
                on_bound(info.objective_function_value)
        elif ending not in ("unbounded", "failed") and info.mip_dual_bound < inf:
            on_bound(info.mip_dual_bound)
        return ending

    def _solver(self, deadline: float, **options: object) -> Any:
        solver = highspy.Highs()
        limit = {"time_limit": max(0.0, deadline - monotonic())}
        for name, value in (self.options | limit | options).items():
            _require(solver.setOptionValue(name, value), f"the option {name}")
        _require(solver.passModel(self.lp), "the model")
        return solver


def _require(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refuses {what}")


def _run(solver: Any) -> Ending:
    has_failed = solver.run() == highspy.HighsStatus.kError
    status = solver.getModelStatus()
    if status not in _ENDINGS:
        raise RuntimeError(f"HiGHS did not solve the model: {solver.modelStatusToString(status)}")
    return "failed" if has_failed and status != _STATUS.kInterrupt else _ENDINGS[status]


def _has_solution(solver: Any) -> bool:
    return bool(solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible)


def _keeping_errors(
    callback: Callable[[Any], None], errors: list[BaseException]
) -> Callable[[Any], None]:
    """highspy would swallow an exception. This adds it to `errors`, and stops the search."""

    def guarded(event: Any) -> None:
        try:
            if not errors:
                callback(event)
        except BaseException as error:
            errors.append(error)
        if errors and event.callback_type == highspy.cb.HighsCallbackType.kCallbackMipInterrupt:
            event.interrupt()

    return guarded


def _as_lp(matrices: Matrices, scaled: ScaledObjective) -> Any:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrices.matrix.shape
    lp.col_cost_ = scaled.weights
    lp.col_lower_ = np.minimum(matrices.lower, _LARGEST_SIDE)
    lp.col_upper_ = np.maximum(matrices.upper, -_LARGEST_SIDE)
    lp.row_lower_ = np.minimum(matrices.row_lower, _LARGEST_SIDE)
    lp.row_upper_ = np.maximum(matrices.row_upper, -_LARGEST_SIDE)
    kinds = highspy.HighsVarType
    lp.integrality_ = [
        kinds.kInteger if whole else kinds.kContinuous for whole in matrices.is_integer
    ]
    matrix = matrices.matrix.tocsc()
    lp.a_matrix_.start_ = matrix.indptr
    lp.a_matrix_.index_ = matrix.indices
    lp.a_matrix_.value_ = matrix.data
    return lp
