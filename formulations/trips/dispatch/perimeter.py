"""For the graph: the nodes that are close to its end, found by a search from there back.

A path's reduced cost must stay within a slack, and the number of nodes grows exponentially with
that. Say the slack is 60, and all nodes are known from which the end is within 30. A path that has
used up 31 must then be at one of those. So two searches of 30 take the place of one of 60. This is
perimeter search (Dillenburg and Nelson, 1994).
"""

from math import log
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, record
from dofp_opt.formulations.trips.arrays import OVERFLOW, Floats, Ints, Records, bit_count, mix
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable, cell_of, next_departure
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.formulations.trips.readiness import Packer, prepared_by

_NODE = record(
    orders=int,  # a bit for each that has left
    distance=float,  # the least reduced cost from here to the end
    work=np.int32,  # of its orders
    next=np.int32,  # another node with as many orders; 0 after the last
)
_FIRST_STEP = 0.1  # of the slack, by which the radius grows
_GROWTH = 4  # of the nodes from one radius to the next, at which later steps aim
_SLOTS_A_NODE = 4  # of the hash table. Most look-ups miss, which is quick in an empty table


class Perimeter(NamedTuple):
    """Node 0 is not used, and node 1 has all orders."""

    nodes: Records  # of _NODE
    lookup: Ints  # a hash table from a set of orders to its node
    layers: Ints  # (orders + 1,): a first node with so many orders, or 0
    beyond: Floats  # (1,): the least distance of any set of orders that has no node
    surplus: Floats  # (orders,): the reduced cost of leaving it out
    work: Ints  # (orders,)
    spare: Floats  # (all work + 1,): see `PooledDuals`


@inlined
def address_of(lookup: Ints, nodes: Records, orders: int) -> int:
    """In a hash table of nodes: where that of these orders is, or else belongs."""
    last = len(lookup) - 1
    address = orders if orders <= last else mix(orders, orders) & last
    step = 1
    while lookup[address] and nodes[lookup[address]].orders != orders:
        address = address + step & last
        step += 1
    return address


@inlined
def distance_from(perimeter: Perimeter, orders: int) -> float:
    """A bound on the reduced cost of the rest of a plan, once these orders have left."""
    index = perimeter.lookup[address_of(perimeter.lookup, perimeter.nodes, orders)]
    return perimeter.nodes[index].distance if index else perimeter.beyond[0]


class PerimeterSearch:
    """Widens the perimeter as far as it is given room.

    Attributes:
        perimeter: The widest so far.
        effort: The nodes of all searches so far.
    """

    def __init__(
        self,
        pooled: PooledDuals,
        table: BundleTable,
        machines: Machines,
        packer: Packer,
        slack: float,
    ) -> None:
        self._pooled = pooled
        self._given = (table, machines, packer)
        self._surplus = table.penalty - pooled.order
        self._slack = slack
        self._step = _FIRST_STEP * slack
        self.perimeter = self._empty(1)
        self.effort = 0

    def widen(self, most_nodes: int, deadline: Deadline) -> None:
        """`most_nodes` is a power of two. Raises OutOfTimeError."""
        while (beyond := self.perimeter.beyond[0]) <= self._slack:
            radius = min(beyond + self._step, self._slack)
            wider = self._empty(most_nodes)
            count = _search_back(wider, *self._given, radius, deadline.stop)
            deadline.check()
            if count == OVERFLOW:
                self.effort += most_nodes
                self._step /= 2
                return
            self.effort += count
            # The logarithm of the count rises about evenly with the radius.
            rise = log(count / len(self.perimeter.nodes))
            self._step *= log(_GROWTH) / max(rise, log(_GROWTH) / 2)
            self.perimeter = wider._replace(nodes=wider.nodes[:count])
            if _GROWTH * count > most_nodes:
                return

    def _empty(self, size: int) -> Perimeter:
        pooled = self._pooled
        return Perimeter(
            nodes=np.zeros(max(size, 2), _NODE),
            lookup=np.zeros(_SLOTS_A_NODE * size, np.int32),
            layers=np.zeros(len(pooled.order) + 1, np.int64),
            beyond=np.zeros(1),
            surplus=self._surplus,
            work=pooled.by_pool[0].work,
            spare=pooled.spare,
        )


@entry
def _search_back(
    perimeter: Perimeter,
    table: BundleTable,
    machines: Machines,
    packer: Packer,
    radius: float,
    stop: Ints,
) -> int:
    """Finds the nodes within the radius, layer by layer. Returns how many there are."""
    size = len(table.latest)
    spare = perimeter.spare
    perimeter.beyond[0] = np.inf
    count = _reach(perimeter, 1, (1 << size) - 1, len(spare) - 1, spare[-1], np.inf)
    for layer in range(size, 0, -1):
        index = perimeter.layers[layer]
        while index and not stop[0]:
            node = perimeter.nodes[index]
            index = node.next
            ready = max(table.origin, packer.soonest[node.work])
            latest = next_departure(table, node.orders)
            is_packed = False  # which takes long, and most nodes have no arc even without it
            for bundle in range(len(table.orders)):
                if node.distance + table.reduced[bundle] > radius:
                    _note_beyond(perimeter, node.distance + table.reduced[bundle])
                    break  # as bundles come by rising reduced cost
                if table.orders[bundle] & ~node.orders:
                    continue
                distance = _distance_by(perimeter, table, node, bundle, ready, latest)
                if distance <= radius and not is_packed:
                    ready = prepared_by(packer, machines, node.orders, ready)
                    is_packed = True
                    distance = _distance_by(perimeter, table, node, bundle, ready, latest)
                before = node.orders & ~table.orders[bundle]
                work = node.work - table.bundles[bundle].work
                count = _reach(perimeter, count, before, work, distance, radius)
            for order in range(size):
                if perimeter.surplus[order] < np.inf and node.orders >> order & 1:
                    before = node.orders & ~(1 << order)
                    work = node.work - perimeter.work[order]
                    distance = node.distance + perimeter.surplus[order]
                    distance += spare[work] - spare[node.work]
                    count = _reach(perimeter, count, before, work, distance, radius)
            if count == OVERFLOW:
                return OVERFLOW
    return count


@inlined
def _note_beyond(perimeter: Perimeter, distance: float) -> None:
    perimeter.beyond[0] = min(perimeter.beyond[0], distance)


@inlined
def _distance_by(
    perimeter: Perimeter, table: BundleTable, node: np.record, bundle: int, ready: int, latest: int
) -> float:
    """Of the node before, if this bundle was the last to leave. Its work is charged in full."""
    last = table.bundles[bundle]
    if max(ready, last.first) > min(last.last, latest):
        return np.inf
    charge = perimeter.spare[node.work - last.work] - perimeter.spare[node.work]
    return node.distance + cell_of(table, bundle, ready).priced + charge - last.gain


@inlined
def _reach(
    perimeter: Perimeter, count: int, orders: int, work: int, distance: float, radius: float
) -> int:
    """Makes the node, or shortens its distance. Returns the new count of nodes."""
    if distance > radius or count == OVERFLOW:
        _note_beyond(perimeter, distance)
        return count
    address = address_of(perimeter.lookup, perimeter.nodes, orders)
    if perimeter.lookup[address]:
        known = perimeter.nodes[perimeter.lookup[address]]
        known.distance = min(known.distance, distance)
    elif count == len(perimeter.nodes):
        count = OVERFLOW
    else:
        node = perimeter.nodes[count]
        layer = bit_count(orders)
        node.orders = orders
        node.work = work
        node.distance = distance
        node.next = perimeter.layers[layer]
        perimeter.layers[layer] = perimeter.lookup[address] = count
        count += 1
    return count
