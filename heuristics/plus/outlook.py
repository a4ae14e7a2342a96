"""What a plan leaves for orders still to come, and how long its trips are held for them."""

import numpy as np

from dofp_opt.heuristics.compiling import Array, inlined, kernel, layout
from dofp_opt.heuristics.plus.slack import survey_route
from dofp_opt.heuristics.problem import NEVER, Problem, leg_cost
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.waiting import time_route

GUIDE = layout(
    "lag margin",
    "driving away setup rate gain half usual base trip tight tight_span",
    "live send_full",
)
TUNE: dict[str, float] = {}


def new_guide(problem: Problem, live: bool) -> Array:
    guide = np.zeros(1, GUIDE)
    if not live or problem.cutoff <= 0:
        return guide
    orders = problem.orders[1:]
    late = float(orders["late"].mean())
    direct = float(problem.travel[0, orders["location"]].mean())
    ages = -orders["placed"]
    t = TUNE.get
    guide["live"] = True
    guide["rate"] = t("rate", 0) or (len(orders) - 1) / max(1, 2 * ages.mean())
    guide["lag"] = t("lag", 0) * orders["work"].mean()
    guide["gain"], guide["half"] = t("gain", 0.6), t("half", 4)
    guide["usual"] = t("usual", 0.3)
    guide["base"] = t("base", 0) * direct * problem.travel_weight
    guide["driving"] = t("driving", 0) * late
    guide["away"] = t("away", 0.01) * late
    guide["setup"] = t("setup", 0.05) * late
    guide["trip"] = t("trip", 0) * late
    guide["tight"] = t("tight", 0) * late
    guide["tight_span"] = t("tight_span", 30)
    guide["margin"] = t("margin", 0)
    guide["send_full"] = t("send_full", 0)
    return guide


@kernel
def appraise(problem: Problem, schedule: Schedule, guide: Array, vehicle: int) -> None:
    """Brings a timed route's slack and outlook up to date."""
    route, weights = schedule.routes[vehicle], guide[0]
    route.surveyed = True
    survey_route(problem, schedule, vehicle, False)
    if not weights.live:
        return
    outlook, index = weights.driving * route.driven, route.first
    cost = usual = 0.0
    place = 0
    while index:
        order, stop = problem.orders[index], schedule.stops[index]
        cost += leg_cost(problem, place, order.location)
        home = leg_cost(problem, order.location, 0)
        usual += weights.usual * (leg_cost(problem, 0, order.location) + home) + weights.base
        place, index = order.location, stop.next
        outlook += weights.tight * max(0, 1 - (stop.latest - stop.delivered) / weights.tight_span)
        if index == 0 or schedule.stops[index].starts_trip:
            back = stop.delivered + order.service + problem.travel[place, 0]
            outlook += weights.away * (back - stop.departs) + weights.trip
            stay = min(stop.last_departure, problem.cutoff) - weights.lag
            arrivals = weights.rate * max(0, stay)
            outlook -= weights.gain * arrivals / (arrivals + weights.half) * (cost + home - usual)
            cost = usual = 0.0
            place = 0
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
    """Sends each trip as late as costs nothing, but not after the last order can have come."""
    for vehicle in range(len(schedule.routes)):
        survey_route(problem, schedule, vehicle, True)
        index = schedule.routes[vehicle].first
        while index:
            stop = schedule.stops[index]
            until = min(stop.last_departure - guide[0].margin, problem.cutoff)
            full = guide[0].send_full and stop.load >= problem.vehicles[vehicle].capacity
            if stop.starts_trip and until < NEVER // 2 and not full:
                stop.not_before = until
            index = stop.next
        time_route(problem, schedule, vehicle)
