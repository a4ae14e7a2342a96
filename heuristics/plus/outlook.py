"""What a plan leaves for orders still to come, and how long its trips are held for them.

A trip that stays at the facility for long will be formed anew with orders that are not known yet,
so it will cost less than it does now: the more so, the more orders can be expected by then, and
the further it is above what its orders usually cost. The outlook takes that saving off, and
charges a little for the time that vehicles are away and resources spend on setups.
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
MARGIN = 0.5  # How much sooner a trip leaves when no vehicle is spare, in mean direct drives.

GUIDE = layout("margin", "rate usual saved half away setup", "live")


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
        guide["margin"] = MARGIN * problem.travel[0, orders["location"]].mean()
    return guide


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
        home = leg_cost(problem, order.location, 0)
        surplus += leg_cost(problem, place, order.location)
        surplus -= weights.usual * (leg_cost(problem, 0, order.location) + home)
        place, index = order.location, stop.next
        if index == 0 or schedule.stops[index].starts_trip:
            back = stop.delivered + order.service + problem.travel[place, 0]
            arrivals = weights.rate * min(stop.last_departure, problem.cutoff)
            outlook += weights.away * (back - stop.departs)
            outlook -= weights.saved * arrivals / (arrivals + weights.half) * (surplus + home)
            surplus, place = 0.0, 0
    route.outlook = outlook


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
    """Sends each trip as late as costs nothing, but not after the last order can have come.

    A held vehicle is lost to other work. So when none is spare, trips leave a margin, and full
    ones leave at once.
    """
    spare = NEVER
    for vehicle in range(len(schedule.routes)):
        if not schedule.routes[vehicle].first:
            spare = min(spare, schedule.routes[vehicle].back)
    for vehicle in range(len(schedule.routes)):
        survey_route(problem, schedule, vehicle, True)
        index = schedule.routes[vehicle].first
        while index:
            stop = schedule.stops[index]
            until = min(stop.last_departure, problem.cutoff)
            if stop.starts_trip and until < NEVER // 2:
                if spare <= until:
                    stop.not_before = until
                elif stop.load < problem.vehicles[vehicle].capacity:
                    stop.not_before = until - guide[0].margin
            index = stop.next
        time_route(problem, schedule, vehicle)
