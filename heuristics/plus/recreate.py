"""The recreate step: puts the orders that `ruin` took out back in, one by one.

An order's trip depends on when it is prepared, and the reverse. So the resources first promise a
time, the order then goes into a route for that time, and last its tasks are fitted to that trip.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.plus.anticipation import refresh_route, refresh_routes
from dofp_opt.heuristics.plus.freshness import expect_freshness, wait_until_fresh
from dofp_opt.heuristics.plus.ruin import Ruin
from dofp_opt.heuristics.plus.slack import find_task_slack
from dofp_opt.heuristics.plus.stop_insertion import InsertionWeights, insert_stop
from dofp_opt.heuristics.plus.task_insertion import best_insertion
from dofp_opt.heuristics.plus.vicinity import (
    Vicinity,
    choose_resources,
    choose_stops,
    choose_vehicles,
)
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import coin, randrange, uniform
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import Schedule, add_task, note_batch
from dofp_opt.heuristics.shared.timing import prepared_at, retime

BY_CHANCE, BY_CLOSING, FAR_FIRST, LARGE_FIRST, BY_RELEASE = range(5)
_MORE_BY_CHANCE = 2  # further lots that BY_CHANCE has in the draw of a rule
# The shares of all runs in which an optional order goes in at any cost, or at some random factor on
# its penalty. In the others its own penalty decides.
_AT_ANY_COST = 0.2
_BY_RANDOM_FACTOR = 0.45
_MOST_PENALTY_FACTOR = 4
_MOST_URGENCY = 4  # times the cost scale: what a unit of time sooner may be worth to a task
# A share of the cost scale so small that it only breaks ties.
_TIE_BREAK = 1e-3


@inlined
def _sort_removed(problem: Problem, ruin: Ruin, rng: Array) -> None:
    """Sorts the removed orders by a rule drawn at random."""
    removed = ruin.removed
    keys = ruin.keys
    rule = max(BY_CHANCE, randrange(rng, BY_RELEASE + 1 + _MORE_BY_CHANCE) - _MORE_BY_CHANCE)
    for count in range(1, removed[0] + 1):
        if problem.halt[0]:
            return
        index = removed[count]
        order = problem.orders[removed[count]]
        key = uniform(rng)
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
            keys[position] = keys[position - 1]
            removed[position] = removed[position - 1]
            position -= 1
        keys[position] = key
        removed[position] = index


@inlined
def _random_weights(
    problem: Problem, driving: float, is_first: bool, rng: Array
) -> InsertionWeights:
    """A trip or a vehicle may pay only with several orders, so single ones often get credit.

    The first plan takes every order that it can: leaving one out later needs no such luck.
    """
    fixed_share = 1.0
    penalty_factor = 1.0
    if problem.has_fixed_costs and coin(rng):
        fixed_share = uniform(rng) ** 2
    if problem.optional:
        draw = uniform(rng)
        if is_first or draw < _AT_ANY_COST:
            penalty_factor = np.inf
        elif draw < _AT_ANY_COST + _BY_RANDOM_FACTOR:
            penalty_factor = _MOST_PENALTY_FACTOR * (1 - uniform(rng))
    return InsertionWeights(driving, fixed_share, penalty_factor)


@kernel
def recreate(
    problem: Problem,
    schedule: Schedule,
    future: Array,
    ruin: Ruin,
    vicinity: Vicinity,
    shortlist: Array,
    cost_scale: float,
    is_first: bool,
    opens: bool,
    rng: Array,
) -> None:
    """`cost_scale` is the usual cost of a unit of time. A halt leaves some orders out.

    If it `opens` a trip, the first order joins no other. One order alone is seldom worth a new
    trip, so without this a plan with too few trips would keep that number.
    """
    _sort_removed(problem, ruin, rng)
    if problem.perishable:
        expect_freshness(problem, schedule)
    driving = max(future[0].away + future[0].time_price, _TIE_BREAK * cost_scale)
    share = uniform(rng) if coin(rng) else _TIE_BREAK
    setup_weight = max(future[0].busy, cost_scale * share)
    weights = _random_weights(problem, driving, is_first, rng)
    for position in range(1, ruin.removed[0] + 1):
        if problem.halt[0]:
            return
        index = ruin.removed[position]
        order = problem.orders[index]
        stop = schedule.stops[index]
        retime(problem, schedule)
        refresh_routes(problem, schedule, future)
        alone = opens and position == 1
        count = 0 if alone else choose_stops(problem, schedule, vicinity, index, is_first)
        nearby = vicinity.stops[:count]
        count = choose_vehicles(problem, schedule, vicinity, index, is_first, rng)
        vehicles = vicinity.vehicles[:count]
        if not order.last_task:
            stop.left_out = not insert_stop(
                problem, schedule, future, shortlist, nearby, vehicles, index, weights, rng
            )
            continue

        # The route is chosen for the time that the resources can promise: now the earliest that
        # harms nobody, now a sooner one at others' expense.
        count = choose_resources(problem, schedule, vicinity, index, is_first, rng)
        resources = vicinity.resources[:count]
        find_task_slack(problem, schedule, resources)
        urgency = cost_scale * (_TIE_BREAK if coin(rng) else _MOST_URGENCY * uniform(rng) ** 2)
        in_shifts = True
        for task in range(order.first_task, order.last_task + 1):
            resource = best_insertion(problem, schedule, resources, task, 0, urgency, 0.0, rng)[0]
            if schedule.tasks[task].end > problem.resources[resource].until:
                in_shifts = False
        stop.ready = prepared_at(problem, schedule, index)
        stop.left_out = (order.optional and not in_shifts) or not insert_stop(
            problem, schedule, future, shortlist, nearby, vehicles, index, weights, rng
        )
        if stop.left_out:
            continue

        # Then the trip says how long the preparation can really wait.
        time_route(problem, schedule, stop.vehicle)
        refresh_route(problem, schedule, future, stop.vehicle)
        if problem.perishable:
            wait_until_fresh(problem, schedule, index)
        for task in range(order.first_task, order.last_task + 1):
            due = stop.last_departure
            if problem.tasks[task].tail:
                due = max(schedule.tasks[task].end, schedule.tasks[task].fresh_from)
            urgency = max(stop.trip_delay_rate, _TIE_BREAK * cost_scale)
            resource, after, joins = best_insertion(
                problem, schedule, resources, task, due, urgency, setup_weight, rng
            )
            add_task(schedule, task, resource, after, joins)
            if problem.tasks[task].sibling:
                _note_estimates(problem, schedule, task, due, urgency)


@inlined
def _note_estimates(
    problem: Problem, schedule: Schedule, task: int, due: int, urgency: float
) -> None:
    """The order's next item may go in the same queue, before that is timed again."""
    planned = schedule.tasks[task]
    planned.start = planned.end - problem.durations[task, planned.resource]
    planned.latest_end = max(due, planned.end)
    planned.delay_rate = urgency
    note_batch(problem, schedule, task, planned.joins)
