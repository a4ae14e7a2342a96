"""SPS and TAS on their own, without a search.

`validation` holds each against an exact model of the same step, to show what that step loses.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from dofp_opt.compiling import Array, entry
from dofp_opt.heuristics.paper import lns
from dofp_opt.heuristics.paper.sps import Sps, add_order, fits, new_sps, reset_sps
from dofp_opt.heuristics.paper.tas import complete, refit_fresh
from dofp_opt.heuristics.paper.trips import TripSequence, new_trips
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.encoding import encode
from dofp_opt.heuristics.shared.plans import order_numbers, plan_of, tasks_of
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule, new_schedule
from dofp_opt.heuristics.shared.warm_up import tiny_problem
from dofp_opt.model import Plan, State, Task
from dofp_opt.model.parts import all_parts, owner_of


@entry
def _fit_windows(problem: Problem, schedule: Schedule, sps: Sps, windows: Array) -> bool:
    reset_sps(problem, sps)
    for index in range(1, len(problem.orders)):
        add_order(problem, sps, index, windows[index].fresh_from, windows[index].due)
    return fits(problem, schedule, sps)


@entry
def _complete(problem: Problem, trips: TripSequence, sps: Sps, schedule: Schedule) -> bool:
    totals = schedule.totals[0]
    if not complete(problem, trips, sps, schedule):
        return False
    return (totals.spoilage == 0 or refit_fresh(problem, sps, schedule)) and totals.excess == 0


def fit_preparation(
    state: State,
    departures: Mapping[str, int],
    look_ahead: bool = True,
    deliveries: Mapping[str, int] | None = None,
    by_routing: bool = False,
) -> tuple[Task, ...] | None:
    """SPS's tasks for each order's departure, or None. With `deliveries`, shelf lives count."""
    problem = encode(state)
    prepared = (part for part in all_parts(state.orders) if not part.open_stages)
    if problem is None or any(part.ready_at > departures[owner_of(part)] for part in prepared):
        return None
    schedule = new_schedule(problem)
    sps = new_sps(problem, look_ahead)
    windows = sps.windows.copy()
    for index, order in enumerate(state.orders, start=1):
        windows["due"][index] = departures[order.id] - state.time
        if deliveries:
            fresh_from = deliveries[order.id] - problem.orders["shelf_life"][index] - state.time
            windows["fresh_from"][index] = max(0, fresh_from)
    tasks = np.arange(1, len(problem.tasks))
    if by_routing:
        from dofp_opt.heuristics.paper.sps_vrptw import route_preparation

        fitted = route_preparation(problem, tasks, windows, schedule.tasks)
    else:
        fitted = _fit_windows(problem, schedule, sps, windows)
    return tasks_of(state, schedule, tasks) if fitted else None


def complete_trips(
    state: State, trips: Sequence[Sequence[str]], look_ahead: bool = True, stepwise: bool = False
) -> Plan | None:
    """What TAS, SPS and the timing make of a sequence of trips; None if it is unlawful."""
    problem = encode(state)
    if problem is None:
        return None
    numbers = order_numbers(state)
    sequence = new_trips(problem, [[numbers[order] for order in trip] for trip in trips])
    schedule = new_schedule(problem)
    if not _complete(problem, sequence, new_sps(problem, look_ahead, stepwise), schedule):
        return None
    return plan_of(state, problem, schedule, sequence.visits)


@cache
def compile_fifo() -> None:
    """Calls the one entry that FIFO needs."""
    _begun(tiny_problem()[1])


@cache
def compile_once() -> None:
    """Calls every entry of the paper's methods."""
    state, problem = tiny_problem()
    fit_preparation(state, {"o": 0})
    complete_trips(state, [["o"]])
    search = _begun(problem)
    lns.iterate(problem, search, 1, 1)
    lns.describe_best(problem, search.best, search.features)


def _begun(problem: Problem) -> lns.Lns:
    search = lns.new_lns(problem, new_trips(problem), new_schedule(problem), Settings(), False)
    lns.begin(problem, search, np.array([1], np.int64))
    return search
