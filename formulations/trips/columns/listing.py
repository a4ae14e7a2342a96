"""Lists every route that a plan within a cost limit can use, once that limit is near the bound.

The reduced costs of a plan's trips add up to at most the gap between the two, and none is
negative. So a depth-first search can drop each route whose reduced cost must exceed the gap
(Baldacci, Christofides and Mingozzi, 2008).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import entry, inlined, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, mix
from dofp_opt.formulations.trips.columns.completion import Completion, bucket_of
from dofp_opt.formulations.trips.columns.timing import (
    Timetable,
    cost_of_times,
    lay_out,
    new_timetable,
)
from dofp_opt.formulations.trips.encoding.instance import Instance, Routing, is_within
from dofp_opt.formulations.trips.master.duals import Duals, period_of, visit_cuts
from dofp_opt.formulations.trips.master.rows import Routes
from dofp_opt.model.limits import NEVER

_STEP = record(
    order=int,
    next=int,  # the place in the completion's orders to try after this stop
    reduced=float,  # without earliness or waiting, and without the charge for its work
    time=int,
    driven=int,
    load=int,
    left=int,
    work=int,
    hash=int,
)


class RouteList(NamedTuple):
    """What the kernel works in, and the routes that it has found."""

    routes: Routes
    filled: Ints  # (1,): how many routes there are
    allowance: Ints  # (1,): steps left; the listing has failed once this is negative
    table: NDArray[np.int32]  # a hash table of the routes' numbers, counted from 1
    steps: Records  # (most stops + 1,) of _STEP: the route in hand, from the facility on
    cuts: Ints  # (most stops + 1, words)
    is_served: NDArray[np.bool_]  # (orders,)


def new_listing(routing: Routing, words: int) -> RouteList:
    depth = routing.fitting_stops + 1
    most_routes = thresholds.MOST_ROUTES_FOUND
    return RouteList(
        routes=np.empty((most_routes, depth), np.int16),
        filled=np.zeros(1, np.int64),
        allowance=np.array([thresholds.MOST_LISTING_STEPS]),
        table=np.zeros(2 << most_routes.bit_length(), np.int32),
        steps=np.zeros(depth, _STEP),
        cuts=np.zeros((depth, words), np.int64),
        is_served=np.zeros(len(routing.demand), bool),
    )


@entry
def list_routes(
    listing: RouteList,
    routing: Routing,
    duals: Duals,
    completion: Completion,
    gap: float,
    stop: Ints,
) -> None:
    """Adds the routes of the completion's departures."""
    steps = listing.steps
    for departure in range(len(completion.departures)):
        departs = completion.departures[departure]
        period = period_of(duals, departs)
        root = steps[0]
        depth = 0
        root.order = len(routing.demand)
        root.next = 0
        root.time = departs
        root.reduced = duals.vehicle_price[period]
        root.left = len(completion.after) - 1
        while depth >= 0 and listing.allowance[0] >= 0 and not stop[0]:
            if depth < routing.fitting_stops and _descend(
                listing, routing, duals, completion, departure, period, depth, gap
            ):
                depth += 1
                step = steps[depth]
                returns = step.time + routing.service[step.order] + routing.travel[step.order, -1]
                reduced = step.reduced + duals.leg[step.order, -1] + duals.charge[period, step.work]
                reduced -= duals.vehicle_price[period_of(duals, returns)]
                if reduced <= gap and returns <= routing.horizon:
                    _keep(listing, depth)
                listing.allowance[0] -= len(completion.orders)
            else:
                if depth:
                    listing.is_served[steps[depth].order] = False
                depth -= 1


@inlined
def _descend(
    listing: RouteList,
    routing: Routing,
    duals: Duals,
    completion: Completion,
    departure: int,
    period: int,
    depth: int,
    gap: float,
) -> bool:
    """Sets up the next stop that may stay within the gap, if there is one."""
    step = listing.steps[depth]
    new = listing.steps[depth + 1]
    departs = completion.departures[departure]
    counts_work = duals.charge[period, -1] > 0
    for place in range(step.next, len(completion.orders)):
        order = completion.orders[place]
        shift = routing.service[step.order] + routing.travel[step.order, order]
        time = max(step.time + shift, routing.earliest[order])
        left = step.left - completion.weight[order]
        if left < 0 or time > routing.latest[order] or listing.is_served[order]:
            continue
        work = step.work + duals.work[order] if counts_work else step.work
        bucket = bucket_of(completion, time)
        reduced = step.reduced + duals.leg[step.order, order]
        floor = completion.floor[departure, work]
        counted = completion.slope * duals.work[order]
        if reduced + floor - counted + completion.best[left, place, bucket] > gap:
            continue
        new.load = step.load + routing.load[order]
        new.driven = step.driven + shift
        if new.driven > min(routing.shelf_life[order], routing.longest):
            continue
        if not is_within(routing, new.load, routing.room):
            continue
        if not duals.ready[order] <= departs <= duals.leave_by[order]:
            continue
        reduced += routing.late_rate[order] * max(time - routing.closes[order], 0)
        reduced += visit_cuts(duals, order, listing.cuts[depth], listing.cuts[depth + 1])
        new.reduced = reduced - duals.gain[period, order]
        if new.reduced + floor + completion.after[left, place, bucket] <= gap:
            new.order = order
            new.next = 0
            new.time = time
            new.left = left
            new.work = work
            new.hash = mix(step.hash, order)
            step.next = place + 1
            listing.is_served[order] = True
            return True
    return False


@inlined
def _keep(listing: RouteList, stops: int) -> None:
    """Stores the route in hand, unless an earlier departure has."""
    table = listing.table
    steps = listing.steps
    at = steps[stops].hash & len(table) - 1
    while table[at]:
        route = listing.routes[table[at] - 1]
        place = 0
        while place < stops and route[place] == steps[place + 1].order:
            place += 1
        if place == stops and route[place] < 0:
            return
        at = at + 1 & len(table) - 1
    if listing.filled[0] == len(listing.routes):
        listing.allowance[0] = -1
        return
    route = listing.routes[listing.filled[0]]
    for place in range(len(route)):
        route[place] = steps[place + 1].order if place < stops else -1
    listing.filled[0] += 1
    table[at] = listing.filled[0]


def undominated(instance: Instance, routes: Routes) -> Routes:
    """Without each route that another through the same orders beats at every departure.

    Ties go the same way in every node, so that one optimal plan survives in all of them.
    """
    routing = instance.routing
    if routing.early_rate.any() or routing.wait_rate or instance.has_route_limits:
        return routes
    if len({(own.until, own.loading, own.driving) for own in instance.types}) > 1:
        return routes
    costs = np.empty(len(routes))
    timetables = (new_timetable(routing), new_timetable(routing))
    _first_costs(costs, routes, routing, timetables[0])
    sets = np.sort(routes, axis=1)
    rank = np.lexsort((*routes.T[::-1], costs, *sets.T))
    routes = routes[rank]
    sets = sets[rank]
    starts = np.flatnonzero(np.append(True, (sets[1:] != sets[:-1]).any(axis=1)))
    kept = np.ones(len(routes), bool)
    _drop_dominated(kept, routes, np.append(starts, len(routes)), routing, *timetables)
    return routes[kept]


@inlined
def _first_departure(routing: Routing, route: Routes) -> int:
    first = place = 0
    while route[place] >= 0:
        first = max(first, routing.ready[route[place]])
        place += 1
    return first


@inlined
def _cost(timetable: Timetable, routing: Routing, route: Routes, departs: int) -> float:
    last_lag = max(departs, timetable.summary[0].least_lag)
    return timetable.summary[0].legs + cost_of_times(timetable, routing, route, departs, last_lag)


@entry
def _first_costs(costs: Floats, routes: Routes, routing: Routing, timetable: Timetable) -> None:
    for number in range(len(routes)):
        route = routes[number]
        lay_out(timetable, routing, route)
        costs[number] = _cost(timetable, routing, route, _first_departure(routing, route))


@entry
def _drop_dominated(
    kept: NDArray[np.bool_],
    routes: Routes,
    starts: Ints,
    routing: Routing,
    one: Timetable,
    other: Timetable,
) -> None:
    for group in range(len(starts) - 1):
        for earlier in range(starts[group], starts[group + 1] - 1):
            if not kept[earlier]:
                continue
            lay_out(one, routing, routes[earlier])
            for later in range(earlier + 1, starts[group + 1]):
                if kept[later] and lay_out(other, routing, routes[later]):
                    kept[later] = not _beats(routing, one, routes[earlier], other, routes[later])


@inlined
def _beats(
    routing: Routing, one: Timetable, route: Routes, other: Timetable, rival: Routes
) -> bool:
    """Given that it costs no more at the first departure. Costs are linear between their kinks."""
    own = one.summary[0]
    theirs = other.summary[0]
    first = _first_departure(routing, route)
    returns = max(own.least_lag, first) + own.length
    rival_returns = max(theirs.least_lag, first) + theirs.length
    if own.length > theirs.length or returns > rival_returns:
        return False
    if own.last_departure < min(theirs.last_departure, NEVER // 2):
        return False
    for place in range(2 * own.stops):
        timetable, order = (one, route[place // 2]) if place % 2 else (other, rival[place // 2])
        if routing.late_rate[order]:
            due = routing.closes[order] - timetable.offset[place // 2]
            departs = max(due, timetable.ideal[place // 2], first)
            if _cost(one, routing, route, departs) > _cost(other, routing, rival, departs):
                return False
    return True
