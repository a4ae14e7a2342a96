"""The graph of dispatch: a node is a set of orders that have left, and an arc is the next load.

A path's length counts each load at a departure by which its node can be prepared, with vehicles
at their price and not their number. So it bounds every plan that sends those loads in that order.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel
from dofp_opt.formulations.trips.arrays import NEVER, OVERFLOW, Floats, Ints, Records, mix, record
from dofp_opt.formulations.trips.catalog import Catalog, cell_of
from dofp_opt.formulations.trips.cover import Cover, cover_for, may_cover
from dofp_opt.formulations.trips.effort import Clock, TooLargeError, grown
from dofp_opt.formulations.trips.prices import Prices
from dofp_opt.formulations.trips.readiness import Packer, prepared_by
from dofp_opt.formulations.trips.shop import Shop

_NODE = record(
    orders=int,
    reach=float,  # the shortest path here
    ready=int,
    latest=int,  # by when the next of the other orders must leave
    to_go=float,  # the shortest path on
    gain=float,  # the other orders' prices
    too_little=float,  # a slack within which the other orders cannot be split into loads
    work=np.int32,
    next=np.int32,  # with as many orders
    start=np.int32,
    end=np.int32,
)
_ARC = record(load=np.int32, head=np.int32, to_go=float)
_UNSEEN = -1  # the ready time of a node that no path has been able to afford yet
_MOST_NODES = 1 << 24
_MOST_ARCS = 1 << 25


class Graph(NamedTuple):
    """Node 0 has no orders. A node's arcs run from `start` to `end`, the most promising first."""

    nodes: Records
    arcs: Records
    table: Ints
    layers: Ints
    shortlist: Ints
    cover: Cover
    spare: Floats
    soonest: Ints  # by work
    overdue: Ints  # by time from the catalog's origin: the orders that must have left before


def graph_for(
    prices: Prices, catalog: Catalog, shop: Shop, packer: Packer, limit: float, clock: Clock
) -> Graph:
    """The paths that a plan within the limit can take. Raises TooLargeError, or OutOfTimeError."""
    orders, longest = len(prices.order), limit + catalog.supply
    overdue = np.zeros(len(catalog.vehicle_price) + 1, np.int64)
    np.add.at(overdue, catalog.latest - catalog.origin + 1, 1 << np.arange(orders))
    size = min(1 << orders, 1 << 22)
    while True:
        graph = Graph(
            nodes=np.zeros(size, _NODE),
            arcs=np.empty(0, _ARC),
            table=np.zeros(2 * size, np.int32),
            layers=np.append(0, np.full(orders, -1)),
            shortlist=np.empty(len(catalog.orders) + 1, np.int64),
            cover=cover_for(orders, len(catalog.orders)),
            spare=prices.spare,
            soonest=packer.soonest,
            overdue=overdue.cumsum(),
        )
        root = graph.nodes[0]
        root["ready"], root["gain"], root["to_go"] = catalog.origin, prices.order.sum(), np.inf
        root["next"] = -1
        count = _grow(graph, catalog, shop, packer, longest, clock.stop)
        clock.check()
        if count != OVERFLOW:
            break
        size = grown(size, _MOST_NODES)
    graph = graph._replace(nodes=graph.nodes[:count])
    if graph.layers[orders] < 0 or graph.nodes["reach"][graph.layers[orders]] > longest:
        return graph
    # Pages that are never written take no memory.
    graph = graph._replace(arcs=np.empty(_MOST_ARCS, _ARC))
    count = _link(graph, catalog, longest, clock.stop)
    clock.check()
    if count == OVERFLOW:
        raise TooLargeError
    return graph._replace(arcs=graph.arcs[:count])


@entry
def _grow(
    graph: Graph, catalog: Catalog, shop: Shop, packer: Packer, longest: float, stop: Ints
) -> int:
    """Finds the nodes and their `reach`, layer by layer. Returns how many there are."""
    nodes, count, everything = graph.nodes, 1, (1 << len(catalog.latest)) - 1
    for layer in range(len(catalog.latest)):
        index = graph.layers[layer]
        while index >= 0 and not stop[0]:
            node = nodes[index]
            index, budget = node.next, longest - node.reach
            slack = budget - node.gain + graph.spare[node.work]
            usable, listed = _shortlist(graph, catalog, node, budget)
            for load in graph.shortlist[:listed]:
                orders, entry = node.orders | catalog.orders[load], catalog.loads[load]
                slot = _slot(graph, orders)
                if not graph.table[slot]:
                    if count == len(nodes):
                        return OVERFLOW
                    head, graph.table[slot] = nodes[count], count
                    head.orders, head.work = orders, node.work + entry.work
                    head.gain, head.too_little = node.gain - entry.gain, -np.inf
                    head.reach = head.to_go = np.inf
                    head.ready = _UNSEEN
                    count += 1
                head = nodes[graph.table[slot]]
                rest = head.gain - graph.spare[head.work]
                if head.ready == _UNSEEN:
                    soonest = max(node.ready, graph.soonest[head.work])
                    left = min(budget - rest - cell_of(catalog, load, soonest).priced, slack)
                    if left <= head.too_little:
                        continue
                    if not may_cover(graph.cover, usable, everything & ~orders, left):
                        head.too_little = left
                        continue
                    head.ready = prepared_by(packer, shop, orders, soonest)
                    _enter(graph, catalog, graph.table[slot])
                length = _length(catalog, load, head)
                if length + rest <= budget:
                    head.reach = min(head.reach, node.reach + length)
    return count


@inlined
def _enter(graph: Graph, catalog: Catalog, index: int) -> None:
    node, layer = graph.nodes[index], 0
    node.latest = NEVER
    for order in range(len(catalog.latest)):
        if node.orders >> order & 1:
            layer += 1
        else:
            node.latest = min(node.latest, catalog.latest[order])
    node.next, graph.layers[layer] = graph.layers[layer], index


@inlined
def _slot(graph: Graph, orders: int) -> int:
    last = len(graph.table) - 1
    slot = orders if orders <= last else mix(orders, orders) & last
    step = 1
    while graph.table[slot] and graph.nodes[graph.table[slot]].orders != orders:
        slot, step = slot + step & last, step + 1
    return slot


@inlined
def _length(catalog: Catalog, load: int, head: np.record) -> float:
    entry = catalog.loads[load]
    if max(head.ready, entry.first) > min(entry.last, head.latest):
        return np.inf
    return cell_of(catalog, load, head.ready).priced


@kernel
def _shortlist(graph: Graph, catalog: Catalog, node: np.record, budget: float) -> tuple[int, int]:
    """Lists the loads that may come at all for `cover`, and those that may come next. How many?"""
    slack = budget - node.gain + graph.spare[node.work]
    low, high = 0, len(catalog.reduced)
    while low < high:
        middle = (low + high) // 2
        if catalog.reduced[middle] <= slack:
            low = middle + 1
        else:
            high = middle
    shortlist, gone, disjoint = graph.shortlist, node.orders, np.uint64(0)
    for load, orders in enumerate(catalog.orders[:low]):
        shortlist[disjoint] = load
        disjoint += np.uint64(orders & gone == 0)
    usable = count = 0
    for load in shortlist[:disjoint]:
        entry = catalog.loads[load]
        work = node.work + entry.work
        departs = max(node.ready, graph.soonest[work], entry.first)
        if departs > entry.last:
            continue
        graph.cover.orders[usable] = catalog.orders[load]
        graph.cover.reduced[usable] = catalog.reduced[load]
        usable += 1
        if graph.overdue[departs - catalog.origin] & ~(gone | catalog.orders[load]):
            continue
        rest = node.gain - entry.gain - graph.spare[work]
        if cell_of(catalog, load, departs).priced + rest <= budget:
            shortlist[count] = load
            count += 1
    return usable, count


@entry
def _link(graph: Graph, catalog: Catalog, longest: float, stop: Ints) -> int:
    """Finds the arcs and `to_go`, from the last layer back. Returns how many arcs there are."""
    nodes, arcs, count, size = graph.nodes, graph.arcs, 0, len(catalog.latest)
    nodes[graph.layers[size]].to_go = 0.0
    for layer in range(size - 1, -1, -1):
        index = graph.layers[layer]
        while index >= 0 and not stop[0]:
            node = nodes[index]
            index, budget, node.start = node.next, longest - node.reach, count
            for load in graph.shortlist[: _shortlist(graph, catalog, node, budget)[1]]:
                head = graph.table[_slot(graph, node.orders | catalog.orders[load])]
                to_go = nodes[head].to_go + _length(catalog, load, nodes[head])
                if to_go <= budget:
                    if count == len(arcs) - 1:
                        return OVERFLOW
                    arcs[count].load, arcs[count].head, arcs[count].to_go = load, head, to_go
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
        gap = max(gap * 5 // 11, 1)
        for index in range(start + gap, end):
            arcs[-1], place = arcs[index], index
            while place - gap >= start and arcs[place - gap].to_go > arcs[-1].to_go:
                arcs[place] = arcs[place - gap]
                place -= gap
            arcs[place] = arcs[-1]
