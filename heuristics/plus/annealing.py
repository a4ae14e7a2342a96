"""The search of ddf-plus: simulated annealing with adaptive operator weights.

A plan may break hard constraints at a penalty, which rises while it does and falls otherwise.
"""

from math import log
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, layout
from dofp_opt.heuristics.dice import below, new_dice, uniform
from dofp_opt.heuristics.plus.gaps import GAP, SHORTLIST
from dofp_opt.heuristics.plus.moves import change_haste, change_jobs, change_trip, exchange_trips
from dofp_opt.heuristics.plus.outlook import appraise_all, hold, new_guide, outlook_of
from dofp_opt.heuristics.plus.recreate import recreate
from dofp_opt.heuristics.plus.ruin import (
    Ruin,
    costly_order,
    new_ruin,
    ruin_jobs,
    ruin_strings,
    take_out,
)
from dofp_opt.heuristics.problem import NEVER, Problem
from dofp_opt.heuristics.schedule import Schedule, copy_schedule, new_schedule
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.timing import settle

STRINGS, COSTLY_STRINGS, SCATTERED, JOB_RUN, EXCHANGE, RESHAPE, MOVE_JOB, HASTE = range(8)
_PRIORS = (6.0, 2.0, 1.0, 1.0, 2.0, 1.0, 2.0, 2.0)
_REVIEW_INTERVAL = 200

# For a state on its own, and for a decision in a day, which starts from a good plan and is short.
MOST_REMOVED = {False: 16, True: 6}
HOTTEST = {False: 0.4, True: 0.03}  # As a share of what an order's drive and work would cost.
COOLING = 0.02

OPERATOR = layout(real="prior weight effort gains")
CONTROL = layout(
    "iteration improved_at candidates most_removed best_excess",
    "unit hottest coldest current_score best_score",
)


class Annealer(NamedTuple):
    current: Schedule
    trial: Schedule
    best: Schedule
    guide: Array
    ruin: Ruin
    gaps: Array
    operators: Array
    dice: Array
    control: Array


def new_annealer(problem: Problem, schedule: Schedule, settings: Settings) -> Annealer:
    """The scales of cost and time come from the state, so that no unit is assumed."""
    orders = problem.orders[1:]
    direct = problem.travel[0, orders["location"]]
    driving = problem.travel_weight
    if problem.emits:
        emitted = problem.emissions[0, orders["location"]].sum()
        driving += problem.emission_weight * emitted / max(1, direct.sum())
    missing = float(np.maximum(orders["late"], orders["early"]).mean())
    stride = max(1.0, float((direct + (orders["service"] + orders["work"]) / 2).mean()))
    control = np.zeros(1, CONTROL)
    control["unit"] = unit = driving + missing or 1.0
    control["best_excess"] = NEVER
    control["most_removed"] = min(len(orders), MOST_REMOVED[settings.live])
    control["hottest"] = HOTTEST[settings.live] * stride * unit
    control["coldest"] = control["hottest"] * COOLING
    schedule.totals["penalty"] = 10 * unit

    operators = np.zeros(len(_PRIORS), OPERATOR)
    operators["prior"] = _PRIORS
    operators["prior"][[JOB_RUN, MOVE_JOB]] *= len(problem.tasks) > 1
    operators["prior"][HASTE] *= problem.perishable and problem.waits
    operators["weight"] = operators["prior"] / operators["prior"].sum()
    return Annealer(
        current=new_schedule(problem),
        trial=schedule,
        best=new_schedule(problem),
        guide=new_guide(problem, settings.live),
        ruin=new_ruin(problem),
        gaps=np.zeros(SHORTLIST, GAP),
        operators=operators,
        dice=new_dice(settings.seed, problem.time),
        control=control,
    )


@inlined
def _choose(operators: Array, dice: Array) -> int:
    left = uniform(dice)
    for operator in range(len(operators)):
        left -= operators[operator].weight
        if left < 0:
            return operator
    return STRINGS


@kernel
def _review(annealer: Annealer) -> None:
    """Weighs each operator by its recent gains for its effort, and moves the penalty."""
    operators, control, totals = annealer.operators, annealer.control[0], annealer.trial.totals[0]
    gains = effort = total = 0.0
    for index in range(len(operators)):
        gains += operators[index].gains
        effort += operators[index].effort
    usual = (gains + 1) / (effort + 1)
    for index in range(len(operators)):
        operator = operators[index]
        merit = (operator.gains + 1) / (usual * operator.effort + 1)
        operator.weight = operator.prior * min(3.0, max(0.2, merit))
        total += operator.weight
        operator.gains *= 0.95
        operator.effort *= 0.95
    for index in range(len(operators)):
        operators[index].weight /= total
    penalty = totals.penalty * (1.5 if totals.excess else 0.9)
    totals.penalty = min(1e6 * control.unit, max(control.unit, penalty))
    annealer.current.totals[0].penalty = totals.penalty


@kernel
def _change(problem: Problem, annealer: Annealer, operator: int) -> bool:
    trial, ruin, dice = annealer.trial, annealer.ruin, annealer.dice
    orders = len(problem.orders) - 1
    index, count = 1 + below(dice, orders), 1 + below(dice, annealer.control[0].most_removed)
    if operator == COSTLY_STRINGS or (operator != STRINGS and below(dice, 3) == 0):
        index = costly_order(problem, trial, dice)
    if operator == EXCHANGE:
        return exchange_trips(problem, trial, index, dice)
    if operator == RESHAPE:
        return change_trip(trial, index, dice)
    if operator == MOVE_JOB:
        return change_jobs(problem, trial, index, dice)
    if operator == HASTE:
        return change_haste(problem, trial, index, dice)
    if operator == JOB_RUN:
        ruin_jobs(problem, trial, ruin, index, (count + 1) // 2)
    elif operator == SCATTERED:
        for _ in range((count + 1) // 2):
            take_out(problem, trial, ruin, index)
            index = 1 + below(dice, orders)
    else:
        ruin_strings(problem, trial, ruin, index, count, dice)
    return True


@kernel
def _finish(problem: Problem, annealer: Annealer) -> float:
    """Completes the trial plan, keeps it if it is the best yet, and returns its score."""
    trial, guide, control = annealer.trial, annealer.guide, annealer.control[0]
    if annealer.ruin.removed[0]:
        recreate(problem, trial, guide, annealer.ruin, annealer.gaps, control.unit, annealer.dice)
    if problem.stop[0]:
        return np.inf  # orders may be missing
    settle(problem, trial)
    score, excess = trial.totals[0].cost, trial.totals[0].excess
    if guide[0].live:
        appraise_all(problem, trial, guide)
        score += outlook_of(trial, guide)
    control.candidates += 1
    if (excess, score) < (control.best_excess, control.best_score - 1e-12 * abs(score)):
        control.best_excess, control.best_score = excess, score
        control.improved_at = control.iteration
        copy_schedule(trial, annealer.best)
    return score


@entry
def begin(problem: Problem, annealer: Annealer, arrivals: Array) -> bool:
    """Inserts the new orders into the standing plan, `trial`. False if it was stopped."""
    removed = annealer.ruin.removed
    removed[0] = len(arrivals)
    for position in range(len(arrivals)):
        removed[position + 1] = arrivals[position]
    annealer.control[0].current_score = _finish(problem, annealer)
    copy_schedule(annealer.trial, annealer.current)
    return annealer.control[0].candidates > 0


@entry
def iterate(
    problem: Problem, annealer: Annealer, until: int, patience: int, cycle: int, spent: float
) -> None:
    """Cools once in each `cycle` of iterations, or sooner as the share of time `spent` grows."""
    control, trial, current = annealer.control[0], annealer.trial, annealer.current
    while control.iteration < min(until, control.improved_at + patience) and not problem.stop[0]:
        if control.best_excess == 0 and control.best_score == 0 and not annealer.guide[0].live:
            return
        if control.iteration % _REVIEW_INTERVAL == 0:
            _review(annealer)
        cooled = max(spent, control.iteration % cycle / cycle)
        temperature = control.hottest * (control.coldest / control.hottest) ** cooled
        control.iteration += 1
        annealer.ruin.removed[0] = 0
        choice = _choose(annealer.operators, annealer.dice)
        operator = annealer.operators[choice]
        accepted = _change(problem, annealer, choice)
        operator.effort += 1 + annealer.ruin.removed[0]
        if accepted:
            score, totals = _finish(problem, annealer), trial.totals[0]
            worse = score - control.current_score
            worse += totals.penalty * (totals.excess - current.totals[0].excess)
            operator.gains += worse < -1e-9 * control.unit
            accepted = worse <= -temperature * log(1 - uniform(annealer.dice))
            if accepted:
                control.current_score = score
        if accepted:
            copy_schedule(trial, current)
        else:
            copy_schedule(current, trial)


@entry
def hold_best(problem: Problem, annealer: Annealer) -> None:
    hold(problem, annealer.best, annealer.guide)
