"""What a plan leaves for orders still to come, and how long its trips are held for them.

A trip that stays at the facility for long will be formed anew with orders that are not known yet,
so it will cost less than it does now: the more so, the more orders can be expected by then, and
the further it is above what its orders usually cost. The outlook takes that saving off, and
charges a little for the time that vehicles are away and resources spend on setups.

All this assumes vehicles to spare. As their backlog nears the notice that orders give, their time
gets a price, and trips are held for less and less of their slack.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, layout
from dofp_opt.heuristics.plus.slack import survey_route
from dofp_opt.heuristics.problem import NEVER, Problem, leg_cost
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.waiting import time_route

# These were chosen on validation days of the built-in scenarios. None of them has a unit.
USUAL_SHARE = 0.3  # What an order usually costs, as a share of a trip of its own.
MOST_SAVED = 0.9  # The share of a trip's cost above that which later orders can save.
HALF_SAVED_AFTER = 8.0  # So many expected orders bring half of that saving.
AWAY_WEIGHT = 0.01  # Of a vehicle's time, as a share of the weight of lateness.
SETUP_WEIGHT = 0.05  # Of setup time, likewise.
SCARCE_WEIGHT = 0.5  # Of the time until a vehicle is done, likewise, when they are scarcest.
SCARCE_RANGE = (0.5, 0.9)  # A vehicle's backlog over the notice, from ample to scarcest.

GUIDE = layout(real="rate usual saved half away setup scarce held", flags="live")


def new_guide(problem: Problem, live: bool) -> Array:
    """All zero unless orders may still come."""
    guide = np.zeros(1, GUIDE)
    if live and problem.cutoff > 0:
        orders = problem.orders[1:]
        late = orders["late"].mean()
        guide["live"] = True
        # The open orders arrived over about twice their mean age.
        guide["rate"] = (len(orders) - 1) / max(1, -2 * orders["placed"].mean())
        guide["usual"], guide["saved"], guide["half"] = USUAL_SHARE, MOST_SAVED, HALF_SAVED_AFTER
        guide["away"], guide["setup"] = AWAY_WEIGHT * late, SETUP_WEIGHT * late
        scarcity = _scarcity(problem)
        guide["scarce"], guide["held"] = scarcity * SCARCE_WEIGHT * late, (1 - scarcity) ** 2
    return guide


def _scarcity(problem: Problem) -> float:
    """From 0 to 1. An open order counts as one direct drive and its service."""
    orders, vehicles = problem.orders[1:], problem.vehicles
    work = problem.travel[0, orders["location"]] + orders["service"]
    backlog = (vehicles["free_at"].sum() + work.sum()) / len(vehicles)
    notice = max(1, np.median(orders["closes"] - orders["placed"]))
    return float(np.interp(backlog / notice, SCARCE_RANGE, (0, 1)))


@inlined
def _leg_worth(problem: Problem, scarce: float, origin: int, destination: int) -> float:
    return leg_cost(problem, origin, destination) + scarce * problem.travel[origin, destination]


@kernel
def appraise(problem: Problem, schedule: Schedule, guide: Array, vehicle: int) -> None:
    """Brings a timed route's slack and outlook up to date."""
    route, weights = schedule.routes[vehicle], guide[0]
    route.surveyed = True
    survey_route(problem, schedule, vehicle, False)
    outlook = surplus = 0.0
    place, index = 0, route.first if weights.live else 0
    while index:
        order, stop = problem.orders[index], schedule.stops[index]
        home = _leg_worth(problem, weights.scarce, order.location, 0)
        surplus += _leg_worth(problem, weights.scarce, place, order.location)
        surplus -= weights.usual * (_leg_worth(problem, weights.scarce, 0, order.location) + home)
        place, index = order.location, stop.next
        if index == 0 or schedule.stops[index].starts_trip:
            back = stop.delivered + order.service + problem.travel[place, 0]
            arrivals = weights.rate * min(stop.last_departure, problem.cutoff)
            outlook += weights.away * (back - stop.departs)
            outlook -= weights.saved * arrivals / (arrivals + weights.half) * (surplus + home)
            surplus, place = 0.0, 0
    route.outlook = outlook + weights.scarce * route.back


@kernel
def appraise_all(problem: Problem, schedule: Schedule, guide: Array) -> None:
    for vehicle in range(len(schedule.routes)):
        if not schedule.routes[vehicle].surveyed:
            appraise(problem, schedule, guide, vehicle)


@inlined
def outlook_of(schedule: Schedule, guide: Array) -> float:
    outlook = 0.0
    for vehicle in range(len(schedule.routes)):
        outlook += schedule.routes[vehicle].outlook
    for resource in range(len(schedule.queues)):
        outlook += guide[0].setup * schedule.queues[resource].setup
    return outlook


@kernel
def hold(problem: Problem, schedule: Schedule, guide: Array) -> None:
    """Sends each trip as late as costs nothing, but not after the last order can have come."""
    for vehicle in range(len(schedule.routes)):
        survey_route(problem, schedule, vehicle, True)
        index = schedule.routes[vehicle].first
        while index:
            stop = schedule.stops[index]
            until = min(stop.last_departure, problem.cutoff)
            if stop.starts_trip and stop.departs < until < NEVER // 2:
                stop.not_before = stop.departs + int(guide[0].held * (until - stop.departs))
            index = stop.next
        time_route(problem, schedule, vehicle)
