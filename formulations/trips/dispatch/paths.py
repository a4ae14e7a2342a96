"""Step 5: depth-first search over the graph's paths, with real vehicles.

A bundle leaves as soon as its node can be prepared and a vehicle is there. That is optimistic,
since each node has the machines to itself, so each complete path goes on to `departures`.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints, Records, hash_table_size, mix
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable, cell_of, vehicle_price_from
from dofp_opt.formulations.trips.dispatch.departures import DepartureSearch, has_plan
from dofp_opt.formulations.trips.dispatch.dominance import Memory, memory_for, recall, remember
from dofp_opt.formulations.trips.dispatch.graph import Graph
from dofp_opt.formulations.trips.encoding.fleet import Fleet
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.model.limits import NEVER

EXHAUSTED, FOUND, PAUSED = range(3)

_FRAME = record(
    node=int,
    spent=float,  # on the way here
    fleet_price=float,  # the price of the vehicles' time from here on
    to_go=float,  # the least that the choices tried so far leave to pay
    estimate=float,  # a bound on that, known from the start
    tested=bool,  # the bundles up to here are known to have a plan
    ended=bool,  # ending the path here has been tried
    path=int,  # a hash of the bundles so far
    arc=int,  # the choice in hand, like the next three
    vehicle_type=int,
    departs=int,
    option=int,
    first_option=int,  # the last to try: options are tried from the cheapest back
)
_REFUTATION = record(
    path=int,
    budget=float,  # within which those bundles have no plan
    cost=float,  # of a plan that they have
)
_COMPLETE = 1  # tells the hash of a whole path from that of the same bundles with more to come
_PATHS_A_SET = 64  # of orders, for which the table of refutations has room


class PathSearch(NamedTuple):
    """The stack, and what the search has learnt."""

    frames: Records  # (orders + 1,) of _FRAME
    free: Ints  # (orders + 1, vehicles): at each depth, in rising order within a type
    depth: Ints  # (1,)
    steps: Ints  # (1,): so far
    memory: Memory
    refuted: Records  # a hash table of _REFUTATION
    pause: int  # after so many steps


def path_search_for(instance: Instance, graph: Graph, table: BundleTable) -> PathSearch:
    vehicles = len(instance.fleet.free)
    search = PathSearch(
        frames=np.zeros(instance.size + 1, _FRAME),
        free=np.zeros((instance.size + 1, vehicles), np.int64),
        depth=np.zeros(1, np.int64),
        steps=np.zeros(1, np.int64),
        memory=memory_for(len(graph.nodes), vehicles, table),
        refuted=np.zeros(hash_table_size(_PATHS_A_SET << instance.size), _REFUTATION),
        pause=thresholds.PATH_STEPS,
    )
    search.free[0] = np.maximum(instance.fleet.free, table.origin)
    root = search.frames[0]
    root["fleet_price"] = table.fleet_price
    root["to_go"] = np.inf
    root["path"] = 1
    root["arc"] = graph.nodes["start"][0]
    root["vehicle_type"] = -1
    root["option"] = -1
    return search


def pass_over(search: PathSearch) -> None:
    """After FOUND: lets `explore` go on as if that path had no plan."""
    path = int(search.frames["path"][search.depth[0]]) ^ _COMPLETE
    search.refuted[path & len(search.refuted) - 1] = path, np.inf, np.inf


@entry
def explore(
    search: PathSearch,
    timing: DepartureSearch,
    graph: Graph,
    table: BundleTable,
    fleet: Fleet,
    machines: Machines,
    limit: float,
    error: float,
    stop: Ints,
) -> int:
    """Goes on until it has FOUND a plan within the limit, has EXHAUSTED them, or is PAUSED.

    Bounds that rest on prices are trusted to within `error`.
    """
    frames = search.frames
    for _ in range(search.pause):
        depth = search.depth[0]
        frame = frames[depth]
        given = (search, timing, graph, table, fleet, machines)
        ending = graph.nodes[frame.node].ending
        if not frame.ended and frame.spent + ending <= limit + error:
            if _is_real(*given, depth, True, limit - ending, stop):
                return FOUND
            frame.ended = True
            # The conflict may lie in the first few bundles, and then no way of going on will do.
            if not _has_relaxed_beginnings(table, machines):
                continue
            for early in range(1, depth):
                budget = limit + error - frames[early].estimate
                if not frames[early].tested and not _is_real(*given, early, False, budget, stop):
                    depth = early
                    frame = frames[early]
                    frame.to_go = frame.estimate
                    break
                frames[early].tested = True
            else:
                continue
        elif _descend(search, graph, table, fleet, depth, limit + error):
            search.depth[0] += 1
            search.steps[0] += 1
            continue
        else:
            remember(search.memory, frame.node, search.free[depth], frame.to_go)
        if stop[0]:
            break
        if depth == 0:
            return EXHAUSTED
        parent = frames[depth - 1]
        parent.to_go = min(parent.to_go, table.options[parent.option].cost + frame.to_go)
        search.depth[0] = depth - 1
    return PAUSED


@inlined
def _has_relaxed_beginnings(table: BundleTable, machines: Machines) -> bool:
    """Not if the task of an optional order, which is left aside there, can shorten a setup."""
    if machines.has_detours:
        for penalty in table.penalty:
            if penalty < np.inf:
                return False
    return True


@kernel
def _is_real(
    search: PathSearch,
    timing: DepartureSearch,
    graph: Graph,
    table: BundleTable,
    fleet: Fleet,
    machines: Machines,
    depth: int,
    is_complete: bool,
    budget: float,
    stop: Ints,
) -> bool:
    """Whether the bundles down to this depth can be prepared and driven within the budget."""
    frames = search.frames
    path = frames[depth].path
    if is_complete:
        path ^= _COMPLETE
    known = search.refuted[path & len(search.refuted) - 1]
    if known.path != path:
        known.path = path
        known.budget = -np.inf
        known.cost = np.inf
    if budget <= known.budget:
        return False
    if budget >= known.cost and not is_complete:
        return True
    for trip in range(depth):
        bundle = timing.trips[trip].bundle = graph.arcs[frames[trip].arc].bundle
        ready = graph.nodes[frames[trip + 1].node].ready
        timing.boxes[0, 0, trip] = max(ready, table.bundles[bundle].first)
        timing.boxes[0, 1, trip] = table.bundles[bundle].last
    if has_plan(timing, table, fleet, machines, depth, budget, stop):
        known.cost = timing.trips[depth].spent
        return True
    known.budget = budget
    return False


@inlined
def _descend(
    search: PathSearch,
    graph: Graph,
    table: BundleTable,
    fleet: Fleet,
    depth: int,
    limit: float,
) -> bool:
    """Sets up the next child that may be within the limit, if there is one."""
    frame = search.frames[depth]
    child = search.frames[depth + 1]
    free = search.free[depth]
    after = search.free[depth + 1]
    budget = limit - frame.spent
    last_departure = table.origin + table.vehicle_price_from.shape[1] - 1
    while _next_option(frame, free, graph, table, fleet, budget):
        arc = graph.arcs[frame.arc]
        option = table.options[frame.option]
        head = graph.nodes[arc.head]
        _dispatch(free, after, fleet, frame.vehicle_type, option.returns)
        child.fleet_price = 0.0
        for vehicle in range(len(after)):
            after[vehicle] = max(after[vehicle], frame.departs)
            if after[vehicle] > min(fleet.until[vehicle], last_departure):
                after[vehicle] = NEVER
            child.fleet_price += vehicle_price_from(table, fleet.pool[vehicle], after[vehicle])
        to_go = option.cost + max(head.to_go - child.fleet_price, 0.0)
        if to_go <= budget:
            known = recall(search.memory, arc.head, after, budget - option.cost)
            to_go = max(to_go, option.cost + known)
        if to_go > budget:
            frame.to_go = min(frame.to_go, to_go)
            continue
        child.node = arc.head
        child.spent = frame.spent + option.cost
        child.to_go = head.ending
        child.estimate = to_go - option.cost
        child.tested = False
        child.ended = False
        child.path = mix(frame.path, arc.bundle)
        child.arc = head.start
        child.vehicle_type = -1
        child.option = -1
        return True
    return False


@inlined
def _next_option(
    frame: np.record,
    free: Ints,
    graph: Graph,
    table: BundleTable,
    fleet: Fleet,
    budget: float,
) -> bool:
    """Steps through the arcs, the types of vehicle for each, and the options, cheapest first."""
    if _has_dearer_option(frame, table):
        return True
    while frame.arc < graph.nodes[frame.node].end:
        arc = graph.arcs[frame.arc]
        if arc.to_go - frame.fleet_price > budget:
            frame.to_go = min(frame.to_go, arc.to_go - frame.fleet_price)
            break
        bundle = table.bundles[arc.bundle]
        head = graph.nodes[arc.head]
        while frame.vehicle_type + 1 < len(fleet.budget):
            frame.vehicle_type += 1
            frame.departs = max(head.ready, bundle.first, free[fleet.starts[frame.vehicle_type]])
            if frame.departs <= min(bundle.last, head.latest):
                cell = cell_of(table, arc.bundle, frame.departs)
                frame.option = cell.end
                frame.first_option = cell.start
                if _has_dearer_option(frame, table):
                    return True
        frame.arc = frame.arc + 1
        frame.vehicle_type = -1
    return False


@inlined
def _has_dearer_option(frame: np.record, table: BundleTable) -> bool:
    """Moves on to the next one that suits the frame's type of vehicle."""
    while frame.option > frame.first_option:
        frame.option -= 1
        if table.options[frame.option].vehicle_types >> frame.vehicle_type & 1:
            return True
    return False


@inlined
def _dispatch(free: Ints, after: Ints, fleet: Fleet, vehicle_type: int, returns: int) -> None:
    """The type's first free vehicle leaves, and takes its new place in the order."""
    for vehicle in range(len(free)):
        after[vehicle] = free[vehicle]
    place = fleet.starts[vehicle_type]
    while place + 1 < fleet.starts[vehicle_type + 1] and after[place + 1] < returns:
        after[place] = after[place + 1]
        place += 1
    after[place] = returns
