"""How `ddf-plus` provides for orders still to come, in a day. It needs no training.

It holds each trip at the facility for as long as that costs nothing, so that later orders can join.

It also adds a future cost to each plan's score. A trip that stays for long will be formed anew with
orders that are not known yet, so it will cost less than it does now: the more so, the more orders
can be expected by then, and the further it is above what its orders usually cost. The future cost
takes that saving off, and charges a little for vehicles' time away and for setups.

Both assume vehicles to spare. `_scarcity` compares the work waiting for each vehicle with the time
that an order allows, from its placing to its window's close. As the first nears the second,
vehicles' time gets a price, and trips are held for less and less of their slack.
"""

import numpy as np

from dofp_opt.compiling import Array, entry, inlined, kernel, record
from dofp_opt.heuristics.plus.slack import find_route_slack
from dofp_opt.heuristics.shared.problem import Problem, leg_cost
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.model.limits import NEVER

# These were chosen on validation days of the built-in scenarios. None of them has a unit.
USUAL_SHARE = 0.3  # What an order usually costs, as a share of a trip of its own.
MOST_SAVED = 0.9  # The share of a trip's cost above that which later orders can save.
HALF_SAVED_AFTER = 8.0  # So many expected orders bring half of that saving.
AWAY_WEIGHT = 0.01  # Of a vehicle's time, as a share of the weight of lateness.
SETUP_WEIGHT = 0.05  # Of setup time, likewise.
SCARCE_WEIGHT = 0.5  # Of the time until a vehicle is done, likewise, when they are scarcest.
SCARCE_RANGE = (0.5, 0.9)  # Waiting work over the time allowed, from ample to scarcest.

FUTURE = record(
    live=bool,  # orders may still come
    arrival_rate=float,  # orders expected in a unit of time
    away=float,  # the charge for a unit of time that a vehicle is away
    setup=float,  # and for one of setup
    time_price=float,  # the price of a unit of a vehicle's time; 0 unless vehicles are scarce
    hold_share=float,  # the share of its slack for which a trip is held
)


def new_future(problem: Problem, live: bool) -> Array:
    """Of shape (1,). All zero unless orders may still come."""
    future = np.zeros(1, FUTURE)
    if live and problem.cutoff > 0:
        orders = problem.orders[1:]
        late_rate = orders["late_rate"].mean()
        future["live"] = True
        # The open orders arrived over about twice their mean age.
        future["arrival_rate"] = (len(orders) - 1) / max(1, -2 * orders["placed_at"].mean())
        future["away"], future["setup"] = AWAY_WEIGHT * late_rate, SETUP_WEIGHT * late_rate
        scarcity = _scarcity(problem)
        future["time_price"] = scarcity * SCARCE_WEIGHT * late_rate
        future["hold_share"] = (1 - scarcity) ** 2
    return future


def _scarcity(problem: Problem) -> float:
    """From 0 to 1. An open order counts as one direct drive and its service."""
    orders, vehicles = problem.orders[1:], problem.vehicles
    work = problem.travel[0, orders["location"]] + orders["service"]
    backlog = (vehicles["free_at"].sum() + work.sum()) / len(vehicles)
    allowed = max(1, np.median(orders["closes"] - orders["placed_at"]))
    return float(np.interp(backlog / allowed, SCARCE_RANGE, (0, 1)))


@inlined
def _priced_leg(problem: Problem, time_price: float, origin: int, destination: int) -> float:
    return leg_cost(problem, origin, destination) + time_price * problem.travel[origin, destination]


@kernel
def refresh_route(problem: Problem, schedule: Schedule, future: Array, vehicle: int) -> None:
    """Brings a timed route's slack and future cost up to date."""
    route, rates = schedule.routes[vehicle], future[0]
    route.refreshed = True
    find_route_slack(problem, schedule, vehicle, False)
    future_cost = surplus = 0.0
    place, index = 0, route.first if rates.live else 0
    while index:
        order, stop = problem.orders[index], schedule.stops[index]
        home = _priced_leg(problem, rates.time_price, order.location, 0)
        surplus += _priced_leg(problem, rates.time_price, place, order.location)
        surplus -= USUAL_SHARE * (_priced_leg(problem, rates.time_price, 0, order.location) + home)
        place, index = order.location, stop.next
        if index == 0 or schedule.stops[index].starts_trip:
            back = stop.delivered + order.service + problem.travel[place, 0]
            expected = rates.arrival_rate * max(0, min(stop.last_departure, problem.cutoff))
            future_cost += rates.away * (back - stop.departs)
            future_cost -= MOST_SAVED * expected / (expected + HALF_SAVED_AFTER) * (surplus + home)
            surplus, place = 0.0, 0
    route.future_cost = future_cost + rates.time_price * route.back


@kernel
def refresh_routes(problem: Problem, schedule: Schedule, future: Array) -> None:
    for vehicle in range(len(schedule.routes)):
        if not schedule.routes[vehicle].refreshed:
            refresh_route(problem, schedule, future, vehicle)


@inlined
def total_future_cost(schedule: Schedule, future: Array) -> float:
    future_cost = 0.0
    for vehicle in range(len(schedule.routes)):
        future_cost += schedule.routes[vehicle].future_cost
    for resource in range(len(schedule.queues)):
        future_cost += future[0].setup * schedule.queues[resource].setup
    return future_cost


@entry
def hold_trips(problem: Problem, schedule: Schedule, future: Array) -> None:
    """Sends each trip as late as costs nothing, but not after the last order can have come."""
    for vehicle in range(len(schedule.routes)):
        find_route_slack(problem, schedule, vehicle, True)
        index = schedule.routes[vehicle].first
        while index:
            stop = schedule.stops[index]
            until = min(stop.last_departure, problem.cutoff)
            if stop.starts_trip and stop.departs < until < NEVER // 2:
                stop.held_until = stop.departs + int(future[0].hold_share * (until - stop.departs))
            index = stop.next
        time_route(problem, schedule, vehicle)
