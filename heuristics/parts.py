"""SPS and TAS on their own, so that each can be held against its exact counterpart."""

from collections.abc import Mapping, Sequence

from dofp_opt.compiling import Array, entry
from dofp_opt.heuristics.plans import order_numbers, plan_of, tasks_of
from dofp_opt.heuristics.problem import Problem, encode
from dofp_opt.heuristics.schedule import Schedule, new_schedule
from dofp_opt.heuristics.sps import Fit, enlist, fits, new_fit, reset_fit
from dofp_opt.heuristics.tas import complete, refit_fresh
from dofp_opt.heuristics.trips import Trips, new_trips
from dofp_opt.model import Plan, State, Task


@entry
def _fit_windows(problem: Problem, schedule: Schedule, fit: Fit, windows: Array) -> bool:
    reset_fit(problem, fit)
    for index in range(1, len(problem.orders)):
        enlist(problem, fit, index, windows[index].fresh_from, windows[index].due)
    return fits(problem, schedule, fit)


@entry
def _complete(problem: Problem, trips: Trips, fit: Fit, schedule: Schedule) -> bool:
    totals = schedule.totals[0]
    if not complete(problem, trips, fit, schedule):
        return False
    return (totals.stale == 0 or refit_fresh(problem, fit, schedule)) and totals.excess == 0


def fit_preparation(
    state: State,
    departures: Mapping[str, int],
    look_ahead: bool = True,
    deliveries: Mapping[str, int] | None = None,
) -> tuple[Task, ...] | None:
    """SPS's tasks for each order's departure, or None. With `deliveries`, shelf lives count."""
    problem = encode(state)
    if problem is None:
        return None
    schedule, fit = new_schedule(problem), new_fit(problem, look_ahead)
    windows = fit.windows.copy()
    for index, order in enumerate(state.orders, start=1):
        windows["due"][index] = departures[order.id] - state.time
        if deliveries and order.shelf_life is not None:
            fresh_from = deliveries[order.id] - order.shelf_life - state.time
            windows["fresh_from"][index] = max(0, fresh_from)
    fitted = _fit_windows(problem, schedule, fit, windows)
    return tasks_of(state, problem, schedule) if fitted else None


def complete_trips(
    state: State, trips: Sequence[Sequence[str]], look_ahead: bool = True, stepwise: bool = False
) -> Plan | None:
    """What TAS, SPS and the waiting program make of a sequence of trips; None if it is unlawful."""
    problem = encode(state)
    if problem is None:
        return None
    numbers = order_numbers(state)
    sequence = new_trips(problem, [[numbers[order] for order in trip] for trip in trips])
    schedule = new_schedule(problem)
    if not _complete(problem, sequence, new_fit(problem, look_ahead, stepwise), schedule):
        return None
    return plan_of(state, problem, schedule, sequence.slots)
