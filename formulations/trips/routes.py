"""Every real trip that leaves at a given time, and whose reduced cost is within a slack."""

from typing import Any, NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips.arrays import OVERFLOW, Ints, Records, mix, record
from dofp_opt.formulations.trips.completion import Completion, bucket_of
from dofp_opt.formulations.trips.effort import grown
from dofp_opt.formulations.trips.prices import Prices, period_of
from dofp_opt.formulations.trips.problem import Delivery, penalty

_LABEL = record(
    orders=int,  # a bit for each
    last=int,  # an order, or the facility once the trip is back
    time=int,
    cost=float,
    reduced=float,  # with the charge for its work only once the trip is back
    load=int,
    work=int,
    left=int,
    parent=int,
    rival=int,  # the next label with the same orders and the same last stop
    slot=int,
)
_MOST_LABELS = 1 << 22
_BEATEN = np.inf


class _Pool(NamedTuple):
    labels: Records
    table: Ints


class Router:
    """Of the ways round a set of orders, keeps those that no other beats in time and in cost."""

    def __init__(
        self, delivery: Delivery, prices: Prices, completion: Completion, most: int = _MOST_LABELS
    ) -> None:
        self._given = delivery, prices, completion
        self._facility, self._most = len(delivery.demand), min(most, _MOST_LABELS)
        self._allocate(1 << 12)

    def trips(self, departs: int, slack: float, limit: float, allowed: int = -1) -> Records:
        """Among the `allowed` orders. The completion table must be filled for this departure."""
        while (
            count := _enumerate(self._pool, *self._given, departs, slack, limit, allowed)
        ) == OVERFLOW:
            self._allocate(grown(len(self._pool.labels), self._most))
        labels = self._pool.labels[1:count]
        return labels[(labels["last"] == self._facility) & (labels["cost"] < _BEATEN)]

    def stops(self, trip: Any) -> list[tuple[int, int]]:
        """The orders of one of the trips last returned, each with its hand-over time."""
        stops = []
        while trip["parent"]:
            trip = self._pool.labels[trip["parent"]]
            stops.append((int(trip["last"]), int(trip["time"])))
        return stops[::-1]

    def _allocate(self, size: int) -> None:
        self._pool = _Pool(np.zeros(size, _LABEL), np.zeros(2 << (size - 1).bit_length(), np.int64))


@entry
def _enumerate(
    pool: _Pool,
    delivery: Delivery,
    prices: Prices,
    completion: Completion,
    departs: int,
    slack: float,
    limit: float,
    allowed: int,
) -> int:
    """Breadth first, so that a label has met all its rivals before it is extended."""
    labels, size, period = pool.labels, len(delivery.demand), period_of(prices, departs)
    root, new = labels[0], labels[-1]
    root.orders, root.last, root.time, root.cost = 0, size, departs, 0.0
    root.reduced, root.load, root.left = prices.vehicle[period], 0, len(completion.after) - 1
    root.work, count, new.parent = 0, 1, -1
    while new.parent + 1 < count:
        new.parent += 1
        label = labels[new.parent]
        if new.parent and (label.last == size or label.cost == _BEATEN):
            continue
        leaves = label.time + delivery.service[label.last]
        for order in range(size):
            new.orders, new.last = label.orders | 1 << order, order
            if new.orders == label.orders or new.orders & ~allowed:
                continue
            new.left = label.left - completion.weight[order]
            new.load = label.load + delivery.demand[order]
            if delivery.ready[order] > departs or new.left < 0 or new.load > delivery.capacity:
                continue
            arrives = max(leaves + delivery.travel[label.last, order], delivery.earliest[order])
            if arrives > delivery.latest[order]:
                continue
            new.work = label.work + prices.work[order]
            floor = prices.floor[period, new.work]
            soonest = floor + completion.after[new.left, order, bucket_of(completion, arrives)]
            new.time = max(min(delivery.opens[order], delivery.latest[order]), arrives)
            while new.time >= arrives:
                added = delivery.leg_cost[label.last, order] + penalty(delivery, order, new.time)
                new.cost = label.cost + added
                new.reduced = label.reduced + added - prices.order[order]
                if new.reduced + soonest > slack or new.cost > limit:
                    break
                rest = completion.after[new.left, order, bucket_of(completion, new.time)]
                if new.reduced + floor + rest <= slack:
                    count = _keep(pool, count)
                    if count == OVERFLOW:
                        return OVERFLOW
                new.time -= 1
        new.orders, new.last, new.work = label.orders, size, label.work
        new.time = leaves + delivery.travel[label.last, size]
        new.cost = label.cost + delivery.leg_cost[label.last, size]
        saved = prices.vehicle[period_of(prices, new.time)] - prices.charge[period, label.work]
        new.reduced = label.reduced + delivery.leg_cost[label.last, size] - saved
        if (
            new.parent
            and new.time <= delivery.horizon
            and new.reduced <= slack
            and new.cost <= limit
        ):
            count = _keep(pool, count)
            if count == OVERFLOW:
                return OVERFLOW
    return count


@inlined
def _keep(pool: _Pool, count: int) -> int:
    """Stores the last label, unless a rival is as good. Returns the new count."""
    labels, table, new = pool.labels, pool.table, pool.labels[-1]
    slot = mix(new.orders, new.last) & len(table) - 1
    # A slot is in use only if its label points back, so the table never needs clearing.
    while 0 < table[slot] < count and labels[table[slot]].slot == slot:
        if labels[table[slot]].orders == new.orders and labels[table[slot]].last == new.last:
            break
        slot = slot + 1 & len(table) - 1
    else:
        table[slot] = 0
    index, vacant = table[slot], 0
    while index:
        rival = labels[index]
        if rival.time <= new.time and rival.cost <= new.cost:
            return count
        if rival.cost == _BEATEN or (new.time <= rival.time and new.cost <= rival.cost):
            rival.cost, vacant = _BEATEN, index
        index = rival.rival
    new.slot = slot
    if vacant:
        new.rival = labels[vacant].rival
        labels[vacant] = new
        return count
    if count == len(labels) - 1:
        return OVERFLOW
    new.rival, table[slot] = table[slot], count
    labels[count] = new
    return count + 1
