"""VRPLIB solution files as plans, so that routes from other solvers can be checked and compared.

Such a file lists the customers of each route, and no times. The state that `benchmarks.py` reads
from the instance supplies those. Nothing is repaired: what is unlawful is left to the checker.
"""

import logging
import math
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from dofp_opt.io.benchmarks import ROUNDINGS
from dofp_opt.io.decoding import read_text
from dofp_opt.io.documents import parse
from dofp_opt.model import InputError, Order, Plan, State, Vehicle
from dofp_opt.model.cost import cost_of
from dofp_opt.model.driving import time_to_stop, travel_of
from dofp_opt.model.limits import NEVER
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.model.units import traits_of
from dofp_opt.model.unserved import leaving_out_the_rest

_log = logging.getLogger(__name__)

_ROUTE = re.compile(r"route\s*#?\s*(\d{1,9})\s*:(.*)", re.IGNORECASE)
_COST = re.compile(r"cost\s*[:=\s]\s*(\S+)", re.IGNORECASE)
# Lines such as "Optimal: True" are skipped, but none that may hold customers.
_BROKEN_ROUTE = re.compile(r"\d|route\s*[#:\d]", re.IGNORECASE)

# Each route's customers by its number. A 0 is a return to the depot.
Routes = dict[int, list[int]]


def read_solution(path: str | Path, state: State) -> Plan:
    """The routes as trips, each as early as it can be. Customer k is the order "k".

    An optional order that is on no route is left out.
    """
    routes, stated_cost = _routes_and_cost(path)
    orders = orders_by_id(state)
    trips = [
        trip
        for vehicle, route in _with_vehicles(routes, state)
        for trip in _earliest_trips(state, orders, vehicle, route)
    ]
    plan = parse(Plan, {"format": "dofp-plan/1", "trips": trips}, path)
    plan = leaving_out_the_rest(state, (), plan.trips)
    if stated_cost is None:
        return plan
    known = [
        trip.replace(stops=[s for s in trip.stops if s.order in orders]) for trip in plan.trips
    ]
    if (cost := _rescaled(stated_cost, cost_of(state, plan.replace(trips=known)))) != stated_cost:
        _log.info(f"{path}: its cost of {stated_cost:.12g} is taken as {cost:.12g}, to scale")
    return plan.replace(cost=cost)


def _routes_and_cost(path: str | Path) -> tuple[Routes, float | None]:
    """vrplib's own parser drops the routes' numbers, which say whose route each is."""
    routes: Routes = {}
    cost = None
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        place = f"{path}: line {number}"
        if route := _ROUTE.fullmatch(line):
            if int(route[1]) in routes:
                raise InputError(f"{place}: there is a route {route[1]} already")
            customers = route[2].replace(",", " ").split()
            if odd := [word for word in customers if not re.fullmatch(r"\d{1,9}", word)]:
                raise InputError(f"{place}: {odd[0]!r:.40} is not a customer's number")
            routes[int(route[1])] = [int(word) for word in customers]
        elif stated := _COST.fullmatch(line):
            if not re.fullmatch(r"\d{1,18}(\.\d*)?([eE]\+?\d{1,2})?", stated[1]):
                raise InputError(f"{place}: the cost {stated[1]!r:.40} is not a number like 827.3")
            cost = float(stated[1])
        elif _BROKEN_ROUTE.match(line):
            raise InputError(f"{place}: {line!r:.40} is no route; write 'Route #1: 3 1 2'")
    if not routes:
        raise InputError(f"{path}: is no VRPLIB solution: it has no line such as 'Route #1: 3 1 2'")
    return routes, cost


def _with_vehicles(routes: Routes, state: State) -> Iterator[tuple[Vehicle, list[int]]]:
    """Route k is the k-th vehicle's. Equal vehicles take routes numbered past them in turn."""
    first = 0 if 0 in routes else 1
    alike = len(set(map(traits_of, state.vehicles))) == 1
    alike = alike and all(order.vehicles is None for order in state.orders)
    driven = [number for number in sorted(routes) if any(routes[number])]
    in_turn = alike and any(number - first >= len(state.vehicles) for number in driven)
    for turn, number in enumerate(driven):
        index = turn if in_turn else number - first
        if index < len(state.vehicles):
            yield state.vehicles[index], routes[number]
        else:
            yield Vehicle(id=f"Route #{number}", free_at=state.time), routes[number]


def _earliest_trips(
    state: State, orders: dict[str, Order], vehicle: Vehicle, route: list[int]
) -> Iterator[dict[str, Any]]:
    now = vehicle.free_at
    for is_trip, customers in groupby(route, key=bool):
        if not is_trip:
            continue
        names = [str(customer) for customer in customers]
        ready = max([now, *(orders[name].ready_at for name in names if name in orders)])
        now = departs = max(state.time, ready + vehicle.loading)
        stops: list[dict[str, Any]] = []
        place = 0
        waited = 0
        spare = NEVER
        for name in names:
            # An unknown customer takes no time, and keeps its stop for the checker to name.
            order = orders.get(name) or Order(id=name, location=place)
            now += time_to_stop(state, vehicle, place, order.location)
            if order.window:
                waited = waited + max(0, order.window[0] - now)
                now = max(now, order.window[0])
                spare = min(spare, waited + max(0, order.window[1] - now))
            stops.append({"order": name, "delivered": now, "waited": waited})
            now = now + order.service
            place = order.location
        now += travel_of(state, vehicle)[place, 0]
        # Where waiting counts, as much of it as the windows allow is done at the facility.
        delay = (
            min(waited, spare) if state.costs.duration or vehicle.longest_trip is not None else 0
        )
        for stop in stops:
            stop["delivered"] += max(0, delay - stop.pop("waited"))
        yield {"vehicle": vehicle.id, "departs": departs + delay, "stops": stops}


def _rescaled(stated: float, own: float) -> float:
    """A stated cost in the state's units, or as it stands if it is far off in any units.

    A file does not say which rounding its cost follows: a length of 827.3 is published as 827.3,
    8273 or 827300.
    """
    scales = sorted({scale for scale, _ in ROUNDINGS.values()})
    costs = [stated, *(round(stated * ours / theirs, 6) for ours in scales for theirs in scales)]
    return next((cost for cost in costs if math.isclose(cost, own, rel_tol=0.25)), stated)
