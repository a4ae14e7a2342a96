"""Plans and studies as pandas data frames, for analysis of your own.

In a plan's frames, timestamps are datetimes, and clock times are the time since midnight.
"""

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
    """Lists a plan's preparation.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.

    Returns:
        One row for each task, by resource and start. The columns are resource, stage, batch, order,
        class, demand, setup, start and end; item and size, where there are any; and one for each
        name in the orders' `meta`.

    Raises:
        InputError: If the plan breaks a rule in this state.
    """
    headers, rows = pick_list(state, plan, _typed_time(state))
    return DataFrame(rows, columns=headers)


def stop_frame(state: State, plan: Plan) -> DataFrame:
    """Lists a plan's deliveries.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.

    Returns:
        One row for each stop, by vehicle and departure. The columns are vehicle, trip, departs,
        stop, order, demand, arrives, delivered, earliest, latest, early, late and back; class and
        pickup, where there are any; and one for each name in the orders' `meta`.

    Raises:
        InputError: If the plan breaks a rule in this state.
    """
    headers, rows = driver_sheet(state, plan, _typed_time(state))
    return DataFrame(rows, columns=headers)


def gap_frame(study: GapStudy) -> DataFrame:
    """Lists the gaps of a study.

    Args:
        study: What `gap` returned.

    Returns:
        One row for each state and method, with the columns of `GapStudy.rows`.
    """
    return DataFrame(study.rows())


def comparison_frame(comparison: Comparison) -> DataFrame:
    """Lists the runs of a comparison.

    Args:
        comparison: What `compare` returned.

    Returns:
        One row for each policy and day. The columns are policy, day, and one for each key figure.
    """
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
