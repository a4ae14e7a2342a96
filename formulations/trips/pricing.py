"""Finds trips of negative reduced cost, and proves how low a reduced cost can be.

Trips are ng-routes (Baldacci, Mingozzi and Roberti, 2011): each stop remembers only those of the
stops before it that are among its neighbours. Every real trip is such a route.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips import MOST_SEARCHED
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, record
from dofp_opt.formulations.trips.completion import (
    Completion,
    bucket_of,
    completion_for,
    fill_completion,
)
from dofp_opt.formulations.trips.effort import Clock
from dofp_opt.formulations.trips.prices import Prices, period_of
from dofp_opt.formulations.trips.problem import Delivery, penalty

_LABEL = record(
    reduced=float,  # without the charge for its work
    promise=float,  # a bound on the reduced cost of any trip that begins so
    cost=float,
    time=int,
    load=int,
    work=int,
    left=int,
    memory=int,
    order=int,
    parent=int,
)
_COLUMN = record(reduced=float, cost=float, departs=int, returns=int)
_NEIGHBOURS = 8
_MOST_LABELS = 2_000_000


class _Columns(NamedTuple):
    """Trips, with a row of `stops` each that is filled up with -1."""

    trips: Records
    stops: Ints


class _Search(NamedTuple):
    near: Ints
    place: Ints  # [order, other]: the other's bit in the order's memory, or 0
    grain: int  # waits that differ by less than this share of their earliness are merged
    labels: Records  # those that were extended
    rivals: Records  # by order: some of those, and then the candidates of the next round
    settled: Ints
    filled: Ints
    width: int
    lowest: Floats


class Pricer:
    """A beam search: `width` labels an order and a round. What it drops counts in the bound."""

    def __init__(self, delivery: Delivery) -> None:
        size = len(delivery.demand)
        self._delivery, self._grain = delivery, 16 if size <= MOST_SEARCHED else 2
        apart = delivery.travel[:-1, :-1] + delivery.travel[:-1, :-1].T
        apart = apart + np.abs(delivery.earliest[:, None] - delivery.earliest)
        np.fill_diagonal(apart, -1)
        self._near = np.argsort(apart, axis=1, kind="stable")[:, :_NEIGHBOURS].copy()
        self._place = np.zeros((size, size), np.int64)
        np.put_along_axis(self._place, self._near, 1 << np.arange(self._near.shape[1]), axis=1)
        self._labels = np.empty(_MOST_LABELS, _LABEL)

    def price(
        self, prices: Prices, width: int, last_time: int, clock: Clock
    ) -> tuple[Records, Ints, float]:
        """Trips worth adding, their visits, and a bound on any trip's reduced cost per stop."""
        delivery = self._delivery
        size = len(delivery.demand)
        slots = size * max(3, 150 // size)
        found = _Columns(np.zeros(slots, _COLUMN), np.empty((slots, delivery.most_stops), np.int64))
        rivals = np.empty((size, 4 * width), _LABEL)
        settled, filled = np.empty((2, size), np.int64)
        lowest = np.zeros(1)
        search = _Search(
            self._near,
            self._place,
            self._grain,
            self._labels,
            rivals,
            settled,
            filled,
            width,
            lowest,
        )
        # Leaving later pays only if it lets an order join, or avoids a price.
        departures = np.union1d(prices.times + 1, delivery.ready)
        departures = departures[departures >= delivery.ready.min()]
        operations = min(6000 * size**2, 2e8)
        completion = completion_for(delivery, last_time, operations / len(set(prices.slope)))
        _price_all(search, delivery, prices, completion, departures, found, clock.stop)
        clock.check()
        useful = found.trips["reduced"] < 0
        visits = np.zeros((useful.sum(), size + 1), np.int64)
        np.add.at(visits, (np.arange(len(visits))[:, None], found.stops[useful]), 1)
        return found.trips[useful], visits[:, :-1], float(lowest[0])


@entry
def _price_all(
    search: _Search,
    delivery: Delivery,
    prices: Prices,
    completion: Completion,
    departures: Ints,
    found: _Columns,
    stop: Ints,
) -> None:
    slope = -1.0
    for number, departs in enumerate(departures):
        if stop[0]:
            return
        if prices.slope[period_of(prices, departs)] != slope:
            slope = prices.slope[period_of(prices, departs)]
            fill_completion(completion, delivery, prices, departs)
        first_slot = number * len(delivery.demand) % len(found.trips)
        _price(search, delivery, prices, completion, departs, found, first_slot, stop)


@inlined
def _price(
    search: _Search,
    delivery: Delivery,
    prices: Prices,
    completion: Completion,
    departs: int,
    found: _Columns,
    first_slot: int,
    stop: Ints,
) -> None:
    size, period = len(delivery.demand), period_of(prices, departs)
    for order in range(size):
        search.settled[order] = search.filled[order] = 0
    root = search.labels[0]
    root.reduced, root.cost, root.time = prices.vehicle[period], 0.0, departs
    root.load, root.work, root.left, root.memory = 0, 0, len(completion.after) - 1, 0
    root.order, root.parent = size, -1
    begin, end = 0, 1
    for stops in range(1, delivery.most_stops + 1):
        for parent in range(begin, end):
            if stop[0]:
                return
            _extend(search, delivery, prices, completion, period, departs, parent, stops)
        begin, end = end, _settle(search, end, stops)
        for index in range(begin, end):
            label = search.labels[index]
            returns = label.time + delivery.service[label.order] + delivery.travel[label.order, -1]
            leg = delivery.leg_cost[label.order, -1]
            reduced = label.reduced + leg - prices.vehicle[period_of(prices, returns)]
            reduced += prices.charge[period, label.work]
            if returns > delivery.horizon:
                continue
            search.lowest[0] = min(search.lowest[0], reduced / stops)
            trip, route = (
                found.trips[first_slot + label.order],
                found.stops[first_slot + label.order],
            )
            if reduced < trip.reduced:
                trip.reduced, trip.cost = reduced, label.cost + leg
                trip.departs, trip.returns = departs, returns
                for place in range(len(route)):
                    route[place] = label.order if place < stops else -1
                    label = search.labels[max(label.parent, 0)]


@inlined
def _extend(
    search: _Search,
    delivery: Delivery,
    prices: Prices,
    completion: Completion,
    period: int,
    departs: int,
    parent: int,
    stops: int,
) -> None:
    label, new = search.labels[parent], search.labels[-1]
    size, last = len(delivery.demand), label.order
    for order in range(size):
        new.left = label.left - completion.weight[order]
        new.load = label.load + delivery.demand[order]
        if delivery.ready[order] > departs or new.left < 0 or new.load > delivery.capacity:
            continue
        new.work = label.work + prices.work[order]
        if new.work >= prices.charge.shape[1]:
            continue
        if last < size and label.memory & search.place[last, order]:
            continue
        arrives = label.time + delivery.service[last] + delivery.travel[last, order]
        arrives = max(arrives, delivery.earliest[order])
        leg, bucket = delivery.leg_cost[last, order], bucket_of(completion, arrives)
        if arrives > delivery.latest[order]:
            continue
        floor = prices.floor[period, new.work]
        counted = prices.slope[period] * prices.work[order]
        if label.reduced + leg + floor - counted + completion.best[new.left, order, bucket] >= 0:
            continue
        new.order, new.parent, new.memory = order, parent, 1
        for place in range(search.near.shape[1] if last < size else 0):
            if label.memory >> place & 1:
                new.memory |= search.place[order, search.near[last, place]]
        # A span of hand-over times stands for them all with its first time and its least cost.
        until = max(min(delivery.opens[order], delivery.latest[order]), arrives)
        while until >= arrives:
            new.time = max(until - max(delivery.opens[order] - until, 0) // search.grain, arrives)
            added = leg + penalty(delivery, order, until)
            new.cost, new.reduced = label.cost + added, label.reduced + added - prices.order[order]
            if new.reduced + floor + completion.after[new.left, order, bucket] >= 0:
                break
            rest = completion.after[new.left, order, bucket_of(completion, new.time)]
            new.promise = new.reduced + floor + rest
            if new.promise < 0:
                _offer(search, stops)
            until = new.time - 1


@inlined
def _dominates(one: np.record, other: np.record) -> bool:
    return (
        one.reduced <= other.reduced
        and one.time <= other.time
        and one.load <= other.load
        and one.work <= other.work
        and one.left >= other.left
        and one.memory & ~other.memory == 0
    )


@inlined
def _offer(search: _Search, stops: int) -> None:
    """Makes a candidate of the last label, unless a rival is as good or the beam is full."""
    new = search.labels[-1]
    rivals, settled = search.rivals[new.order], search.settled[new.order]
    filled = search.filled[new.order]
    for index in range(filled):
        if _dominates(rivals[index], new):
            return
    worst = index = settled
    while index < filled:
        if _dominates(new, rivals[index]):
            filled -= 1
            rivals[index] = rivals[filled]
        else:
            if rivals[index].promise > rivals[worst].promise:
                worst = index
            index += 1
    if filled - settled < search.width:
        rivals[filled] = new
        filled += 1
    else:
        search.lowest[0] = min(search.lowest[0], max(new.promise, rivals[worst].promise) / stops)
        if new.promise < rivals[worst].promise:
            rivals[worst] = new
    search.filled[new.order] = filled


@inlined
def _settle(search: _Search, count: int, stops: int) -> int:
    """Moves the round's candidates to the labels, and returns how many of those there are."""
    for order in range(len(search.rivals)):
        for index in range(search.settled[order], search.filled[order]):
            label = search.rivals[order, index]
            if count < len(search.labels) - 1:
                search.labels[count] = label
                count += 1
            else:
                search.lowest[0] = min(search.lowest[0], label.promise / stops)
        kept = min(search.filled[order], search.rivals.shape[1] - search.width)
        search.settled[order] = search.filled[order] = kept
    return count
