"""The paper's Algorithm 1: an LNS over sequences of trips, judged by cost plus value."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, layout
from dofp_opt.heuristics import operators
from dofp_opt.heuristics.dice import below, new_dice, uniform
from dofp_opt.heuristics.fifo import append_orders
from dofp_opt.heuristics.integrated import SEQUENCE, change_sequence, complete_integrated
from dofp_opt.heuristics.operators import apply_operator, new_tour_table
from dofp_opt.heuristics.problem import NEVER, Problem
from dofp_opt.heuristics.schedule import Schedule, copy_schedule, new_schedule, queue_by_start
from dofp_opt.heuristics.settings import FEATURES, Network, Settings
from dofp_opt.heuristics.sps import Fit, new_fit
from dofp_opt.heuristics.tas import complete, refit_fresh
from dofp_opt.heuristics.timing import settle
from dofp_opt.heuristics.trips import Trips, copy_trips, new_trips, same_trips
from dofp_opt.heuristics.value import describe, evaluate

# The chance of one more operator on the same candidate, to cross a ridge of worse plans.
ANOTHER_OPERATOR = 0.3
# OR-Tools takes as long as hundreds of candidates, so it gets at most one in this many.
ROUTING_INTERVAL = 100

PROGRESS = layout(
    "iteration improved_at candidates next_routing "
    "current_excess best_excess current_driven best_driven",
    "current_score best_score",
    "integrated valued needs_routing",
)


class Search(NamedTuple):
    current: Trips
    candidate: Trips
    best_trips: Trips
    schedule: Schedule
    best: Schedule
    fit: Fit
    network: Network
    features: Array
    units: Array
    operators: Array
    tour_table: Array
    dice: Array
    progress: Array


def new_search(
    problem: Problem, trips: Trips, schedule: Schedule, settings: Settings, integrated: bool
) -> Search:
    network = settings.network or Network.zero()
    progress = np.zeros(1, PROGRESS)
    progress["integrated"] = integrated
    # Once no order can come, there is no cost to come either.
    progress["valued"] = settings.network is not None and problem.cutoff > 0
    progress["current_excess"] = progress["best_excess"] = NEVER
    return Search(
        current=new_trips(problem),
        candidate=trips,
        best_trips=new_trips(problem),
        schedule=schedule,
        best=new_schedule(problem),
        fit=new_fit(problem, settings.look_ahead),
        network=network,
        features=np.zeros(len(FEATURES)),
        units=np.zeros(len(network.bias)),
        operators=_operators(problem, settings, integrated),
        tour_table=new_tour_table(),
        dice=new_dice(settings.seed, problem.time),
        progress=progress,
    )


def _operators(problem: Problem, settings: Settings, integrated: bool) -> Array:
    """Those that serve the state's costs and constraints."""
    chosen = list(operators.BASE)
    drives = problem.travel_weight > 0 or problem.emits
    if drives and settings.travel_operators:
        chosen += operators.TRAVEL
    if not drives or problem.waits or (problem.orders["deadline"][1:] < NEVER).any():
        chosen += operators.WINDOWS
    if integrated and len(problem.tasks) > 1:
        chosen += SEQUENCE
    return np.array(chosen)


@inlined
def _score(problem: Problem, search: Search) -> float:
    score = search.schedule.totals[0].cost
    if search.progress[0].valued:
        describe(problem, search.schedule, search.features)
        score += len(problem.vehicles) * evaluate(search.network, search.features, search.units)
    return score


@kernel
def _consider(problem: Problem, search: Search, excess: int) -> None:
    """Less excess comes first, so a start that breaks hard constraints is repaired.

    Of two plans that score the same, the one that drives less wins. Where only windows cost
    anything, most plans tie at 0, and a search that drifts among them wastes the fleet.
    """
    progress = search.progress[0]
    if excess > progress.current_excess:
        return
    driven = 0
    for route in search.schedule.routes:
        driven += route.driven
    merit = (excess, _score(problem, search), driven)
    if merit <= (progress.current_excess, progress.current_score, progress.current_driven):
        progress.current_excess, progress.current_score, progress.current_driven = merit
        copy_trips(search.candidate, search.current)
    if merit < (progress.best_excess, progress.best_score, progress.best_driven):
        progress.best_excess, progress.best_score, progress.best_driven = merit
        progress.improved_at = progress.iteration
        copy_trips(search.candidate, search.best_trips)
        copy_schedule(search.schedule, search.best)


@inlined
def _judge(problem: Problem, search: Search) -> None:
    progress, schedule = search.progress[0], search.schedule
    totals = schedule.totals[0]
    progress.candidates += 1
    if progress.integrated:
        if complete_integrated(problem, search.candidate, schedule):
            _consider(problem, search, totals.excess)
    elif complete(problem, search.candidate, search.fit, schedule):
        _consider(problem, search, totals.excess)
        only_spoils = totals.stale > 0 and totals.excess == totals.stale
        if only_spoils and (progress.best_excess or _score(problem, search) < progress.best_score):
            if refit_fresh(problem, search.fit, schedule):
                _consider(problem, search, totals.excess)
            elif progress.iteration >= progress.next_routing:
                progress.next_routing = progress.iteration + ROUTING_INTERVAL
                progress.needs_routing = True


@entry
def begin(problem: Problem, search: Search, arrivals: Array) -> bool:
    """Extends the standing plan by FIFO. That is the first best plan. False if it was stopped."""
    append_orders(problem, search.candidate, search.schedule, arrivals)
    if problem.stop[0]:
        return False
    _consider(problem, search, search.schedule.totals[0].excess)
    # The search goes on from what it makes of these trips itself, which may be worse.
    search.progress[0].current_excess = NEVER
    return True


@entry
def iterate(problem: Problem, search: Search, until: int, patience: int) -> None:
    """Runs up to an iteration, but returns early when a candidate needs OR-Tools."""
    progress, dice = search.progress[0], search.dice
    while progress.iteration < min(until, progress.improved_at + patience) and not problem.stop[0]:
        copy_trips(search.current, search.candidate)
        changing = progress.iteration > 0
        while changing:
            operator = search.operators[below(dice, len(search.operators))]
            if operator < 0:
                change_sequence(problem, search.candidate, operator, dice)
            else:
                apply_operator(problem, search.candidate, operator, dice, search.tour_table)
            changing = uniform(dice) < ANOTHER_OPERATOR
        progress.iteration += 1
        if progress.iteration == 1 or not same_trips(search.current, search.candidate):
            _judge(problem, search)
            if progress.needs_routing:
                return


@entry
def consider_routed(problem: Problem, search: Search, tasks: Array) -> bool:
    """Judges the waiting candidate with the preparation that OR-Tools found. True if lawful."""
    queue_by_start(search.schedule, tasks, len(tasks))
    settle(problem, search.schedule)
    _consider(problem, search, search.schedule.totals[0].excess)
    return search.schedule.totals[0].excess == 0


@entry
def describe_best(problem: Problem, best: Schedule, features: Array) -> None:
    describe(problem, best, features)
