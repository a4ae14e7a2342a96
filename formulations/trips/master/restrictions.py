"""What the branching decisions on the way to a node allow of trips."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import entry
from dofp_opt.formulations.trips.arrays import Floats, Ints, as_int
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.master.rows import MasterRows, Routes, TripTable
from dofp_opt.model.limits import NEVER


@dataclass(frozen=True, eq=False)
class Branch:
    """One side of a branching. The facility is the stop after the last order."""

    row: MasterRows | None = None  # one row on a set of orders
    banned: tuple[tuple[int, int], ...] = ()  # legs
    pair: tuple[int, int, bool] | None = None  # two orders, and whether they share a trip
    leaves: tuple[int, int, int] | None = None  # an order, and its first and last departure
    served: int | None = None  # an optional order that may not be left out


class Restrictions(NamedTuple):
    allowed: NDArray[np.bool_]  # (orders + 1, orders + 1): by leg
    ready: Ints  # (orders,): the first departure
    leave_by: Ints  # (orders,): the last
    penalty: Floats  # (orders,): infinite if it must be served
    pairs: Ints  # (pairs, 3): only where all routes are listed, as labelling cannot keep them


def restrictions_of(instance: Instance, decisions: tuple[Branch, ...]) -> Restrictions:
    allowed = instance.usable_legs.copy()
    ready = instance.routing.ready.copy()
    # With no last departure, a solution could dodge each new row by leaving later still.
    leave_by = np.full(instance.size, instance.last_departure)
    penalty = instance.routing.penalty.copy()
    for decision in decisions:
        if decision.served is not None:
            penalty[decision.served] = np.inf
        for leg in decision.banned:
            allowed[leg] = False
        if decision.leaves:
            order, first, last = decision.leaves
            ready[order] = max(ready[order], first)
            leave_by[order] = min(leave_by[order], last)
    pairs = [decision.pair for decision in decisions if decision.pair]
    return Restrictions(allowed, ready, leave_by, penalty, np.array(pairs, np.int64).reshape(-1, 3))


def allowed_routes(node: Restrictions, routes: Routes) -> NDArray[np.bool_]:
    allowed = np.empty(len(routes), bool)
    _mark_allowed(allowed, node, routes, np.zeros(len(node.ready), np.int64))
    return allowed


def allowed_trips(node: Restrictions, trips: TripTable) -> NDArray[np.bool_]:
    # The -1 that fills a route up picks the appended entry.
    first = np.append(node.ready, 0)[trips.routes].max(axis=1)
    last = np.append(node.leave_by, NEVER)[trips.routes].min(axis=1)
    departs = trips.table["departs"]
    return allowed_routes(node, trips.routes) & (first <= departs) & (departs <= last)


@entry
def _mark_allowed(
    allowed: NDArray[np.bool_], node: Restrictions, routes: Routes, seen: Ints
) -> None:
    facility = len(seen)
    for number in range(len(routes)):
        fits = True
        before = facility
        place = 0
        while routes[number, place] >= 0:
            order = as_int(routes[number, place])
            fits &= node.allowed[before, order]
            seen[order] = number + 1
            before = order
            place += 1
        fits &= node.allowed[before, facility]
        for pair in range(len(node.pairs)):
            one = seen[node.pairs[pair, 0]] > number
            other = seen[node.pairs[pair, 1]] > number
            fits &= one == other if node.pairs[pair, 2] else not (one and other)
        allowed[number] = fits
