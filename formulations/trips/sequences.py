"""Depth-first search over the graph's paths, with real vehicles.

A load leaves as soon as its node can be prepared and a vehicle is there. That is still optimistic,
since each node has the machines to itself, so each complete path goes to `timing` for the truth.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel
from dofp_opt.formulations.trips.arrays import NEVER, Floats, Ints, Records, mix, record
from dofp_opt.formulations.trips.catalog import Catalog, cell_of, vehicle_price
from dofp_opt.formulations.trips.graph import Graph
from dofp_opt.formulations.trips.problem import Fleet, Problem
from dofp_opt.formulations.trips.shop import Shop
from dofp_opt.formulations.trips.timing import Timing, has_plan

EXHAUSTED, FOUND, PAUSED = range(3)

_FRAME = record(
    node=int,
    spent=float,
    supply=float,  # the price of the vehicles' time from here on
    to_go=float,  # the least that the choices tried so far leave to pay
    estimate=float,  # a bound on that, known from the start
    tested=bool,
    path=int,  # a hash of the loads so far
    arc=int,
    kind=int,
    departs=int,
    way=int,
    first_way=int,
)
_REFUTATION = record(path=int, budget=float)
_MEMORY_BYTES = 400_000_000
_REFUTED = 1 << 22
_STEPS = 10_000


class Search(NamedTuple):
    """For a node and the vehicles' free times, `known` holds a bound on what is still to pay.

    Entry 0 is nobody's. Its link counts the entries in use.
    """

    frames: Records
    free: Ints
    depth: Ints
    steps: Ints
    newest: Ints
    link: Ints
    known_free: Ints
    known: Floats
    refuted: Records


def search_for(problem: Problem, graph: Graph, catalog: Catalog) -> Search:
    vehicles = len(problem.fleet.free)
    entries = _MEMORY_BYTES // (8 * vehicles + 12)
    search = Search(
        frames=np.zeros(problem.size + 1, _FRAME),
        free=np.zeros((problem.size + 1, vehicles), np.int64),
        depth=np.zeros(1, np.int64),
        steps=np.zeros(1, np.int64),
        newest=np.zeros(len(graph.nodes), np.int32),
        link=np.zeros(entries, np.int32),
        known_free=np.empty((entries, vehicles), np.int64),
        known=np.empty(entries),
        refuted=np.zeros(min(_REFUTED, 64 << problem.size), _REFUTATION),
    )
    search.free[0] = np.maximum(problem.fleet.free, catalog.origin)
    root = search.frames[0]
    root["supply"], root["to_go"], root["path"] = catalog.supply, np.inf, 1
    root["arc"], root["kind"], root["way"] = graph.nodes["start"][0], -1, -1
    return search


@entry
def explore(
    search: Search,
    timing: Timing,
    graph: Graph,
    catalog: Catalog,
    fleet: Fleet,
    shop: Shop,
    limit: float,
    error: float,
    stop: Ints,
) -> int:
    """Goes on until it has FOUND a plan within the limit, has EXHAUSTED them, or is PAUSED.

    Bounds that rest on prices are trusted to within `error`.
    """
    frames = search.frames
    for _ in range(_STEPS):
        depth = search.depth[0]
        frame = frames[depth]
        if graph.nodes[frame.node].latest == NEVER:
            frame.to_go = 0.0
            if _is_real(search, timing, graph, catalog, fleet, shop, depth, limit, stop):
                return FOUND
            # The conflict may lie in the first few loads, and then no way of going on will do.
            for early in range(1, depth):
                budget = limit + error - frames[early].estimate
                if not frames[early].tested and not _is_real(
                    search, timing, graph, catalog, fleet, shop, early, budget, stop
                ):
                    depth, frame = early, frames[early]
                    frame.to_go = frame.estimate
                    break
                frames[early].tested = True
        elif _descend(search, graph, catalog, fleet, depth, limit + error):
            search.depth[0] += 1
            search.steps[0] += 1
            continue
        else:
            _remember(search, depth)
        if stop[0]:
            break
        if depth == 0:
            return EXHAUSTED
        parent = frames[depth - 1]
        parent.to_go = min(parent.to_go, catalog.ways[parent.way].cost + frame.to_go)
        search.depth[0] = depth - 1
    return PAUSED


@kernel
def _is_real(
    search: Search,
    timing: Timing,
    graph: Graph,
    catalog: Catalog,
    fleet: Fleet,
    shop: Shop,
    depth: int,
    budget: float,
    stop: Ints,
) -> bool:
    """Whether the loads down to this depth can be prepared and driven within the budget."""
    frames = search.frames
    known = search.refuted[frames[depth].path & len(search.refuted) - 1]
    if known.path == frames[depth].path and budget <= known.budget:
        return False
    for trip in range(depth):
        load = timing.trips[trip].load = graph.arcs[frames[trip].arc].load
        ready = graph.nodes[frames[trip + 1].node].ready
        timing.boxes[0, 0, trip] = max(ready, catalog.loads[load].first)
        timing.boxes[0, 1, trip] = catalog.loads[load].last
    if has_plan(timing, catalog, fleet, shop, depth, budget, stop):
        return True
    known.path, known.budget = frames[depth].path, budget
    return False


@inlined
def _descend(
    search: Search, graph: Graph, catalog: Catalog, fleet: Fleet, depth: int, limit: float
) -> bool:
    """Sets up the next child that may be within the limit, if there is one."""
    frame, child = search.frames[depth], search.frames[depth + 1]
    free, after = search.free[depth], search.free[depth + 1]
    budget = limit - frame.spent
    while _next_way(frame, free, graph, catalog, fleet, budget):
        arc, way = graph.arcs[frame.arc], catalog.ways[frame.way]
        head = graph.nodes[arc.head]
        _dispatch(free, after, fleet, frame.kind, way.returns)
        child.supply = 0.0
        for vehicle in range(len(after)):
            after[vehicle] = max(after[vehicle], frame.departs)
            if after[vehicle] >= catalog.origin + len(catalog.vehicle_price):
                after[vehicle] = NEVER
            child.supply += vehicle_price(catalog, after[vehicle])
        to_go = way.cost + max(head.to_go - child.supply, 0.0)
        if to_go <= budget:
            to_go = max(to_go, way.cost + _recall(search, arc.head, after, budget - way.cost))
        if to_go > budget:
            frame.to_go = min(frame.to_go, to_go)
            continue
        child.node, child.spent, child.to_go = arc.head, frame.spent + way.cost, np.inf
        child.estimate, child.tested = to_go - way.cost, False
        child.path = mix(frame.path, arc.load)
        child.arc, child.kind, child.way = head.start, -1, -1
        return True
    return False


@inlined
def _next_way(
    frame: np.record, free: Ints, graph: Graph, catalog: Catalog, fleet: Fleet, budget: float
) -> bool:
    """Steps through the arcs, the kinds of vehicle for each, and the ways, the cheapest first."""
    if frame.way > frame.first_way:
        frame.way -= 1
        return True
    while frame.arc < graph.nodes[frame.node].end:
        arc = graph.arcs[frame.arc]
        if arc.to_go - frame.supply > budget:
            frame.to_go = min(frame.to_go, arc.to_go - frame.supply)
            break
        load, head = catalog.loads[arc.load], graph.nodes[arc.head]
        while frame.kind + 1 < len(fleet.capacity):
            frame.kind += 1
            frame.departs = max(head.ready, load.first, free[fleet.starts[frame.kind]])
            if load.kinds >> frame.kind & 1 and frame.departs <= min(load.last, head.latest):
                cell = cell_of(catalog, arc.load, frame.departs)
                frame.way, frame.first_way = cell.end - 1, cell.start
                return True
        frame.arc, frame.kind = frame.arc + 1, -1
    return False


@inlined
def _dispatch(free: Ints, after: Ints, fleet: Fleet, kind: int, returns: int) -> None:
    """The kind's first free vehicle leaves, and takes its new place in the order."""
    for vehicle in range(len(free)):
        after[vehicle] = free[vehicle]
    place = fleet.starts[kind]
    while place + 1 < fleet.starts[kind + 1] and after[place + 1] < returns:
        after[place] = after[place + 1]
        place += 1
    after[place] = returns


@inlined
def _no_later(one: Ints, other: Ints) -> bool:
    vehicle = len(one) - 1
    while vehicle >= 0 and one[vehicle] <= other[vehicle]:
        vehicle -= 1
    return vehicle < 0


@inlined
def _recall(search: Search, node: int, free: Ints, budget: float) -> float:
    """A known bound above the budget, from vehicles that were free no later; or else 0."""
    entry = search.newest[node]
    while entry:
        if search.known[entry] > budget and _no_later(search.known_free[entry], free):
            return search.known[entry]
        entry = search.link[entry]
    return 0.0


@inlined
def _remember(search: Search, depth: int) -> None:
    frame, free = search.frames[depth], search.free[depth]
    entry = search.newest[frame.node]
    while entry:
        if search.known[entry] >= frame.to_go and _no_later(search.known_free[entry], free):
            return
        if search.known[entry] <= frame.to_go and _no_later(free, search.known_free[entry]):
            break
        entry = search.link[entry]
    if not entry:
        if search.link[0] + 1 == len(search.link):
            return
        search.link[0] += 1
        entry = search.link[0]
        search.link[entry], search.newest[frame.node] = search.newest[frame.node], entry
    search.known[entry] = frame.to_go
    for vehicle in range(len(free)):
        search.known_free[entry, vehicle] = free[vehicle]
