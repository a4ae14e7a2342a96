"""Large neighborhood search (LNS) for the master problem: the paper's Algorithm 1.

Each iteration changes the current sequence of trips at random. TAS and SPS complete this candidate
to a schedule, whose score is its cost plus, with a value function, the cost still to come. A
candidate that is no worse becomes the current one. `methods` calls `begin`, and then `iterate`.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, record
from dofp_opt.heuristics.paper import operators
from dofp_opt.heuristics.paper.fifo import append_orders
from dofp_opt.heuristics.paper.integrated import SEQUENCE, change_sequence, complete_integrated
from dofp_opt.heuristics.paper.operators import apply_operator, new_tour_table
from dofp_opt.heuristics.paper.sps import Sps, awaits_answer, new_sps
from dofp_opt.heuristics.paper.tas import complete, refit_fresh
from dofp_opt.heuristics.paper.trips import TripSequence, copy_trips, new_trips, same_trips
from dofp_opt.heuristics.paper.vfa import describe, predict
from dofp_opt.heuristics.settings import FEATURES, Network, Settings
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import new_rng, randrange, uniform
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    copy_schedule,
    new_schedule,
)
from dofp_opt.model.limits import NEVER

# The chance of one more operator on the same candidate, to cross a ridge of worse plans.
ANOTHER_OPERATOR = 0.3

PROGRESS = record(
    iteration=int,  # how many are done
    improved_at=int,  # the iteration that found the best plan
    candidates=int,  # how many were completed
    current_excess=int,  # plans are compared by excess,
    current_score=float,  # then by score,
    current_driven=int,  # and then by driving time
    best_excess=int,  # the same three, of the best plan
    best_score=float,
    best_driven=int,
    integrated=bool,  # the search chooses the preparation too, in place of SPS
    valued=bool,  # the score includes the value function
    as_published=bool,  # plans are compared by their scores alone, and must be lawful
    resumes=bool,  # OR-Tools has answered the question at which TAS stopped
)


class Lns(NamedTuple):
    """All that a search keeps between iterations, and its working space."""

    current: TripSequence
    candidate: TripSequence
    best_trips: TripSequence
    schedule: Schedule  # the candidate, completed
    best: Schedule  # `best_trips`, completed
    sps: Sps
    network: Network
    features: Array  # (features,): the network's input
    activations: Array  # (hidden units,): its hidden layer
    operators: Array  # (operators in use,): their numbers
    tour_table: Array  # (2 ** LONGEST_TOUR, LONGEST_TOUR): see operators.py
    rng: Array  # (1,)
    progress: Array  # (1,) of PROGRESS


def new_lns(
    problem: Problem, trips: TripSequence, schedule: Schedule, settings: Settings, integrated: bool
) -> Lns:
    """A search from the standing plan's trips, and a schedule with its queues."""
    network = settings.network or Network.zero()
    progress = np.zeros(1, PROGRESS)
    progress["integrated"] = integrated
    progress["as_published"] = settings.as_published
    # Once no order can come, there is no cost to come either.
    progress["valued"] = settings.network is not None and problem.cutoff > 0
    progress["current_excess"] = progress["best_excess"] = NEVER
    return Lns(
        current=new_trips(problem),
        candidate=trips,
        best_trips=new_trips(problem),
        schedule=schedule,
        best=new_schedule(problem),
        sps=new_sps(problem, settings.look_ahead, by_routing=settings.sps == "or-tools"),
        network=network,
        features=np.zeros(len(FEATURES)),
        activations=np.zeros(len(network.bias)),
        operators=_operators(problem, settings, integrated),
        tour_table=new_tour_table(),
        rng=new_rng(settings.seed, problem.time),
        progress=progress,
    )


def _operators(problem: Problem, settings: Settings, integrated: bool) -> Array:
    """The operators that serve the state's costs and constraints."""
    chosen = list(operators.BASE)
    drives = problem.travel_weight > 0 or problem.emits
    if drives and settings.travel_operators:
        chosen += operators.TRAVEL
    if not drives or problem.waits or (problem.orders["deadline"][1:] < NEVER).any():
        chosen += operators.WINDOWS
    if problem.optional:
        chosen += operators.OPTIONAL
    if integrated and problem.orders["last_task"].any():
        chosen += SEQUENCE
    return np.array(chosen)


@inlined
def _score(problem: Problem, search: Lns) -> float:
    score = search.schedule.totals[0].cost
    if search.progress[0].valued:
        describe(problem, search.schedule, search.features)
        a_vehicle = predict(search.network, search.features, search.activations)
        score += len(problem.vehicles) * a_vehicle
    return score


@kernel
def _consider(problem: Problem, search: Lns, excess: int) -> None:
    """Keeps the completed candidate as the current plan, or as the best too, if it is good enough.

    Less excess comes first, so a start that breaks hard constraints is repaired. Of two plans
    that score the same, the one that drives less wins. Where only windows cost anything, most
    plans tie at 0, and a search that drifts among them wastes the fleet. Both rules are ours.
    """
    progress = search.progress[0]
    if excess > progress.current_excess:
        return
    if progress.as_published and excess and progress.iteration:
        return
    driven = 0
    if not progress.as_published:
        for route in search.schedule.routes:
            driven += route.driven
    key = (excess, _score(problem, search), driven)
    if key <= (progress.current_excess, progress.current_score, progress.current_driven):
        progress.current_excess, progress.current_score, progress.current_driven = key
        copy_trips(search.candidate, search.current)
    if key < (progress.best_excess, progress.best_score, progress.best_driven):
        progress.best_excess, progress.best_score, progress.best_driven = key
        progress.improved_at = progress.iteration
        copy_trips(search.candidate, search.best_trips)
        copy_schedule(search.schedule, search.best)


@inlined
def _judge(problem: Problem, search: Lns) -> None:
    """Completes and considers the candidate. One that spoils, but could win, is prepared anew."""
    progress = search.progress[0]
    schedule = search.schedule
    totals = schedule.totals[0]
    if search.sps.progress[0].answered == 0:  # or else it is an old one, with one more answer
        progress.candidates += 1
    if progress.integrated:
        if complete_integrated(problem, search.candidate, schedule):
            _consider(problem, search, totals.excess)
    elif complete(problem, search.candidate, search.sps, schedule):
        _consider(problem, search, totals.excess)
        only_spoils = totals.spoilage > 0 and totals.excess == totals.spoilage
        if not only_spoils or search.sps.progress[0].by_routing:
            return
        could_win = progress.best_excess > 0 or _score(problem, search) < progress.best_score
        if could_win and refit_fresh(problem, search.sps, schedule):
            _consider(problem, search, totals.excess)


@entry
def begin(problem: Problem, search: Lns, new_orders: Array) -> bool:
    """Extends the standing plan by FIFO. That is the first best plan. False if it was stopped."""
    append_orders(problem, search.candidate, search.schedule, new_orders)
    if problem.halt[0]:
        return False
    _consider(problem, search, search.schedule.totals[0].excess)
    # The search goes on from what it makes of these trips itself, which may be worse.
    search.progress[0].current_excess = NEVER
    return True


@entry
def iterate(problem: Problem, search: Lns, until: int, patience: int) -> None:
    """Runs up to an iteration, but returns early when a candidate needs OR-Tools."""
    progress = search.progress[0]
    rng = search.rng
    if progress.resumes:
        progress.resumes = False
        _judge(problem, search)  # the same candidate, with one more answer
        if awaits_answer(search.sps):
            return
    while progress.iteration < min(until, progress.improved_at + patience) and not problem.halt[0]:
        copy_trips(search.current, search.candidate)
        changing = progress.iteration > 0
        while changing:
            operator = search.operators[randrange(rng, len(search.operators))]
            if operator < 0:
                change_sequence(problem, search.candidate, operator, rng)
            else:
                apply_operator(problem, search.candidate, operator, rng, search.tour_table)
            changing = uniform(rng) < ANOTHER_OPERATOR
        progress.iteration += 1
        if progress.iteration == 1 or not same_trips(search.current, search.candidate):
            search.sps.progress[0].answered = 0
            _judge(problem, search)
            if awaits_answer(search.sps):
                return


@entry
def describe_best(problem: Problem, best: Schedule, features: Array) -> None:
    """`describe`, for Python to call."""
    describe(problem, best, features)
