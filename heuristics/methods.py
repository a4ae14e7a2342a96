"""The heuristics by name: each one's start, its limits and its result."""

from dataclasses import replace
from functools import cache

import numpy as np

from dofp_opt.heuristics import lns
from dofp_opt.heuristics.pacing import ENDLESS, Pace
from dofp_opt.heuristics.plans import Start, board, plan_of, start_from
from dofp_opt.heuristics.plus import annealing
from dofp_opt.heuristics.problem import Problem, encode
from dofp_opt.heuristics.settings import Network, Outcome, Settings
from dofp_opt.heuristics.trips import new_trips
from dofp_opt.model import Costs, Matrix, Order, Plan, State, Vehicle

# Default efforts: of one state, of one decision in a day, and of a repair in either.
STATE_ITERATIONS = 20_000
LIVE_ITERATIONS = 300
_STATE_REPAIR, _LIVE_REPAIR = 20_000, 1_000


def run(state: State, method: str, settings: Settings) -> Outcome:
    """The best plan that the method finds within the settings' limits."""
    if not state.orders:
        return Outcome(Plan())
    problem = encode(state)
    if problem is None:
        return Outcome(None)
    if method == "ddf-plus":
        return _run_plus(state, problem, settings)
    return _run_lns(state, problem, method, settings)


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


def _pace(settings: Settings, live_iterations: int) -> Pace:
    limits = (settings.iterations, settings.seconds, settings.patience)
    if limits != (None, None, None):
        return Pace(*limits)
    return Pace(live_iterations if settings.live else STATE_ITERATIONS, None, None)


def _run_lns(state: State, problem: Problem, method: str, settings: Settings) -> Outcome:
    pace, start = _pace(settings, LIVE_ITERATIONS), start_from(state, problem)
    trips = new_trips(problem, [trip.orders for trip in start.rounds])
    if method == "integrated":
        trips.sequence[:] = _preparation_sequence(problem, start)
    search = lns.new_search(problem, trips, start.schedule, settings, method == "integrated")
    progress = search.progress[0]
    lns.begin(problem, search, start.arrivals)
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

    outcome = Outcome(None, int(progress["candidates"]), routed, rescued, None, pace.interrupted)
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
    return replace(outcome, plan=plan_of(state, problem, best, slots))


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


def _begin_annealing(state: State, problem: Problem, settings: Settings) -> annealing.Annealer:
    start = start_from(state, problem)
    board(start.schedule, start.rounds)
    annealer = annealing.new_annealer(problem, start.schedule, settings)
    annealing.begin(problem, annealer, start.arrivals)
    return annealer


def _repair(state: State, problem: Problem, settings: Settings, pace: Pace) -> annealing.Annealer:
    """Anneals up to the first lawful plan, and no further."""
    annealer = _begin_annealing(state, problem, settings)
    control, most = annealer.control[0], _LIVE_REPAIR if settings.live else _STATE_REPAIR
    while control["best_excess"] and control["iteration"] < most and pace.spent() < 1:
        annealing.iterate(
            problem, annealer, int(control["iteration"]) + 10, ENDLESS, most // 4, 0.0
        )
    return annealer


def _run_plus(state: State, problem: Problem, settings: Settings) -> Outcome:
    orders = len(state.orders)
    # An iteration takes time in proportion to the open orders, so large states get fewer.
    pace = _pace(settings, min(100 * orders, 800, max(150, 60_000 // orders)))
    annealer = _begin_annealing(state, problem, settings)
    control = annealer.control[0]
    # A small state is better cooled many times than once slowly. The cycles fill the limit.
    cycle = max(1, min(pace.iterations, pace.patience, 100 * orders**2))
    cycle = max(cycle, pace.iterations // max(1, pace.iterations // cycle))
    with pace.interruptible():
        for until in pace.stretches():
            by_clock = pace.iterations == ENDLESS and control["iteration"] < cycle
            spent = pace.spent() if by_clock else 0.0
            annealing.iterate(problem, annealer, until, pace.patience, cycle, spent)
            if control["iteration"] < until:
                break
    outcome = Outcome(None, int(control["candidates"]), interrupted=pace.interrupted)
    if control["best_excess"]:
        return outcome
    if annealer.guide[0]["live"]:
        annealing.hold_best(problem, annealer)
    return replace(outcome, plan=plan_of(state, problem, annealer.best))
