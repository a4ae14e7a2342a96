"""Results as pandas data frames."""

from collections.abc import Callable
from datetime import timedelta

from pandas import DataFrame

from dofp_opt.model import Plan, State
from dofp_opt.model.clock import SECONDS
from dofp_opt.report.sheets import driver_sheet, pick_list
from dofp_opt.simulation.comparison import Comparison
from dofp_opt.validation.gap_study import GapStudy

__all__ = ["comparison_frame", "gap_frame", "stop_frame", "task_frame"]


def task_frame(state: State, plan: Plan) -> DataFrame:
    """One row a task. Raises InputError if the plan breaks a rule in this state."""
    headers, rows = pick_list(state, plan, _typed_time(state))
    return DataFrame(rows, columns=headers)


def stop_frame(state: State, plan: Plan) -> DataFrame:
    """One row a stop. Raises InputError if the plan breaks a rule in this state."""
    headers, rows = driver_sheet(state, plan, _typed_time(state))
    return DataFrame(rows, columns=headers)


def gap_frame(study: GapStudy) -> DataFrame:
    """One row for each state and method."""
    return DataFrame(study.rows())


def comparison_frame(comparison: Comparison) -> DataFrame:
    """One row for each policy and day, and one column a KPI."""
    return DataFrame([{"policy": run.policy, "day": run.day} | run.kpis for run in comparison.runs])


def _typed_time(state: State) -> Callable[[int], object]:
    """Timestamps become datetimes, and clock times the time since midnight."""
    clock = state.clock
    if clock is None:
        return int
    if clock.form == "timestamp":
        return clock.moment
    if clock.form == "clock":
        return lambda time: timedelta(seconds=time * SECONDS[clock.step])
    return lambda time: time * SECONDS[clock.step] / SECONDS[clock.form]
