"""The heuristics by name: each one's start, its limits and its result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import inf

import numpy as np

from dofp_opt.heuristics import lns
from dofp_opt.heuristics.appending import appended_plan
from dofp_opt.heuristics.pacing import ENDLESS, Pace
from dofp_opt.heuristics.plans import Start, board, plan_of, start_from
from dofp_opt.heuristics.plus import annealing
from dofp_opt.heuristics.problem import Problem, encode
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.settings import Network, Outcome, Settings
from dofp_opt.heuristics.trips import new_trips
from dofp_opt.model import Costs, Matrix, Order, Plan, State, Vehicle

# Default efforts: of one state, of one decision in a day, and of a repair in either.
STATE_ITERATIONS = 20_000
LIVE_ITERATIONS = 300
_STATE_REPAIR, _LIVE_REPAIR = 20_000, 1_000
# From this many orders on, a search can be stopped within a step, such as its first insertion.
MANY_ORDERS = 200
# The least time between two reports. Building and checking a plan takes a tenth of it or so.
_REPORT_SECONDS, _REPORT_SECONDS_AN_ORDER = 0.1, 2e-4

OnPlan = Callable[[Plan], None]


def run(state: State, method: str, settings: Settings, on_plan: OnPlan | None = None) -> Outcome:
    """The best plan that the method finds within the settings' limits.

    `ddf-plus` calls `on_plan` now and then with its best so far, perhaps from another thread.
    """
    if not state.orders:
        return Outcome(Plan())
    pace = _pace(method, len(state.orders), settings)
    problem = encode(state)
    if problem is None:
        return Outcome(None)

    def search() -> Outcome:
        if method == "ddf-plus":
            outcome = _run_plus(state, problem, settings, pace, on_plan)
        else:
            outcome = _run_lns(state, problem, method, settings, pace)
        if outcome.plan is None and _cut_short(state, pace):
            return replace(outcome, plan=appended_plan(state, problem))
        return outcome

    outcome = pace.watch(search, problem.stop) if len(state.orders) >= MANY_ORDERS else search()
    return replace(outcome, interrupted=pace.interrupted)


@cache
def compile_once(method: str) -> None:
    """Loads the method's kernels, or compiles them, so that no time limit pays for that."""
    state = State(
        costs=Costs(travel=1),
        travel=Matrix([[0, 1], [1, 0]]),
        vehicles=(Vehicle(id="v"),),
        orders=(Order(id="o", location=1),),
    )
    # The others turn to ddf-plus for repairs.
    for name in {method, "ddf-plus"}:
        run(state, name, Settings(iterations=1, live=True, network=Network.zero()))
    if problem := encode(state):
        appended_plan(state, problem)


def _pace(method: str, orders: int, settings: Settings) -> Pace:
    limits = (settings.iterations, settings.seconds, settings.patience)
    if limits != (None, None, None):
        return Pace(*limits)
    if not settings.live:
        return Pace(STATE_ITERATIONS, None, None)
    if method != "ddf-plus":
        return Pace(LIVE_ITERATIONS, None, None)
    # An iteration takes time in proportion to the open orders, so large states get fewer.
    return Pace(min(100 * orders, 800, max(150, 60_000 // orders)), None, None)


def _cut_short(state: State, pace: Pace) -> bool:
    return len(state.orders) >= MANY_ORDERS and pace.spent() >= 1


def _cheaper_appended(
    state: State, problem: Problem, settings: Settings, pace: Pace, best: Schedule
) -> Plan | None:
    """A large search that is cut short may not yet have beaten the plan that takes one pass."""
    if settings.live or settings.network or not _cut_short(state, pace):
        return None  # the first two do not go by cost alone
    return appended_plan(state, problem, ceiling=best.totals[0]["cost"])


def _run_lns(
    state: State, problem: Problem, method: str, settings: Settings, pace: Pace
) -> Outcome:
    start = start_from(state, problem)
    trips = new_trips(problem, [trip.orders for trip in start.rounds])
    if method == "integrated":
        trips.sequence[:] = _preparation_sequence(problem, start)
    search = lns.new_search(problem, trips, start.schedule, settings, method == "integrated")
    progress = search.progress[0]
    if not lns.begin(problem, search, start.arrivals):
        return Outcome(appended_plan(state, problem, search.schedule))
    routed = rescued = 0
    with pace.interruptible():
        for until in () if method == "fifo" else pace.stretches():
            lns.iterate(problem, search, until, pace.patience)
            while progress["needs_routing"] and pace.spent() < 1:
                routed += 1
                rescued += _rescue(problem, search)
                lns.iterate(problem, search, until, pace.patience)
            if progress["iteration"] < until or (progress["best_excess"] and pace.spent() > 0.5):
                break

    outcome = Outcome(None, int(progress["candidates"]), routed, rescued)
    best, slots = search.best, search.best_trips.slots
    if progress["best_excess"]:
        # The lawful plans may all need a vehicle or a sequence that TAS and SPS never choose.
        annealer = _repair(state, problem, settings, pace)
        if annealer.control[0]["best_excess"]:
            return outcome
        return replace(outcome, plan=plan_of(state, problem, annealer.best))
    if settings.network is not None:
        lns.describe_best(problem, best, search.features)
        outcome = replace(outcome, features=search.features)
    plan = _cheaper_appended(state, problem, settings, pace, best)
    return replace(outcome, plan=plan or plan_of(state, problem, best, slots))


def _preparation_sequence(problem: Problem, start: Start) -> list[int]:
    """The standing orders by their first start, then the new ones."""
    prepared = problem.orders["last_task"] > 0
    firsts, starts = problem.orders["first_task"], start.schedule.jobs["start"]
    standing = [index for trip in start.rounds for index in trip.orders if prepared[index]]
    standing.sort(key=lambda index: starts[firsts[index]])
    return standing + start.arrivals[prepared[start.arrivals]].tolist()


def _rescue(problem: Problem, search: lns.Search) -> bool:
    from dofp_opt.heuristics.routing import route_preparation

    search.progress["needs_routing"] = False
    if not route_preparation(problem, search.fit.windows, search.schedule.jobs):
        return False
    return lns.consider_routed(problem, search, np.arange(1, len(problem.tasks)))


def _begin_annealing(
    state: State, problem: Problem, settings: Settings
) -> tuple[annealing.Annealer, bool]:
    """Also whether every order was inserted before the search was stopped."""
    start = start_from(state, problem)
    board(start.schedule, start.rounds)
    annealer = annealing.new_annealer(problem, start.schedule, settings)
    return annealer, annealing.begin(problem, annealer, start.arrivals)


def _repair(state: State, problem: Problem, settings: Settings, pace: Pace) -> annealing.Annealer:
    """Anneals up to the first lawful plan, and no further."""
    annealer, _ = _begin_annealing(state, problem, settings)
    control, most = annealer.control[0], _LIVE_REPAIR if settings.live else _STATE_REPAIR
    while control["best_excess"] and control["iteration"] < most and pace.spent() < 1:
        until = int(control["iteration"]) + 10
        annealing.iterate(problem, annealer, until, ENDLESS, most // 4, 0.0)
        if control["iteration"] < until:
            break
    return annealer


def _run_plus(
    state: State, problem: Problem, settings: Settings, pace: Pace, on_plan: OnPlan | None
) -> Outcome:
    annealer, inserted = _begin_annealing(state, problem, settings)
    if not inserted:
        return Outcome(appended_plan(state, problem, annealer.trial))
    orders, control = len(state.orders), annealer.control[0]
    reported, next_report = control["best_score"] if state.standing else inf, _REPORT_SECONDS
    # A small state is better cooled many times than once slowly. The cycles fill the limit.
    cycle = max(1, min(pace.iterations, pace.patience, 100 * orders**2))
    cycle = max(cycle, pace.iterations // max(1, pace.iterations // cycle))
    with pace.interruptible():
        for until in pace.stretches():
            improved = not control["best_excess"] and control["best_score"] < reported
            if on_plan and improved and pace.elapsed >= next_report:
                on_plan(plan_of(state, problem, annealer.best))
                reported = control["best_score"]
                next_report = pace.elapsed + _REPORT_SECONDS + _REPORT_SECONDS_AN_ORDER * orders
            by_clock = pace.iterations == ENDLESS and control["iteration"] < cycle
            spent = pace.spent() if by_clock else 0.0
            annealing.iterate(problem, annealer, until, pace.patience, cycle, spent)
            if control["iteration"] < until:
                break
    outcome = Outcome(None, int(control["candidates"]))
    if control["best_excess"]:
        return outcome
    if annealer.guide[0]["live"]:
        annealing.hold_best(problem, annealer)
    plan = _cheaper_appended(state, problem, settings, pace, annealer.best)
    return replace(outcome, plan=plan or plan_of(state, problem, annealer.best))
