"""Bounds on what the rest of a trip can gain at given prices."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips.arrays import NEVER, Floats, Ints
from dofp_opt.formulations.trips.prices import Prices, period_of
from dofp_opt.formulations.trips.problem import Delivery, penalty

_MOST_LOADS = 48
_MOST_BUCKETS = 256


class Completion(NamedTuple):
    """`after[load left, order, time bucket]` bounds the reduced cost that follows a hand-over.

    It is the best over walks that may revisit an order, but not straight after the next one.
    """

    weight: Ints
    origin: int
    width: int
    after: Floats
    best: Floats  # these three are as `after`, but from the arrival on
    successor: Floats
    second: Floats


def completion_for(delivery: Delivery, last_time: int, operations: float) -> Completion:
    """An empty table, as fine as can be filled in about so many operations."""
    size = len(delivery.demand)
    scale = max(int(np.gcd.reduce(delivery.demand)), -(-delivery.capacity // _MOST_LOADS), 1)
    weight, room = delivery.demand // scale, delivery.capacity // scale
    if not weight.all() or delivery.most_stops == size:
        weight, room = np.ones(size, np.int64), delivery.most_stops
    origin = int(delivery.ready.min())
    span = max(last_time - origin, 0) + 1
    width = -(-span // int(np.clip(operations / (size * size * room), 1, _MOST_BUCKETS)))
    after, best, successor, second = np.empty((4, room + 1, size, -(-span // width) + 1))
    return Completion(weight, origin, width, after, best, successor, second)


@inlined
def bucket_of(completion: Completion, time: int) -> int:
    return min((time - completion.origin) // completion.width, completion.after.shape[2] - 1)


@entry
def fill_completion(
    completion: Completion, delivery: Delivery, prices: Prices, departs: int
) -> None:
    """For trips that leave at this time, or later at the same slope."""
    loads, size, buckets = completion.after.shape
    period, first = period_of(prices, departs), bucket_of(completion, departs)
    for left in range(loads - 1):
        for order in range(size):
            best, second = completion.best[left, order], completion.second[left, order]
            successor = completion.successor[left, order]
            _go_home(completion, delivery, prices, order, first, best)
            for bucket in range(first, buckets):
                second[bucket], successor[bucket] = np.inf, -1.0
            for other in range(size):
                if other != order and completion.weight[other] <= left:
                    _go_on(completion, delivery, left, order, other, first)
            for bucket in range(first, buckets):
                completion.after[left, order, bucket] = best[bucket]
            gain = prices.order[order] - prices.slope[period] * prices.work[order]
            _arrive(completion, delivery, left, order, first, gain)


@inlined
def _go_home(
    completion: Completion, delivery: Delivery, prices: Prices, order: int, first: int, best: Floats
) -> None:
    period = 0
    back = completion.origin + delivery.service[order] + delivery.travel[order, -1]
    for bucket in range(first, len(best)):
        time = back + bucket * completion.width
        while period < len(prices.times) and prices.times[period] < time:
            period += 1
        cost = delivery.leg_cost[order, -1] - prices.vehicle[period]
        best[bucket] = cost if time <= delivery.horizon else np.inf


@inlined
def _go_on(
    completion: Completion, delivery: Delivery, left: int, order: int, other: int, first: int
) -> None:
    """Written without branches, so that it compiles to vector instructions."""
    last = completion.after.shape[2] - 1
    shift = (delivery.service[order] + delivery.travel[order, other]) // completion.width
    leg, rest = delivery.leg_cost[order, other], left - completion.weight[other]
    best, second = completion.best[left, order, first:], completion.second[left, order, first:]
    successor = completion.successor[left, order, first:]
    start = min(first + shift, last)
    onward, detour = completion.best[rest, other, start:], completion.second[rest, other, start:]
    then = completion.successor[rest, other, start:]
    for at in range(len(onward)):
        cost = leg + (detour[at] if then[at] == order else onward[at])
        known = best[at]
        second[at] = min(second[at], max(known, cost))
        successor[at] = other if cost < known else successor[at]
        best[at] = min(known, cost)
    cost = leg + (detour[-1] if then[-1] == order else onward[-1])
    for step in range(len(best) - len(onward)):
        at = np.uint64(len(onward) + step)  # type: ignore[assignment]
        known = best[at]
        second[at] = min(second[at], max(known, cost))
        successor[at] = other if cost < known else successor[at]
        best[at] = min(known, cost)


@inlined
def _arrive(
    completion: Completion, delivery: Delivery, left: int, order: int, first: int, gain: float
) -> None:
    """Adds the hand-over to the walks that follow it, with the choice to wait for it."""
    best, second = completion.best[left, order], completion.second[left, order]
    successor = completion.successor[left, order]
    lowest, runner_up, way = np.inf, np.inf, -1.0
    end = NEVER
    for bucket in range(len(best) - 1, first - 1, -1):
        start = completion.origin + bucket * completion.width
        low, high = max(start, delivery.earliest[order]), min(end, delivery.latest[order])
        end = start - 1
        if low <= high:
            stop = penalty(delivery, order, min(max(delivery.opens[order], low), high)) - gain
            cost = stop + best[bucket]
            runner_up = min(runner_up, stop + second[bucket])
            if successor[bucket] != way:
                runner_up = min(runner_up, max(lowest, cost))
            if cost < lowest:
                lowest, way = cost, successor[bucket]
        best[bucket], second[bucket], successor[bucket] = lowest, runner_up, way
