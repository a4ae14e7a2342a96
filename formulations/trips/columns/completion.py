"""Completion bounds: how little the rest of a trip can add to its reduced cost.

They come from walks that may serve an order again, though not straight after the next stop, with
loads and times rounded down. Departures that lie close together share a table. With q the load that
is left, the bound after a hand-over of i at time t is (Christofides, Mingozzi and Toth, 1981):

    after(q, i, t) = min(home(i, t),  min over j of  leg(i, j) + best(q - load(j), j, t + drive))
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, rounded_up
from dofp_opt.formulations.trips.encoding.instance import Routing, window_cost
from dofp_opt.formulations.trips.master.duals import Duals
from dofp_opt.model.limits import NEVER

_FEWEST_BUCKETS = 48  # rather than fewer, departures share a table
_FEWEST_DEPARTURES = 3  # that share one
_TABLES = 4  # of a `Completion`


class Completion(NamedTuple):
    """For trips that leave at one of the `departures`. The four tables are indexed alike."""

    departures: Ints
    orders: Ints  # those that such a trip can carry
    weight: Ints  # (all orders,): its share of the load, in the tables' units
    slope: float  # the tables charge so much for each unit of work
    floor: Floats  # (departures, heaviest + 1): the least charge beyond that, by the work so far
    origin: int  # the beginning of bucket 0
    width: int  # of a bucket of time; the last has no end
    shift: Ints  # (orders, orders), by place: the whole buckets from one hand-over to the next
    after: Floats  # (load left, place in `orders`, bucket): from a hand-over on
    best: Floats  # from the arrival on
    successor: Floats  # the place of the next stop in the best walk
    second: Floats  # from the arrival on, with any other next stop


def completions(
    routing: Routing, duals: Duals, typical_work: int, operations: float
) -> Iterator[Completion]:
    """Filled tables for all departures, as many and as fine as about so many operations allow."""
    size = len(routing.demand)
    finest = rounded_up(routing.capacity, thresholds.MOST_LOADS)
    scale = max(int(np.gcd.reduce(routing.demand)), finest, 1)
    weight = routing.demand // scale
    loads = routing.capacity // scale
    if not weight.all() or routing.fitting_stops == size:
        weight = np.ones(size, np.int64)
        loads = routing.fitting_stops
    affordable = operations / (size * size * max(loads, 1))
    groups = int(
        np.clip(
            affordable / _FEWEST_BUCKETS, 1, max(len(duals.departures) // _FEWEST_DEPARTURES, 1)
        )
    )
    buckets = int(np.clip(affordable / groups, 1, thresholds.MOST_BUCKETS))
    reach = routing.travel[-1].max() + routing.travel[:, -1].max()
    due = np.minimum(routing.latest, np.where(routing.late_rate > 0, routing.closes, NEVER))
    busy_until = np.where(due < NEVER // 2, due, np.maximum(routing.earliest, routing.opens))
    for departures in np.array_split(duals.departures, groups):
        if not len(departures):
            continue
        first = int(departures[0])
        is_open = (duals.ready <= departures[-1]) & (
            np.minimum(duals.leave_by, routing.latest) >= first
        )
        if not len(orders := np.flatnonzero(is_open & (routing.demand <= routing.capacity))):
            continue
        span = int(max(busy_until[orders].max(), departures[-1]) + reach // 2) - first + 1
        width = rounded_up(span, buckets)
        periods = np.searchsorted(duals.times, departures)
        slope, floor = _linear_charge(duals.charge[periods], typical_work)
        tables = np.empty((_TABLES, loads + 1, len(orders), rounded_up(span, width) + 1))
        shift = (routing.service[orders, None] + routing.travel[np.ix_(orders, orders)]) // width
        completion = Completion(
            departures, orders, weight, slope, floor, first, width, shift, *tables
        )
        _fill(completion, routing, duals, duals.gain[periods[-1]] - slope * duals.work)
        yield completion


def _linear_charge(charge: Floats, typical_work: int) -> tuple[float, Floats]:
    """Any slope is valid. The tangent at a typical load is the tightest where it matters."""
    if not charge.any():
        return 0.0, charge
    at = min(max(typical_work, 1), charge.shape[1] - 1)
    is_finite = charge[:, at] < np.inf
    slope = 0.0
    # Where nothing is charged, labels do not count work.
    if is_finite.any() and charge[:, -1].all():
        slope = float((charge[is_finite, at] - charge[is_finite, at - 1]).mean())
    linear = slope * np.arange(charge.shape[1])
    return slope, linear + np.minimum.accumulate((charge - linear)[:, ::-1], axis=1)[:, ::-1]


@inlined
def bucket_of(completion: Completion, time: int) -> int:
    return min((time - completion.origin) // completion.width, completion.after.shape[2] - 1)


@entry
def _fill(completion: Completion, routing: Routing, duals: Duals, gain: Floats) -> None:
    loads, count, buckets = completion.after.shape
    for left in range(loads - 1):
        for place in range(count):
            order = completion.orders[place]
            best = completion.best[left, place]
            # No hand-over lies outside these buckets.
            first = max(bucket_of(completion, routing.earliest[order]), 0)
            end = bucket_of(completion, routing.latest[order]) + 1
            _go_home(completion, routing, duals, order, best, first, end)
            dearest = best[end - 1]
            for bucket in range(first, end):
                completion.second[left, place, bucket] = best[bucket]
                completion.successor[left, place, bucket] = -1.0
            for onward in range(count):
                other = completion.orders[onward]
                rest = left - completion.weight[other]
                leg = duals.leg[order, other]
                if rest >= 0 and leg < np.inf:
                    ahead = min(first + completion.shift[place, onward], buckets - 1)
                    if leg + completion.best[rest, onward, ahead] < dearest:
                        _go_on(completion, (left, place, first, end), (rest, onward, ahead), leg)
            for bucket in range(first, end):
                completion.after[left, place, bucket] = best[bucket]
            _arrive(completion, routing, left, place, gain[order])


@inlined
def _go_home(
    completion: Completion,
    routing: Routing,
    duals: Duals,
    order: int,
    best: Floats,
    first: int,
    end: int,
) -> None:
    period = 0
    back = completion.origin + routing.service[order] + routing.travel[order, -1]
    for bucket in range(first, end):
        time = back + bucket * completion.width
        while period < len(duals.times) and duals.times[period] < time:
            period += 1
        cost = duals.leg[order, -1] - duals.vehicle_price[period]
        best[bucket] = cost if time <= routing.horizon else np.inf


@inlined
def _go_on(
    completion: Completion, here: tuple[int, int, int, int], there: tuple[int, int, int], leg: float
) -> None:
    """Offers a next stop to a range of buckets. It has no branches, so it becomes vector code."""
    left, place, first, end = here
    rest, onward, start = there
    best = completion.best[left, place, first:end]
    second = completion.second[left, place, first:end]
    successor = completion.successor[left, place, first:end]
    ahead = completion.best[rest, onward, start:]
    detour = completion.second[rest, onward, start:]
    then = completion.successor[rest, onward, start:]
    for at in range(min(len(ahead), len(best))):
        cost = leg + (detour[at] if then[at] == place else ahead[at])
        known = best[at]
        second[at] = min(second[at], max(known, cost))
        successor[at] = onward if cost < known else successor[at]
        best[at] = min(known, cost)
    cost = leg + (detour[-1] if then[-1] == place else ahead[-1])
    for step in range(len(best) - len(ahead)):
        at = np.uint64(len(ahead) + step)  # type: ignore[assignment]
        known = best[at]
        second[at] = min(second[at], max(known, cost))
        successor[at] = onward if cost < known else successor[at]
        best[at] = min(known, cost)


@inlined
def _arrive(completion: Completion, routing: Routing, left: int, place: int, gain: float) -> None:
    """Adds the hand-over to the walks that follow it, with the choice to wait for it."""
    best = completion.best[left, place]
    second = completion.second[left, place]
    successor = completion.successor[left, place]
    order = completion.orders[place]
    lowest = np.inf
    runner_up = np.inf
    way = -1.0
    end = NEVER
    for bucket in range(len(best) - 1, -1, -1):
        start = completion.origin + bucket * completion.width
        low = max(start, routing.earliest[order])
        high = min(end, routing.latest[order])
        end = start - 1
        if low <= high:
            stop = window_cost(routing, order, min(max(routing.opens[order], low), high)) - gain
            cost = stop + best[bucket]
            runner_up = min(runner_up, stop + second[bucket])
            if successor[bucket] != way:
                runner_up = min(runner_up, max(lowest, cost))
            if cost < lowest:
                lowest = cost
                way = successor[bucket]
        best[bucket] = lowest
        second[bucket] = runner_up
        successor[bucket] = way
