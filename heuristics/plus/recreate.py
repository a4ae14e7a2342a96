"""Puts removed orders back, each on a route and on its resources at once."""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.dice import below, uniform
from dofp_opt.heuristics.plus.gaps import place_stop
from dofp_opt.heuristics.plus.outlook import appraise, appraise_all
from dofp_opt.heuristics.plus.ruin import Ruin
from dofp_opt.heuristics.plus.slack import survey_jobs
from dofp_opt.heuristics.plus.slots import choose_slot
from dofp_opt.heuristics.problem import Problem
from dofp_opt.heuristics.schedule import Schedule, add_job
from dofp_opt.heuristics.timing import forget_freshness, retime
from dofp_opt.heuristics.waiting import time_route

BY_CHANCE, BY_CLOSING, FAR_FIRST, LARGE_FIRST, BY_RELEASE = range(5)
# Shares of the unit of cost that only break ties.
_FAINT = 1e-3


@inlined
def _sort_removed(problem: Problem, ruin: Ruin, dice: Array) -> None:
    removed, keys = ruin.removed, ruin.keys
    rule = max(BY_CHANCE, below(dice, BY_RELEASE + 3) - 2)
    for count in range(1, removed[0] + 1):
        if problem.stop[0]:
            return
        index, order = removed[count], problem.orders[removed[count]]
        key = uniform(dice)
        if rule == BY_CLOSING:
            key += order.closes
        elif rule == FAR_FIRST:
            key -= problem.travel[0, order.location]
        elif rule == LARGE_FIRST:
            key -= order.demand
        elif rule == BY_RELEASE:
            key -= order.release
        position = count
        while position > 1 and keys[position - 1] > key:
            keys[position], removed[position] = keys[position - 1], removed[position - 1]
            position -= 1
        keys[position], removed[position] = key, index


@kernel
def recreate(
    problem: Problem,
    schedule: Schedule,
    guide: Array,
    ruin: Ruin,
    gaps: Array,
    unit: float,
    dice: Array,
) -> None:
    """`unit` is the usual cost of a unit of time. A stop leaves some orders out."""
    _sort_removed(problem, ruin, dice)
    if problem.perishable:
        forget_freshness(problem, schedule, True)
    driving = max(guide[0].away + guide[0].scarce, _FAINT * unit)
    setup_weight = max(guide[0].setup, unit * (uniform(dice) if below(dice, 2) else _FAINT))
    for position in range(1, ruin.removed[0] + 1):
        if problem.stop[0]:
            return
        index = ruin.removed[position]
        order, stop = problem.orders[index], schedule.stops[index]
        retime(problem, schedule)
        appraise_all(problem, schedule, guide)
        if not order.last_task:
            place_stop(problem, schedule, guide, gaps, index, driving, dice)
            continue

        # The route is chosen for the time that the resources can promise: now the earliest that
        # harms nobody, now a sooner one at others' expense.
        survey_jobs(problem, schedule)
        urgency = unit * (_FAINT if below(dice, 2) else 4 * uniform(dice) ** 2)
        for task in range(order.first_task, order.last_task + 1):
            choose_slot(problem, schedule, task, 0, urgency, 0.0, dice)
        stop.ready = schedule.jobs[order.last_task].end
        place_stop(problem, schedule, guide, gaps, index, driving, dice)

        # Then the trip says how long the preparation can really wait.
        time_route(problem, schedule, stop.vehicle)
        appraise(problem, schedule, guide, stop.vehicle)
        for task in range(order.first_task, order.last_task + 1):
            due = schedule.jobs[task].end if problem.tasks[task].tail else stop.last_departure
            urgency = max(stop.trip_pressure, _FAINT * unit)
            slot = choose_slot(problem, schedule, task, due, urgency, setup_weight, dice)
            add_job(schedule, task, slot[0], slot[1], slot[2])
