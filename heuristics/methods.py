"""The heuristics by name."""

from functools import cache

import numpy as np

from dofp_opt.heuristics import lns
from dofp_opt.heuristics.pacing import Pace
from dofp_opt.heuristics.plans import Start, board, plan_of, start_from
from dofp_opt.heuristics.problem import Problem, encode
from dofp_opt.heuristics.settings import Outcome, Settings
from dofp_opt.heuristics.trips import new_trips
from dofp_opt.model import Costs, Matrix, Order, Plan, State, Vehicle

LIVE_ITERATIONS = 300
STATE_ITERATIONS = 20_000


def run(state: State, method: str, settings: Settings) -> Outcome:
    """The best plan that the method finds within the settings' limits."""
    if not state.orders:
        return Outcome(Plan())
    problem = encode(state)
    if problem is None:
        return Outcome(None)
    if method == "ddf-plus":
        return _run_plus(state, problem, settings)
    return _run_lns(state, problem, start_from(state, problem), method, settings)


def _pace(settings: Settings, default: int) -> Pace:
    limits = (settings.iterations, settings.seconds, settings.patience)
    return Pace(default, None, None) if limits == (None, None, None) else Pace(*limits)


def _run_lns(
    state: State, problem: Problem, start: Start, method: str, settings: Settings
) -> Outcome:
    pace = _pace(settings, LIVE_ITERATIONS if settings.live else STATE_ITERATIONS)
    trips = new_trips(problem, [trip.orders for trip in start.rounds])
    trips.sequence[:] = _preparation_sequence(problem, start)
    search = lns.new_search(problem, trips, start.schedule, settings, method == "integrated")
    progress = search.progress[0]
    lns.begin(problem, search, start.arrivals)
    routed = rescued = 0
    for until in () if method == "fifo" else pace.stretches():
        lns.iterate(problem, search, until, pace.patience)
        while progress["needs_routing"] and pace.spent() < 1:
            progress["needs_routing"] = False
            routed += 1
            rescued += _rescue(problem, search)
            lns.iterate(problem, search, until, pace.patience)
        if progress["iteration"] < until:
            break
    plan = features = None
    if not progress["best_excess"]:
        plan = plan_of(state, problem, search.best, search.best_trips.slots)
        if settings.network is not None:
            features = search.features
            lns.describe_best(problem, search.best, features)
    return Outcome(plan, int(progress["candidates"]), routed, rescued, features)


def _run_plus(state: State, problem: Problem, settings: Settings) -> Outcome:
    from dofp_opt.heuristics.plus import annealing

    orders = len(state.orders)
    pace = _pace(settings, min(1500, 100 * orders) if settings.live else STATE_ITERATIONS)
    start = start_from(state, problem)
    board(start.schedule, start.rounds)
    annealer = annealing.new_annealer(problem, start.schedule, settings)
    control = annealer.control[0]
    annealing.begin(problem, annealer, start.arrivals)
    cycle = max(1, min(pace.iterations, pace.patience, 200 * orders**2))
    cycle = max(1, pace.iterations // max(1, pace.iterations // cycle))
    for until in pace.stretches():
        annealing.iterate(
            problem,
            annealer,
            until,
            pace.patience,
            cycle,
            pace.spent() if control["iteration"] < cycle else 0.0,
        )
        if control["iteration"] < until:
            break
    if control["best_excess"]:
        return Outcome(None, int(control["candidates"]))
    if annealer.guide[0]["live"]:
        annealing.hold_best(problem, annealer)
    return Outcome(plan_of(state, problem, annealer.best), int(control["candidates"]))


def _preparation_sequence(problem: Problem, start: Start) -> list[int]:
    """The standing orders by their first start, then the new ones."""
    firsts = problem.orders["first_task"]
    standing = np.array([index for trip in start.rounds for index in trip.orders], np.int64)
    standing = standing[
        np.argsort(start.schedule.jobs["start"].take(firsts[standing], mode="clip"))
    ]
    sequence = np.append(standing, start.arrivals)
    return sequence[problem.orders["last_task"][sequence] > 0].tolist()


def _rescue(problem: Problem, search: lns.Search) -> bool:
    from dofp_opt.heuristics.routing import route_preparation

    if not route_preparation(problem, search.fit.windows, search.schedule.jobs):
        return False
    return lns.consider_routed(problem, search, np.arange(1, len(problem.tasks)))


@cache
def compile_once(method: str) -> None:
    """Loads the method's kernels, or compiles them, so that no time limit pays for that."""
    state = State(
        costs=Costs(travel=1),
        travel=Matrix([[0, 1], [1, 0]]),
        vehicles=(Vehicle(id="v"),),
        orders=(Order(id="o", location=1),),
    )
    run(state, method, Settings(iterations=1))
