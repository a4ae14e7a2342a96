"""Runs `ddf-plus` on one state: the Python around the compiled loop in `annealing`."""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import NamedTuple

from dofp_opt.compiling import Array
from dofp_opt.heuristics.plus import annealing
from dofp_opt.heuristics.plus.annealing import Annealer
from dofp_opt.heuristics.plus.anticipation import hold_trips
from dofp_opt.heuristics.plus.outlook import new_future, with_margins
from dofp_opt.heuristics.plus.tuning import LIVE, ROUTING, Tuning, tuning_for
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.appending import appended_plan
from dofp_opt.heuristics.shared.plans import add_standing_trips, plan_of, start_from
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.heuristics.shared.warm_up import tiny_problem
from dofp_opt.model import Plan, State
from dofp_opt.model.limits import NEVER

# The most iterations of a repair: of one state, and in a day.
_STATE_REPAIR = 20_000
_LIVE_REPAIR = 1_000
_REPAIR_CYCLES = 4  # of cooling, in those
_REPAIR_STEP = 10  # iterations between two looks at whether the plan is lawful
# The default iterations of a decision in a day.
_LIVE_AN_ORDER = 100
_LIVE_FEWEST = 150
_LIVE_MOST = 800
_LIVE_WORK = 60_000  # iterations times open orders, as each takes longer with more of those
# A decision with no lawful plan after this share of its time leaves the rest to turn orders down.
_HOPE = 0.4
# The least time between two reports. Building and checking a plan takes a tenth of it or so.
_REPORT_SECONDS = 0.1
_REPORT_SECONDS_AN_ORDER = 2e-4


class Found(NamedTuple):
    """The best schedule, which may have an excess. If it is not whole, a halt left orders out."""

    schedule: Schedule
    candidates: int
    is_whole: bool = True


def search(
    state: State,
    problem: Problem,
    settings: Settings,
    stopping: StoppingRule,
    report: Callable[[Plan], None] | None,
) -> Found:
    """Calls `report` now and then with the best plan so far."""
    future = new_future(state, problem, settings)
    if not settings.live:
        annealer = _anneal(state, problem, future, settings, stopping, report)
        return _found(annealer)

    # Margins before the hard limits are kept if they can be.
    for tried in filter(None, (with_margins(problem, future), problem)):
        annealer = _anneal(state, tried, future, settings, stopping, None)
        if annealer.progress[0]["best_excess"] == 0:
            hold_trips(tried, annealer.best, future)
            break
    return _found(annealer)


def repair(
    state: State, problem: Problem, settings: Settings, stopping: StoppingRule
) -> Schedule | None:
    """Anneals up to the first lawful plan, and no further."""
    tuning = LIVE if settings.live else ROUTING
    annealer = _begin(state, problem, new_future(state, problem, settings), settings, tuning)
    progress = annealer.progress[0]
    most = _LIVE_REPAIR if settings.live else _STATE_REPAIR
    while progress["best_excess"] and progress["iteration"] < most and stopping.spent() < 1:
        until = int(progress["iteration"]) + _REPAIR_STEP
        annealing.iterate(problem, annealer, until, NEVER, most // _REPAIR_CYCLES, 0.0)
        if progress["iteration"] < until:
            break
    return None if progress["best_excess"] else annealer.best


@cache
def compile_once() -> None:
    state, problem = tiny_problem()
    search(state, problem, Settings(live=True), StoppingRule(1, None, None), None)
    appended_plan(state, problem)


def new_orders(state: State) -> int:
    """How many the standing plan lacks."""
    planned = {stop.order for trip in (state.standing or Plan()).trips for stop in trip.stops}
    return sum(order.id not in planned for order in state.orders)


def live_iterations(orders: int) -> int:
    """The default effort of a decision in a day."""
    return min(_LIVE_AN_ORDER * orders, _LIVE_MOST, max(_LIVE_FEWEST, _LIVE_WORK // orders))


def _found(annealer: Annealer) -> Found:
    candidates = int(annealer.progress[0]["candidates"])
    return Found(annealer.best, candidates) if candidates else Found(annealer.candidate, 0, False)


def _begin(
    state: State, problem: Problem, future: Array, settings: Settings, tuning: Tuning
) -> Annealer:
    """An annealer with the new orders inserted. After a halt, it has no candidates."""
    start = start_from(state, problem)
    add_standing_trips(start.schedule, start.trips)
    annealer = annealing.new_annealer(problem, start.schedule, future, settings.seed, tuning)
    annealing.begin(problem, annealer, start.new_orders)
    return annealer


def _anneal(
    state: State,
    problem: Problem,
    future: Array,
    settings: Settings,
    stopping: StoppingRule,
    report: Callable[[Plan], None] | None,
) -> Annealer:
    most = stopping.iterations
    tuning = tuning_for(state, settings, stopping)
    annealer = _begin(state, problem, future, settings, tuning)
    orders = len(state.orders)
    progress = annealer.progress[0]
    reported = progress["best_score"] if state.standing else inf
    next_report = _REPORT_SECONDS
    # A small state is better cooled many times than once slowly. The cycles fill the limit.
    cycle = max(1, min(most, stopping.patience, tuning.cycle * orders**2))
    cycle = max(cycle, most // max(1, most // cycle))
    with stopping.interruptible():
        for until in stopping.checkpoints(most) if progress["candidates"] else ():
            improved = not progress["best_excess"] and progress["best_score"] < reported
            if report and improved and stopping.elapsed >= next_report:
                report(plan_of(state, problem, annealer.best))
                reported = progress["best_score"]
                next_report = stopping.elapsed + _REPORT_SECONDS + _REPORT_SECONDS_AN_ORDER * orders
            by_clock = most == NEVER and progress["iteration"] < cycle
            spent = stopping.spent() if by_clock else 0.0
            annealing.iterate(problem, annealer, until, stopping.patience, cycle, spent)
            is_hopeless = settings.live and progress["best_excess"] and stopping.spent() > _HOPE
            if progress["iteration"] < until or is_hopeless:
                break
    return annealer
