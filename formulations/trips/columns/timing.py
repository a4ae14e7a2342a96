"""The best trip on a given route: when to leave, where to wait, and so when to be back.

A stop's *lag* is its hand-over time less the driving and service before it. Lags never fall along
a route, and each stop's cost is convex in its lag. So there are ideal lags, and if the trip must
leave later or be back sooner, the best lags are the ideal ones cut off at those two limits. The
time that it waits at doors is its last lag less its first.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel, record
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, as_int
from dofp_opt.formulations.trips.encoding.instance import Instance, Routing, is_within, window_cost
from dofp_opt.formulations.trips.master.duals import Duals, period_of, visit_cuts
from dofp_opt.formulations.trips.master.rows import TRIP, Routes, TripTable
from dofp_opt.model.limits import NEVER

_SUMMARY = record(
    stops=int,
    length=int,  # of driving and service, back to the facility
    legs=float,  # their cost
    least_lag=int,  # of the last stop, by the hard windows
    last_departure=int,  # by the hard windows and the horizon
)


class Timetable(NamedTuple):
    """The route in hand. The arrays have room for the longest."""

    summary: Records  # (1,) of _SUMMARY
    offset: Ints  # of driving and service before each stop
    ideal: Ints  # each stop's lag
    kinks: Ints  # the lags below which the cost of the stops so far rises faster, in rising order
    steepness: Floats  # by how much
    cuts: Ints  # (words,)


def new_timetable(routing: Routing, words: int = 0) -> Timetable:
    room = 2 * (routing.fitting_stops + 2)  # two kinks for each stop, the departure and the return
    return Timetable(
        summary=np.zeros(1, _SUMMARY),
        offset=np.zeros(room, np.int64),
        ideal=np.zeros(room, np.int64),
        kinks=np.zeros(room, np.int64),
        steepness=np.zeros(room),
        cuts=np.zeros(words, np.int64),
    )


def best_trips(instance: Instance, by_type: list[Duals], routes: Routes, below: float) -> TripTable:
    """For each route, the trip of least reduced cost. That is infinite unless it is `below`."""
    table = np.zeros(len(routes), TRIP)
    table["reduced"] = below
    timetable = new_timetable(instance.routing, by_type[0].cut_members.shape[1])
    for routing, duals in zip(instance.routings, by_type, strict=True):
        _improve_trips(table, routes, routing, duals, timetable)
    found = np.flatnonzero(table["reduced"] < below)
    table["reduced"][table["reduced"] >= below] = np.inf
    if instance.emissions.size:
        legs = instance.emissions[np.roll(routes[found], 1, axis=1), routes[found]]
        table["emitted"][found] = legs.sum(axis=1)
    return TripTable(table, routes)


@entry
def _improve_trips(
    trips: Records, routes: Routes, routing: Routing, duals: Duals, timetable: Timetable
) -> None:
    facility = len(routing.demand)
    for number in range(len(routes)):
        trip = trips[number]
        route = routes[number]
        for word in range(len(timetable.cuts)):
            timetable.cuts[word] = 0
        fixed = most_gain = 0.0
        load = work = first = stops = 0
        last = NEVER
        before = facility
        fits = True
        while route[stops] >= 0:
            order = as_int(route[stops])
            fixed += duals.leg[before, order]
            fixed += visit_cuts(duals, order, timetable.cuts, timetable.cuts)
            most_gain += duals.gain[-1, order]
            load = load + routing.load[order]
            work = work + duals.work[order]
            fits = fits and is_within(routing, load, routing.room)
            first = max(first, duals.ready[order])
            last = min(last, duals.leave_by[order])
            before = order
            stops += 1
        fixed += duals.leg[before, facility]
        if fixed - most_gain >= trip.reduced or not fits or first >= NEVER:
            continue
        if lay_out(timetable, routing, route):
            last = min(last, timetable.summary[0].last_departure)
            sums = min(work, duals.charge.shape[1] - 1), fixed, most_gain
            _try_departures(trip, route, routing, duals, timetable, first, last, sums)


@inlined
def _try_departures(
    trip: np.record,
    route: Routes,
    routing: Routing,
    duals: Duals,
    timetable: Timetable,
    first: int,
    last: int,
    sums: tuple[int, float, float],
) -> None:
    """Tries the first departure of each period, and for each the last return of each period.

    `sums` are the route's work, the price of its legs and cuts, and the most that its orders gain.
    """
    summary = timetable.summary[0]
    work, fixed, most_gain = sums
    departs = first
    period = period_of(duals, first)
    while departs <= last:
        lag = min(
            max(timetable.ideal[summary.stops - 1], departs), routing.horizon - summary.length
        )
        missed = cost_of_times(timetable, routing, route, departs, lag)
        if fixed - most_gain + missed >= trip.reduced:
            return  # Leaving later misses the windows by no less.
        leaving = fixed + duals.vehicle_price[period] + duals.charge[period, work]
        for place in range(summary.stops):
            leaving -= duals.gain[period, route[place]]
        back = period_of(duals, lag + summary.length)
        while True:
            if leaving + missed - duals.vehicle_price[back] < trip.reduced:
                trip.reduced = leaving + missed - duals.vehicle_price[back]
                trip.cost = summary.legs + missed
                trip.departs = min(
                    _last_free_departure(timetable, routing, route, departs, lag), last
                )
                trip.returns = lag + summary.length
                trip.work = work
                trip.vehicle_type = duals.vehicle_type
            back -= 1
            if back < 0 or duals.times[back] - summary.length < max(departs, summary.least_lag):
                break
            lag = duals.times[back] - summary.length
            missed = cost_of_times(timetable, routing, route, departs, lag)
        if period == len(duals.times):
            return
        departs = duals.times[period] + 1
        period += 1


@kernel
def lay_out(timetable: Timetable, routing: Routing, route: Routes) -> bool:
    """Fills the timetable in for a route. False if no trip on it keeps the hard limits."""
    summary = timetable.summary[0]
    kinks = timetable.kinks
    steepness = timetable.steepness
    before = len(routing.demand)
    stops = 0
    offset = 0
    summary.legs = 0.0
    summary.least_lag = 0
    summary.last_departure = NEVER
    kinks[0] = 0
    steepness[0] = np.inf
    count = _add_kink(timetable, 1, routing.last_opening, routing.wait_rate)
    while route[stops] >= 0:
        order = as_int(route[stops])
        offset += routing.service[before] + routing.travel[before, order]
        summary.legs += routing.leg_cost[before, order]
        summary.least_lag = max(summary.least_lag, routing.earliest[order] - offset)
        summary.last_departure = min(summary.last_departure, routing.latest[order] - offset)
        if summary.least_lag > routing.latest[order] - offset or offset > routing.shelf_life[order]:
            return False
        count = _add_kink(
            timetable, count, routing.opens[order] - offset, routing.early_rate[order]
        )
        count = _flatten(timetable, count, routing.closes[order] - offset, routing.late_rate[order])
        count = _flatten(timetable, count, routing.latest[order] - offset, np.inf)
        if route[stops + 1] < 0:
            count = _flatten(timetable, count, 0, routing.wait_rate)
        timetable.offset[stops] = offset
        timetable.ideal[stops] = max(kinks[count - 1], summary.least_lag)
        before = order
        stops += 1
    for place in range(stops - 2, -1, -1):
        timetable.ideal[place] = min(timetable.ideal[place], timetable.ideal[place + 1])
    summary.stops = stops
    summary.length = offset + routing.service[before] + routing.travel[before, -1]
    summary.legs += routing.leg_cost[before, -1]
    summary.last_departure = min(summary.last_departure, routing.horizon - summary.length)
    return summary.length <= min(routing.horizon - summary.least_lag, routing.longest)


@inlined
def _add_kink(timetable: Timetable, count: int, lag: int, rate: float) -> int:
    """Adds a cost that falls at this rate up to the lag. Returns the new number of kinks."""
    if rate == 0 or lag <= timetable.kinks[0]:
        return count
    place = count
    while timetable.kinks[place - 1] > lag:
        timetable.kinks[place] = timetable.kinks[place - 1]
        timetable.steepness[place] = timetable.steepness[place - 1]
        place -= 1
    timetable.kinks[place] = lag
    timetable.steepness[place] = rate
    return count + 1


@inlined
def _flatten(timetable: Timetable, count: int, lag: int, rate: float) -> int:
    """Adds a cost that rises at this rate from the lag on. It moves later kinks back to the lag."""
    moved = 0.0
    while count > 1 and timetable.kinks[count - 1] > lag and moved < rate:
        taken = min(timetable.steepness[count - 1], rate - moved)
        timetable.steepness[count - 1] -= taken
        moved += taken
        if timetable.steepness[count - 1] > 0:
            break
        count -= 1
    return _add_kink(timetable, count, lag, moved)


@inlined
def cost_of_times(
    timetable: Timetable, routing: Routing, route: Routes, departs: int, last_lag: int
) -> float:
    """The cost of earliness, lateness and waiting with the ideal lags, cut off at these limits."""
    first_lag = lag = min(max(timetable.ideal[0], departs), last_lag)
    cost = 0.0
    for place in range(timetable.summary[0].stops):
        lag = min(max(timetable.ideal[place], departs), last_lag)
        cost += window_cost(routing, route[place], lag + timetable.offset[place])
    return cost + routing.wait_rate * (lag - first_lag)


@inlined
def _last_free_departure(
    timetable: Timetable, routing: Routing, route: Routes, departs: int, last_lag: int
) -> int:
    """Waiting at the facility uses less of every row than waiting at a door."""
    latest = last_lag
    for place in range(timetable.summary[0].stops):
        if routing.late_rate[route[place]]:
            due = routing.closes[route[place]] - timetable.offset[place]
            latest = min(latest, max(timetable.ideal[place], departs, due))
    return latest
