"""Step 4: the graph of dispatch. A node is the orders that have left, and an arc the next bundle.

A path's length counts each bundle at a departure by which its node can be prepared. It pays the
vehicles' price, and ignores their number. So it bounds every plan that sends those bundles in
turn. It may end at any node whose other orders are all optional, for their penalties. With three
orders, and the bundles AB, A, B and C:

    {} --AB--------------> {A, B} --C--> {A, B, C}
    {} --A--> {A} --B----> {A, B}
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import OVERFLOW, Floats, Ints, Records, bit_count
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable, cell_of, next_departure
from dofp_opt.formulations.trips.dispatch.cover import (
    Cover,
    cover_for,
    may_cover,
    share_of,
    share_out,
)
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals
from dofp_opt.formulations.trips.dispatch.perimeter import (
    Perimeter,
    PerimeterSearch,
    address_of,
    distance_from,
)
from dofp_opt.formulations.trips.effort import Deadline, TooLargeError, grown
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.formulations.trips.readiness import Packer, prepared_by

# Each gap of the Shell sort is this fraction of the last, which is known to need few comparisons.
_GAP_ABOVE = 5
_GAP_BELOW = 11

_NODE = record(
    orders=int,  # a bit for each that has left
    reach=float,  # the shortest path here
    ready=int,  # its orders cannot all be prepared sooner
    latest=int,  # by when the next of the other orders must leave
    ending=float,  # the penalties of the other orders; infinite if one must be served
    to_go=float,  # the shortest path on
    gain=float,  # the other orders' duals
    too_little=float,  # a slack within which the other orders cannot be split into bundles
    leads_on=bool,  # whether some arc may
    work=np.int32,  # of its orders
    next=np.int32,  # another node with as many orders
    start=np.int32,  # its arcs, the most promising first
    end=np.int32,
)
_ARC = record(
    bundle=np.int32,
    head=np.int32,  # the node that it leads to
    to_go=float,  # the shortest path that begins with it
)

_UNSEEN = -1  # the ready time of a node that no path has been able to afford yet


class Graph(NamedTuple):
    """Node 0 has no orders."""

    nodes: Records  # of _NODE
    arcs: Records  # of _ARC
    lookup: Ints  # a hash table from a set of orders to its node
    layers: Ints  # (orders + 1,): a first node with so many orders, or -1
    shortlist: Ints  # (bundles + 1,): those that may follow the node in hand
    cover: Cover
    surplus: Floats  # (orders,): the reduced cost of leaving it out: its penalty less its dual
    spare: Floats  # (all work + 1,): see `PooledDuals`
    soonest: Ints  # (all work + 1,): so much work is not done sooner
    overdue: Ints  # (ticks + 1,): from the table's origin, the orders that must have left before
    discarded: int  # the nodes of the perimeter, and of the attempts that ran out of room


def graph_for(
    pooled: PooledDuals,
    table: BundleTable,
    machines: Machines,
    packer: Packer,
    limit: float,
    deadline: Deadline,
) -> Graph:
    """The paths that a plan within the limit can take. Raises TooLargeError, or OutOfTimeError."""
    orders = len(pooled.order)
    longest = limit + table.fleet_price
    overdue = np.zeros(table.vehicle_price_from.shape[1] + 1, np.int64)
    required = np.flatnonzero(table.penalty == np.inf)
    np.add.at(overdue, table.latest[required] - table.origin + 1, 1 << required)
    size = min(1 << orders, thresholds.FIRST_NODES)
    slack = longest - pooled.order.sum() + pooled.spare[0]
    backward = PerimeterSearch(pooled, table, machines, packer, slack)
    overflowed = 0
    # Both searches get more room in turn, so that neither does much more than the other.
    while True:
        backward.widen(min(2 * size, thresholds.MOST_PERIMETER), deadline)
        graph = Graph(
            nodes=np.zeros(size, _NODE),
            arcs=np.empty(0, _ARC),
            lookup=np.zeros(2 * size, np.int32),
            layers=np.append(0, np.full(orders, -1)),
            shortlist=np.empty(len(table.orders) + 1, np.int64),
            cover=cover_for(orders, len(table.orders) + orders),
            surplus=table.penalty - pooled.order,
            spare=pooled.spare,
            soonest=packer.soonest,
            overdue=overdue.cumsum(),
            discarded=backward.effort + overflowed,
        )
        root = graph.nodes[0]
        root["ready"] = table.origin
        root["gain"] = pooled.order.sum()
        root["to_go"] = np.inf
        root["next"] = -1
        root["ending"] = np.inf  # the plan with no trip is known already
        count = _grow(graph, backward.perimeter, table, machines, packer, longest, deadline.stop)
        deadline.check()
        if count != OVERFLOW:
            break
        overflowed += size
        size = grown(size, thresholds.MOST_NODES)
    graph = graph._replace(nodes=graph.nodes[:count])
    if (graph.nodes["reach"] + graph.nodes["ending"]).min() > longest:
        return graph
    # Pages that are never written take no memory.
    graph = graph._replace(arcs=np.empty(thresholds.MOST_ARCS, _ARC))
    count = _link(graph, table, longest, deadline.stop)
    deadline.check()
    if count == OVERFLOW:
        raise TooLargeError
    return graph._replace(arcs=graph.arcs[:count])


@entry
def _grow(
    graph: Graph,
    perimeter: Perimeter,
    table: BundleTable,
    machines: Machines,
    packer: Packer,
    longest: float,
    stop: Ints,
) -> int:
    """Finds the nodes and their `reach`, layer by layer. Returns how many there are."""
    nodes = graph.nodes
    count = 1
    everything = (1 << len(table.latest)) - 1
    for layer in range(len(table.latest)):
        index = graph.layers[layer]
        while index >= 0 and not stop[0]:
            node = nodes[index]
            index = node.next
            budget = longest - node.reach
            slack = budget - node.gain + graph.spare[node.work]
            usable, listed = _shortlist(graph, table, node, budget)
            if not listed:
                continue
            least = share_out(graph.cover, usable, everything & ~node.orders)
            if least > slack:
                continue
            for bundle in graph.shortlist[:listed]:
                orders = node.orders | table.orders[bundle]
                entry = table.bundles[bundle]
                soonest = max(node.ready, graph.soonest[node.work + entry.work])
                rest = node.gain - entry.gain - graph.spare[node.work + entry.work]
                left = min(budget - rest - cell_of(table, bundle, soonest).priced, slack)
                if least - share_of(graph.cover, table.orders[bundle]) > left:
                    continue
                if left < perimeter.beyond[0] and left < distance_from(perimeter, orders):
                    continue
                address = address_of(graph.lookup, nodes, orders)
                if not graph.lookup[address]:
                    if count == len(nodes):
                        return OVERFLOW
                    head = nodes[count]
                    graph.lookup[address] = count
                    head.orders = orders
                    head.work = node.work + entry.work
                    head.gain = node.gain - entry.gain
                    head.too_little = -np.inf
                    head.reach = head.to_go = head.ending = np.inf
                    head.ready = _UNSEEN
                    count += 1
                head = nodes[graph.lookup[address]]
                if head.ready == _UNSEEN:
                    if left <= head.too_little:
                        continue
                    if not may_cover(graph.cover, usable, everything & ~orders, left):
                        head.too_little = left
                        continue
                    head.ready = prepared_by(packer, machines, orders, soonest)
                    _enter(graph, table, graph.lookup[address])
                length = _length(table, bundle, head)
                if length + rest <= budget:
                    head.reach = min(head.reach, node.reach + length)
                    node.leads_on = True
    return count


@inlined
def _enter(graph: Graph, table: BundleTable, index: int) -> None:
    node = graph.nodes[index]
    node.latest = next_departure(table, node.orders)
    node.ending = 0.0
    for order in range(len(table.latest)):
        if not node.orders >> order & 1:
            node.ending += table.penalty[order]
    layer = bit_count(node.orders)
    node.next = graph.layers[layer]
    graph.layers[layer] = index


@inlined
def _length(table: BundleTable, bundle: int, head: np.record) -> float:
    entry = table.bundles[bundle]
    if max(head.ready, entry.first) > min(entry.last, head.latest):
        return np.inf
    return cell_of(table, bundle, head.ready).priced


@kernel
def _shortlist(graph: Graph, table: BundleTable, node: np.record, budget: float) -> tuple[int, int]:
    """Lists and counts the bundles that may come at all, for `cover`, and that may come next.

    For `cover`, leaving an order out counts as a bundle.
    """
    slack = budget - node.gain + graph.spare[node.work]
    low = 0
    high = len(table.reduced)
    while low < high:
        middle = (low + high) // 2
        if table.reduced[middle] <= slack:
            low = middle + 1
        else:
            high = middle
    shortlist = graph.shortlist
    gone = node.orders
    disjoint = np.uint64(0)
    for bundle, orders in enumerate(table.orders[:low]):
        if not orders & gone:
            shortlist[disjoint] = bundle
            disjoint += np.uint64(1)
    usable = count = 0
    for bundle in shortlist[:disjoint]:
        entry = table.bundles[bundle]
        work = node.work + entry.work
        departs = max(node.ready, graph.soonest[work], entry.first)
        if departs > entry.last:
            continue
        cell = cell_of(table, bundle, departs)
        if cell.reduced > slack:
            continue
        graph.cover.orders[usable] = table.orders[bundle]
        graph.cover.reduced[usable] = cell.reduced
        usable += 1
        if graph.overdue[departs - table.origin] & ~(gone | table.orders[bundle]):
            continue
        rest = node.gain - entry.gain - graph.spare[work]
        if cell.priced + rest <= budget:
            shortlist[count] = bundle
            count += 1
    if not count:
        return usable, count
    for order in range(len(graph.surplus)):
        if graph.surplus[order] <= slack and not gone >> order & 1:
            graph.cover.orders[usable] = 1 << order
            graph.cover.reduced[usable] = graph.surplus[order]
            usable += 1
    return usable, count


@entry
def _link(graph: Graph, table: BundleTable, longest: float, stop: Ints) -> int:
    """Finds the arcs and `to_go`, from the last layer back. Returns how many arcs there are."""
    nodes = graph.nodes
    arcs = graph.arcs
    count = 0
    size = len(table.latest)
    for layer in range(size, -1, -1):
        index = graph.layers[layer]
        while index >= 0 and not stop[0]:
            node = nodes[index]
            index = node.next
            budget = longest - node.reach
            node.start = count
            node.to_go = node.ending
            listed = _shortlist(graph, table, node, budget)[1] if node.leads_on else 0
            for bundle in graph.shortlist[:listed]:
                head = graph.lookup[
                    address_of(graph.lookup, nodes, node.orders | table.orders[bundle])
                ]
                to_go = nodes[head].to_go + _length(table, bundle, nodes[head])
                if head and to_go <= budget:
                    if count == len(arcs) - 1:
                        return OVERFLOW
                    arcs[count].bundle = bundle
                    arcs[count].head = head
                    arcs[count].to_go = to_go
                    node.to_go = min(node.to_go, to_go)
                    count += 1
            node.end = count
            _sort(arcs, node.start, count)
    return count


@kernel
def _sort(arcs: Records, start: int, end: int) -> None:
    """Shell sort, with the last arc as spare room."""
    gap = end - start
    while gap > 1:
        gap = max(gap * _GAP_ABOVE // _GAP_BELOW, 1)
        for index in range(start + gap, end):
            arcs[-1] = arcs[index]
            place = index
            while place - gap >= start and arcs[place - gap].to_go > arcs[-1].to_go:
                arcs[place] = arcs[place - gap]
                place -= gap
            arcs[place] = arcs[-1]
