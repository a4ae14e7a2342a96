"""Shortest paths through the network, where a task's reduced cost is its cost less its multiplier.

Two tasks of one lane may not follow each other without a pause if they would cost less the other
way round (Pessoa, Uchoa, Poggi de Aragão and Rodrigues, 2010). Some best schedule obeys that, as
swapping such pairs must come to an end. It rules out most paths that have an order twice.
"""

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import entry, inlined, kernel
from dofp_opt.formulations.trips.arrays import Floats, Records
from dofp_opt.formulations.trips.machines.network import (
    SPARE,
    STOP,
    Network,
    tasks_of,
    with_arcs,
)


@inlined
def _may_follow(network: Network, arc: np.record, later: np.record) -> bool:
    """`later` starts where `arc` ends."""
    if later.order == arc.order:
        return False
    if not network.swaps_pairs or network.release[later.order] > arc.start:
        return True
    swapped = network.cost[arc.start + later.end - later.start, later.order]
    swapped += network.cost[later.end, arc.order]
    if swapped == arc.cost + later.cost:
        return network.rank[arc.order] < network.rank[later.order]
    return swapped > arc.cost + later.cost


@inlined
def _cheaper(arcs: Records, one: int, other: int) -> int:
    return other if arcs[other].to_go < arcs[one].to_go else one


@inlined
def _best_successor(network: Network, arc: np.record) -> int:
    arcs = network.arcs
    node = arc.end * network.lanes + arc.lane
    best = network.diverted[node]
    for later in range(network.first[node], network.first[node + 1]):
        if arcs[later].to_go >= arcs[best].to_go:
            break
        if _may_follow(network, arc, arcs[later]):
            return later
    return best


@inlined
def _sort_in(arcs: Records, first: int, index: int, wholly: bool) -> None:
    """One step of an insertion sort by `to_go`. Unless `wholly`, only the best two are in order."""
    if not wholly and index > first + 1:
        if arcs[index].to_go >= arcs[first + 1].to_go:
            return
        arcs[SPARE] = arcs[index]
        arcs[index] = arcs[first + 1]
        arcs[first + 1] = arcs[SPARE]
        index = first + 1
    if index > first and arcs[index - 1].to_go > arcs[index].to_go:
        arcs[SPARE] = arcs[index]
        while index > first and arcs[index - 1].to_go > arcs[SPARE].to_go:
            arcs[index] = arcs[index - 1]
            index -= 1
        arcs[index] = arcs[SPARE]


@inlined
def _after_setup(network: Network, time: int, lane: int, family: int) -> int:
    """The node that a path in this lane reaches by a setup for the family."""
    own = lane % len(network.setup)
    horizon = len(network.cost) - 2
    return min(time + network.setup[own, family], horizon) * network.lanes + lane - own + family


@kernel
def find_paths(network: Network, multipliers: Floats) -> None:
    """Sets each arc's `to_go` and `next`, from the last time back."""
    arcs = network.arcs
    lanes = network.lanes
    families = len(network.setup)
    for time in range(len(network.cost) - 3, -1, -1):
        for node in range(time * lanes, (time + 1) * lanes):
            first = network.first[node]
            end = network.first[node + 1]
            for index in range(first, end):
                arc = arcs[index]
                arc.next = _best_successor(network, arc)
                arc.to_go = arc.cost - multipliers[arc.order] + arcs[arc.next].to_go
                _sort_in(arcs, first, index, network.swaps_pairs)
            best = network.diverted[node] = network.released[node + lanes]
            for index in range(first, end):
                if network.release[arcs[index].order] == time:
                    best = _cheaper(arcs, best, index)
            network.released[node] = best
            network.entered[node] = _cheaper(arcs, best, first) if first < end else best
        if families > 1:
            _divert_by_setups(network, time)


@inlined
def _divert_by_setups(network: Network, time: int) -> None:
    families = len(network.setup)
    for lane in range(network.lanes):
        node = time * network.lanes + lane
        for family in range(families):
            if family != lane % families:
                entered = network.entered[_after_setup(network, time, lane, family)]
                network.diverted[node] = _cheaper(network.arcs, network.diverted[node], entered)


@inlined
def first_arc(network: Network, place: int) -> int:
    """After `find_paths`: that of the place's best path; STOP if it had better stay idle."""
    best = STOP
    for node in network.sources[place]:
        best = _cheaper(network.arcs, best, network.entered[node])
    return best


def within(network: Network, multipliers: Floats, gap: float) -> Network:
    """Reduced-cost fixing: without the arcs whose best path is more than `gap` above the best."""
    tasks = tasks_of(network)
    kept = np.zeros(len(tasks), bool)
    reach = np.full(len(tasks), np.inf)
    arrivals = np.full((3, len(network.entered)), np.inf)
    _mark_within(kept, network._replace(swaps_pairs=True), multipliers, gap, reach, *arrivals)
    overflow = np.where(network.overflow - multipliers > gap, np.inf, network.overflow)
    return with_arcs(network._replace(overflow=overflow), tasks[kept])


@entry
def _mark_within(
    kept: NDArray[np.bool_],
    network: Network,
    multipliers: Floats,
    gap: float,
    reach: Floats,
    by_setup: Floats,
    by_task: Floats,
    by_waiting: Floats,
) -> None:
    """The last four get the least reduced cost up to each arc, and to each node in three ways.

    It counts from that of the best path of the place that the path begins at.
    """
    find_paths(network, multipliers)
    arcs = network.arcs
    lanes = network.lanes
    families = len(network.setup)
    for place in range(len(network.sources)):
        for node in network.sources[place]:
            by_setup[node] = min(by_setup[node], -arcs[first_arc(network, place)].to_go)
    for time in range(len(network.cost) - 2):
        for lane in range(lanes):
            for family in range(families):
                if family != lane % families:
                    node = _after_setup(network, time, lane, family)
                    by_setup[node] = min(by_setup[node], by_task[time * lanes + lane])
        for node in range(time * lanes, (time + 1) * lanes):
            by_waiting[node + lanes] = min(by_waiting[node], by_setup[node], by_task[node])
            for index in range(network.first[node], network.first[node + 1]):
                arc = arcs[index]
                reach[index] = min(reach[index], by_setup[node])
                if network.release[arc.order] == time:
                    reach[index] = min(reach[index], by_waiting[node])
                kept[index] = reach[index] + arc.to_go <= gap
                if kept[index]:
                    through = reach[index] + arc.cost - multipliers[arc.order]
                    _reach_successors(network, arc, through, gap, reach, by_task)


@inlined
def _reach_successors(
    network: Network, arc: np.record, through: float, gap: float, reach: Floats, by_task: Floats
) -> None:
    node = arc.end * network.lanes + arc.lane
    by_task[node] = min(by_task[node], through)
    for later in range(network.first[node], network.first[node + 1]):
        if through + network.arcs[later].to_go > gap:
            break
        if through < reach[later] and _may_follow(network, arc, network.arcs[later]):
            reach[later] = through
