"""For the listing: the trips that leave at one time, and whose reduced cost is within a slack.

Unlike `columns.labelling`, a label here knows all of its orders, and meets only rivals with the
same ones. So every set of orders keeps its best routes.
"""

from typing import Any, NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import OVERFLOW, Floats, Ints, Records, mix
from dofp_opt.formulations.trips.columns.completion import Completion, bucket_of
from dofp_opt.formulations.trips.effort import grown
from dofp_opt.formulations.trips.encoding.instance import Routing, is_within, window_cost
from dofp_opt.formulations.trips.master.duals import Duals, period_of
from dofp_opt.model.limits import NEVER

_LABEL = record(
    orders=int,  # a bit for each
    last=int,  # an order, or the facility once the trip is back
    time=int,  # of the last hand-over, or of the return
    cost=float,
    reduced=float,  # with the charge for its work only once the trip is back
    driven=int,  # time of driving and service, if there are shelf lives
    load=int,
    collected=int,  # the pickups so far
    peak=int,  # the most that is aboard at any moment, if the trip has no further stop
    work=int,
    left=int,  # load, in the completion table's units
    parent=int,
    rival=int,  # the next label with the same orders and the same last stop
    address=int,  # in the hash table
)
_BEATEN = np.inf


class _Pool(NamedTuple):
    labels: Records  # of _LABEL; the last is the one being built
    table: Ints  # a hash table from orders and last stop to a first label


class Router:
    """Of the ways round a set of orders, keeps those that no other beats in time and in cost."""

    def __init__(self, routing: Routing, duals: Duals, group_bits: int, most: int = NEVER) -> None:
        self._given = routing, duals, (1 << group_bits) - 1
        self._facility = len(routing.demand)
        self._most = min(most, thresholds.MOST_ROUTE_LABELS)
        self._allocate(thresholds.FIRST_ROUTE_LABELS)

    def trips(
        self,
        completion: Completion,
        number: int,
        departs: int,
        slack: float,
        limit: float,
        allowed: int = -1,
    ) -> Records:
        """Of the `allowed` orders. They leave in the period of the completion's `number`."""
        given = (*self._given, completion, completion.floor[number], departs, slack, limit, allowed)
        while (count := _enumerate(self._pool, *given)) == OVERFLOW:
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
    routing: Routing,
    duals: Duals,
    group_span: int,  # from the first departure of a group to its last
    completion: Completion,
    floors: Floats,
    departs: int,
    slack: float,
    limit: float,
    allowed: int,
) -> int:
    """Breadth first, so that a label has met all its rivals before it is extended."""
    labels = pool.labels
    size = len(routing.demand)
    period = period_of(duals, departs)
    root = labels[0]
    new = labels[-1]
    root.orders = 0
    root.last = size
    root.time = departs
    root.cost = 0.0
    root.reduced = duals.vehicle_price[period]
    root.load = 0
    root.collected = 0
    root.peak = 0
    root.left = len(completion.after) - 1
    root.work = 0
    root.driven = 0
    count = 1
    new.parent = -1
    due = min(routing.horizon, departs + group_span + routing.longest)
    while new.parent + 1 < count:
        new.parent += 1
        label = labels[new.parent]
        if new.parent and (label.last == size or label.cost == _BEATEN):
            continue
        leaves = label.time + routing.service[label.last]
        for place in range(len(completion.orders)):
            order = completion.orders[place]
            new.orders = label.orders | 1 << order
            new.last = order
            if new.orders == label.orders or new.orders & ~allowed:
                continue
            new.left = label.left - completion.weight[order]
            new.load = label.load + routing.load[order]
            if duals.ready[order] > departs or new.left < 0:
                continue
            if not is_within(routing, new.load, routing.room):
                continue
            # The new order's demand is aboard at all earlier moments, and its pickup after them.
            new.collected = label.collected + routing.collected[order]
            new.peak = max(label.peak + routing.dropped[order], new.collected)
            if new.peak > routing.most_aboard:
                continue
            at_door = leaves + routing.travel[label.last, order]
            arrives = max(at_door, routing.earliest[order])
            latest = min(routing.latest[order], due)
            new.driven = label.driven
            if routing.has_shelf_lives:
                new.driven += at_door - label.time
            if arrives > latest or new.driven > routing.shelf_life[order]:
                continue
            new.work = label.work + duals.work[order]
            floor = floors[new.work]
            soonest = floor + completion.after[new.left, place, bucket_of(completion, arrives)]
            new.time = max(min(routing.opens[order], latest), arrives)
            while new.time >= arrives:
                added = routing.leg_cost[label.last, order] + window_cost(routing, order, new.time)
                new.cost = label.cost + added
                new.reduced = label.reduced + added - duals.gain[period, order]
                if new.reduced + soonest > slack or new.cost > limit:
                    break
                # A group of times has the cost of its last, and ends at its first.
                new.time = max(new.time - group_span, arrives)
                rest = completion.after[new.left, place, bucket_of(completion, new.time)]
                waiting = routing.wait_rate * max(new.time - at_door - group_span, 0)
                new.cost = new.cost + waiting
                new.reduced = new.reduced + waiting
                if new.reduced + floor + rest <= slack:
                    count = _keep(pool, count, routing.wait_rate)
                    if count == OVERFLOW:
                        return OVERFLOW
                new.time -= 1
        new.orders = label.orders
        new.last = size
        new.work = label.work
        new.driven = 0
        new.peak = 0
        new.time = leaves + routing.travel[label.last, size]
        new.cost = label.cost + routing.leg_cost[label.last, size]
        saved = duals.vehicle_price[period_of(duals, new.time)] - duals.charge[period, label.work]
        new.reduced = label.reduced + routing.leg_cost[label.last, size] - saved
        if new.parent and new.time <= due and new.reduced <= slack and new.cost <= limit:
            count = _keep(pool, count, 0.0)
            if count == OVERFLOW:
                return OVERFLOW
    return count


@inlined
def _beats(one: np.record, other: np.record, wait_rate: float) -> bool:
    """Even after waiting for the other."""
    is_sooner = one.time <= other.time and one.driven <= other.driven
    is_lighter = one.peak <= other.peak
    return is_sooner and is_lighter and one.cost + wait_rate * (other.time - one.time) <= other.cost


@inlined
def _keep(pool: _Pool, count: int, wait_rate: float) -> int:
    """Stores the last label, unless a rival is as good. Returns the new count."""
    labels = pool.labels
    table = pool.table
    new = pool.labels[-1]
    address = mix(new.orders, new.last) & len(table) - 1
    # An address is in use only if its label points back, so the table never needs clearing.
    while 0 < table[address] < count and labels[table[address]].address == address:
        if labels[table[address]].orders == new.orders and labels[table[address]].last == new.last:
            break
        address = address + 1 & len(table) - 1
    else:
        table[address] = 0
    index = table[address]
    vacant = 0
    while index:
        rival = labels[index]
        if _beats(rival, new, wait_rate):
            return count
        if rival.cost == _BEATEN or _beats(new, rival, wait_rate):
            rival.cost = _BEATEN
            vacant = index
        index = rival.rival
    new.address = address
    if vacant:
        new.rival = labels[vacant].rival
        labels[vacant] = new
        return count
    if count == len(labels) - 1:
        return OVERFLOW
    new.rival = table[address]
    table[address] = count
    labels[count] = new
    return count + 1
