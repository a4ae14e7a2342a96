"""The main loop of `ddf-plus`: simulated annealing with adaptive operator weights.

Each iteration picks an operator, which is a ruin or a small move, and applies it to a copy of the
current plan. A plan that is worse by d is accepted with the chance exp(-d / T) (Kirkpatrick, Gelatt
and Vecchi, 1983). Over a cycle of iterations the temperature T falls geometrically:

    T = hottest * (coldest / hottest) ** (share of the cycle that is done)

A plan may break hard constraints at a price, which rises while it does and falls otherwise.
`search` calls `begin`, and then `iterate`.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, record
from dofp_opt.heuristics.plus.anticipation import refresh_routes, total_future_cost
from dofp_opt.heuristics.plus.following import follow_machines
from dofp_opt.heuristics.plus.freshness import cost_as_expected
from dofp_opt.heuristics.plus.moves import (
    change_earliness,
    change_trip,
    cross_routes,
    exchange_trips,
    move_task,
    resequence,
    swap_orders,
    swap_tails,
    swap_trips,
)
from dofp_opt.heuristics.plus.recreate import recreate
from dofp_opt.heuristics.plus.ruin import (
    Ruin,
    costly_order,
    new_ruin,
    ruin_route,
    ruin_strings,
    ruin_tasks,
    take_out,
)
from dofp_opt.heuristics.plus.stop_insertion import INSERTION_POINT, SHORTLIST
from dofp_opt.heuristics.plus.tuning import (
    COSTLY_STRINGS,
    CROSS,
    EARLINESS,
    EXCHANGE,
    MOVE_TASK,
    OPENING,
    OPERATORS,
    RESEQUENCE,
    RESHAPE,
    SCATTERED,
    STRINGS,
    SWAP_TAILS,
    SWAP_TRIPS,
    TASK_RUN,
    WHOLE_ROUTE,
    Tuning,
)
from dofp_opt.heuristics.plus.vicinity import (
    NEIGHBOURS,
    Vicinity,
    is_small,
    neighbour,
    new_vicinity,
)
from dofp_opt.heuristics.shared.changes import clear, count_of, listed, note
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import new_rng, randrange, uniform
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    copy_changes,
    copy_schedule,
    mark_queues,
    mark_routes,
    new_schedule,
)
from dofp_opt.heuristics.shared.timing import evaluate_changes
from dofp_opt.model.limits import NEVER

_REVIEW_INTERVAL = 200  # iterations between updates of the weights and the price of excess

# An operator's weight stays within these factors of its prior, so that none dies out or takes over.
_LEAST_FACTOR = 0.2
_MOST_FACTOR = 3.0
_MEMORY = 0.95  # the share of its record that an operator keeps at a review

# The price of a unit of excess, in units of the cost scale. It rises faster than it falls, so that
# most plans are lawful.
_FIRST_PRICE = 10
_HIGHEST_PRICE = 1e6
_PRICE_RISE = 1.5
_PRICE_FALL = 0.9

_COSTLY_ONE_IN = 3  # changes begins at an order that costs something, and not at any
_LARGE_STATE_NEIGHBOURS = 12  # for a move of two orders; a small state uses all that are listed
# Shares of a score, and of the cost scale, below which a difference is only rounding.
_ROUNDING_OF_SCORE = 1e-12
_ROUNDING_OF_GAIN = 1e-9

OPERATOR = record(
    prior=float,  # its weight before any experience; 0 if the state has no use for it
    weight=float,  # its chance of being picked
    effort=float,  # its recent uses, plus the orders that they removed
    gains=float,  # how many of them improved the current plan
)
PROGRESS = record(
    iteration=int,  # how many are done
    improved_at=int,  # the iteration that found the best plan
    candidates=int,  # how many were timed
    most_removed=int,  # by one ruin
    cost_scale=float,  # the usual cost of a unit of time
    highest_price=float,  # of a unit of excess: more than any saving that it could buy
    hottest=float,  # the temperature at the start of a cycle
    coldest=float,  # and at its end
    heat=float,  # a factor on both: see `_heat`
    usual_late=float,  # how many late orders those temperatures are meant for
    following=float,  # the chance that the trips follow a move of one task
    current_score=float,  # cost plus future cost, without the price of excess
    best_score=float,
    best_excess=int,  # which counts before the score
)


class Annealer(NamedTuple):
    """All that a search keeps between iterations, and its working space."""

    current: Schedule
    candidate: Schedule  # the same as `current` between iterations
    best: Schedule  # its `changes` are where it differs from `current`
    future: Array  # (1,) of FUTURE
    ruin: Ruin
    vicinity: Vicinity
    shortlist: Array  # (SHORTLIST,) of INSERTION_POINT
    operators: Array  # (operators,) of OPERATOR
    rng: Array  # (1,)
    progress: Array  # (1,) of PROGRESS


def new_annealer(
    problem: Problem, schedule: Schedule, future: Array, seed: int, tuning: Tuning
) -> Annealer:
    """The scales of cost and time come from the state, so that no unit is assumed."""
    orders = problem.orders[1:]
    direct = problem.travel[0, orders["location"]]
    driving = problem.travel_weight
    if problem.emits:
        emitted = problem.emissions[0, orders["location"]].sum()
        driving += problem.emission_weight * emitted / max(1, direct.sum())
    missing = float(np.maximum(orders["late_rate"], orders["early_rate"]).mean())
    order_time = max(1.0, float((direct + (orders["service"] + orders["work"]) / 2).mean()))
    progress = np.zeros(1, PROGRESS)
    progress["cost_scale"] = cost_scale = driving + missing or 1.0
    lump_sums = orders["penalty"].sum() + problem.vehicles["fixed_cost"].sum()
    progress["highest_price"] = _HIGHEST_PRICE * cost_scale + lump_sums
    progress["best_excess"] = NEVER
    progress["most_removed"] = min(len(orders), tuning.most_removed)
    progress["hottest"] = tuning.hottest * order_time * cost_scale
    progress["coldest"] = progress["hottest"] * tuning.cooling
    progress["following"] = tuning.following
    progress["usual_late"] = tuning.usual_late * max(1, len(problem.resources))
    progress["heat"] = 1
    schedule.totals["excess_price"] = _FIRST_PRICE * cost_scale

    operators = np.zeros(OPERATORS, OPERATOR)
    operators["prior"][list(tuning.priors)] = list(tuning.priors.values())
    if len(problem.tasks) == 1:
        operators["prior"][[TASK_RUN, MOVE_TASK, RESEQUENCE]] = 0
    if not (problem.perishable and problem.waits):
        operators["prior"][EARLINESS] = 0
    if not problem.has_fixed_costs:
        operators["prior"][WHOLE_ROUTE] = 0
    operators["weight"] = operators["prior"] / operators["prior"].sum()
    return Annealer(
        current=new_schedule(problem),
        candidate=schedule,
        best=new_schedule(problem),
        future=future,
        ruin=new_ruin(problem),
        vicinity=new_vicinity(problem),
        shortlist=np.zeros(SHORTLIST, INSERTION_POINT),
        operators=operators,
        rng=new_rng(seed, problem.time),
        progress=progress,
    )


@inlined
def _choose(operators: Array, rng: Array) -> int:
    """An operator, drawn by weight."""
    left = uniform(rng)
    for operator in range(len(operators)):
        left -= operators[operator].weight
        if left < 0:
            return operator
    return STRINGS


@kernel
def _review(annealer: Annealer) -> None:
    """Weighs each operator by its recent gains for its effort, and moves the price of excess.

    weight = prior * (its gains + 1) / (the gains that its effort usually brings + 1)

    The idea is that of adaptive large neighborhood search (Ropke and Pisinger, 2006).
    """
    operators = annealer.operators
    progress = annealer.progress[0]
    totals = annealer.candidate.totals[0]
    gains = effort = total = 0.0
    for index in range(len(operators)):
        gains += operators[index].gains
        effort += operators[index].effort
    usual = (gains + 1) / (effort + 1)
    for index in range(len(operators)):
        operator = operators[index]
        success = (operator.gains + 1) / (usual * operator.effort + 1)
        operator.weight = operator.prior * min(_MOST_FACTOR, max(_LEAST_FACTOR, success))
        total += operator.weight
        operator.gains *= _MEMORY
        operator.effort *= _MEMORY
    for index in range(len(operators)):
        operators[index].weight /= total
    price = totals.excess_price * (_PRICE_RISE if totals.excess else _PRICE_FALL)
    totals.excess_price = min(progress.highest_price, max(progress.cost_scale, price))
    annealer.current.totals[0].excess_price = totals.excess_price


@inlined
def _heat(problem: Problem, annealer: Annealer) -> float:
    """A move delays the tasks behind it, and each late one among them makes that dearer."""
    late = 0
    for index in range(1, len(problem.orders)):
        if annealer.best.stops[index].delivered > problem.orders[index].closes:
            late += 1
    return sqrt(max(1.0, late / annealer.progress[0].usual_late))


@kernel
def _change(problem: Problem, annealer: Annealer, operator: int) -> bool:
    """Applies the operator to the candidate. False if it did not apply."""
    candidate = annealer.candidate
    ruin = annealer.ruin
    rng = annealer.rng
    orders = len(problem.orders) - 1
    index = 1 + randrange(rng, orders)
    count = 1 + randrange(rng, annealer.progress[0].most_removed)
    if operator == COSTLY_STRINGS or (operator != STRINGS and randrange(rng, _COSTLY_ONE_IN) == 0):
        index = costly_order(problem, candidate, annealer.future[0].live, rng)
    if operator >= EXCHANGE and candidate.stops[index].left_out:
        return False
    if operator >= CROSS:
        ranks = min(orders - 1, NEIGHBOURS if is_small(problem) else _LARGE_STATE_NEIGHBOURS)
        other = neighbour(problem, annealer.vicinity, index, 1 + randrange(rng, ranks))
        if other == index or candidate.stops[other].left_out:
            return False
        if operator == CROSS:
            return cross_routes(problem, candidate, index, other)
        if operator == SWAP_TRIPS:
            return swap_trips(problem, candidate, index, other)
        return swap_orders(problem, candidate, index, other, rng)
    if operator == EXCHANGE:
        return exchange_trips(problem, candidate, index, rng)
    if operator == RESHAPE:
        return change_trip(candidate, index, rng)
    if operator == MOVE_TASK:
        return move_task(problem, candidate, index, rng)
    if operator == RESEQUENCE:
        return resequence(problem, candidate, index, rng)
    if operator == EARLINESS:
        return change_earliness(problem, candidate, index, rng)
    if operator == SWAP_TAILS:
        return swap_tails(problem, candidate, index, rng)
    if operator == WHOLE_ROUTE:
        ruin_route(problem, candidate, ruin, index)
    elif operator == TASK_RUN:
        ruin_tasks(problem, candidate, ruin, index, (count + 1) // 2)
    elif operator == SCATTERED:
        for _ in range((count + 1) // 2):
            take_out(problem, candidate, ruin, index)
            index = 1 + randrange(rng, orders)
    else:
        ruin_strings(problem, candidate, ruin, annealer.vicinity, index, count, rng)
    return True


@inlined
def _is_followed(annealer: Annealer, operator: int) -> bool:
    """Whether the trips are to follow the machines after this operator."""
    chance = annealer.progress[0].following
    if chance and operator in (MOVE_TASK, SWAP_TAILS):
        return uniform(annealer.rng) < chance
    return operator == RESEQUENCE


@kernel
def _finish(problem: Problem, annealer: Annealer, operator: int) -> float:
    """Completes the candidate, keeps it if it is the best yet, and returns its score."""
    candidate = annealer.candidate
    future = annealer.future
    progress = annealer.progress[0]
    ruin = annealer.ruin
    shortlist = annealer.shortlist
    if ruin.removed[0]:
        scale = progress.cost_scale
        is_first = progress.candidates == 0
        recreate(
            problem,
            candidate,
            future,
            ruin,
            annealer.vicinity,
            shortlist,
            scale,
            is_first,
            operator == OPENING,
            annealer.rng,
        )
    elif _is_followed(annealer, operator):
        follow_machines(problem, candidate)
    if problem.halt[0]:
        return np.inf  # orders may be missing
    evaluate_changes(problem, candidate)
    if candidate.totals[0].spoilage:
        cost_as_expected(problem, candidate)
    score = candidate.totals[0].cost
    excess = candidate.totals[0].excess
    if future[0].live:
        refresh_routes(problem, candidate, future)
        score += total_future_cost(problem, candidate, future)
    progress.candidates += 1
    to_beat = progress.best_score - _ROUNDING_OF_SCORE * abs(score)
    if (excess, score) < (progress.best_excess, to_beat):
        progress.best_excess = excess
        progress.best_score = score
        progress.improved_at = progress.iteration
        _note_changes(candidate, annealer.best)
        copy_changes(problem, annealer.best.changes, candidate, annealer.best)
        clear(annealer.best.changes)
        _note_changes(candidate, annealer.best)  # in case the candidate is not accepted
    return score


@inlined
def _note_changes(source: Schedule, target: Schedule) -> None:
    for position in range(count_of(source.changes)):
        note(target.changes, listed(source.changes, position))


@entry
def begin(problem: Problem, annealer: Annealer, new_orders: Array) -> None:
    """Inserts the new orders into the standing plan, `candidate`."""
    removed = annealer.ruin.removed
    removed[0] = len(new_orders)
    for position in range(len(new_orders)):
        removed[position + 1] = new_orders[position]
    mark_routes(annealer.candidate)
    mark_queues(annealer.candidate)
    annealer.progress[0].current_score = _finish(problem, annealer, STRINGS)
    refresh_routes(problem, annealer.candidate, annealer.future)
    copy_schedule(annealer.candidate, annealer.current)
    copy_schedule(annealer.candidate, annealer.best)
    clear(annealer.candidate.changes)


@entry
def iterate(
    problem: Problem, annealer: Annealer, until: int, patience: int, cycle: int, spent: float
) -> None:
    """Runs up to iteration `until`, or `patience` iterations past the last better plan.

    It cools once in each `cycle` of iterations, or sooner as the share of time `spent` grows.
    """
    progress = annealer.progress[0]
    candidate = annealer.candidate
    current = annealer.current
    while progress.iteration < min(until, progress.improved_at + patience) and not problem.halt[0]:
        if progress.best_excess == 0 and progress.best_score == 0 and not annealer.future[0].live:
            return
        if progress.iteration % _REVIEW_INTERVAL == 0:
            _review(annealer)
            if progress.usual_late < np.inf:
                progress.heat = _heat(problem, annealer)
        cooled = max(spent, progress.iteration % cycle / cycle)
        temperature = (
            progress.heat * progress.hottest * (progress.coldest / progress.hottest) ** cooled
        )
        progress.iteration += 1
        annealer.ruin.removed[0] = 0
        choice = _choose(annealer.operators, annealer.rng)
        operator = annealer.operators[choice]
        accepted = _change(problem, annealer, choice)
        operator.effort += 1 + annealer.ruin.removed[0]
        if accepted:
            score = _finish(problem, annealer, choice)
            totals = candidate.totals[0]
            worse = score - progress.current_score
            worse += totals.excess_price * (totals.excess - current.totals[0].excess)
            if worse < -_ROUNDING_OF_GAIN * progress.cost_scale:
                operator.gains += 1
            accepted = worse <= -temperature * log(1 - uniform(annealer.rng))
            if accepted:
                progress.current_score = score
        if accepted:
            refresh_routes(problem, candidate, annealer.future)
            copy_changes(problem, candidate.changes, candidate, current)
            _note_changes(candidate, annealer.best)
        else:
            copy_changes(problem, candidate.changes, current, candidate)
        clear(candidate.changes)
