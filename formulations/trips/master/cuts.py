"""Cuts: rows that every plan obeys, and that a fractional solution breaks."""

import numpy as np

from dofp_opt.compiling import entry
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, rounded_up
from dofp_opt.formulations.trips.encoding.instance import Routing
from dofp_opt.formulations.trips.master import rows as kinds
from dofp_opt.formulations.trips.master.rows import MasterRows, Routes, new_rows

_LEAST_VIOLATION = 0.02  # of a cut that is worth its row
_ROUNDING = 1e-6  # by less than which a larger set is no more violated
_TRIPLE = 3
_TRIPLES_A_CUT = 50  # that are looked at, the most violated first
_CUTS_AN_ORDER = 4  # in one round, so that a round's cuts are spread over the state


def leg_flows(routes: Routes, amounts: Floats, size: int) -> Floats:
    """How much of each leg is driven. Shape: (orders + 1, orders + 1), the facility last."""
    flows = np.zeros((size + 1, size + 1))
    np.add.at(flows, (np.roll(routes, 1, axis=1), routes), amounts[:, None])
    flows[-1, -1] = 0
    return flows


def visits_of(routes: Routes, size: int) -> Floats:
    """How often each route serves each order. Shape: (routes, orders)."""
    visits = np.zeros((len(routes), size + 1))
    np.add.at(visits, (np.arange(len(routes))[:, None], routes), 1)
    return visits[:, :-1].copy()


def capacity_cuts(routes: Routes, amounts: Floats, routing: Routing, most: int) -> MasterRows:
    """A set of orders needs as many trips as its load fills. Sets grow greedily from each order."""
    size = len(routing.demand)
    flows = leg_flows(routes, amounts, size)[:-1, :-1]
    members = np.zeros((size, size + 1), np.int16)
    violation = np.zeros(size)
    _grow_sets(
        members, violation, flows + flows.T, routing, np.empty(size), np.empty(size, np.int64)
    )
    broken = np.flatnonzero(violation > _LEAST_VIOLATION)
    broken = broken[np.unique(members[broken], axis=0, return_index=True)[1]]
    members = members[broken[np.argsort(-violation[broken], kind="stable")[:most]]]
    stops = members.sum(axis=1)
    needed = _trips_needed(routing, members[:, :-1] @ routing.demand, stops)
    rows = new_rows(kinds.INSIDE, stops - needed, size)
    return MasterRows(rows.table, members)


def _trips_needed(routing: Routing, load: Ints, stops: Ints) -> Ints:
    by_load = rounded_up(load, max(routing.capacity, 1))
    return np.maximum(by_load, rounded_up(stops, routing.fitting_stops))


@entry
def _grow_sets(
    members: Routes, violation: Floats, edges: Floats, routing: Routing, link: Floats, added: Ints
) -> None:
    size = len(link)
    capacity = max(routing.capacity, 1)
    for seed in range(size):
        for order in range(size):
            link[order] = 0.0
        inside = 0.0
        load = 0
        best = 0
        order = seed
        for stops in range(1, size + 1):
            inside = inside + link[order]
            load = load + routing.demand[order]
            added[stops - 1] = order
            link[order] = -np.inf
            by_load = (load + capacity - 1) // capacity
            needed = max(by_load, (stops + routing.fitting_stops - 1) // routing.fitting_stops)
            if inside - (stops - needed) > violation[seed] + _ROUNDING:
                violation[seed] = inside - (stops - needed)
                best = stops
            latest = order
            for other in range(size):
                link[other] += edges[latest, other]
                if link[other] > link[order]:
                    order = other
        for place in range(best):
            members[seed, added[place]] = 1


def subset_cuts(
    routes: Routes, amounts: Floats, size: int, most: int, *, limited: bool
) -> MasterRows:
    """Of any three orders, at most one trip serves two or more (Jepsen and others, 2008).

    A `limited` cut counts a trip only if it stays within the cut's memory between the two visits
    (Pecin and others, 2017). That keeps labelling fast.
    """
    visits = visits_of(routes, size)
    triples = np.empty((thresholds.MOST_TRIPLES, _TRIPLE), np.int64)
    violation = np.empty(thresholds.MOST_TRIPLES)
    together = visits.T @ (visits * amounts[:, None])
    count = _broken_triples(
        triples, violation, together, visits.T.astype(np.int8, order="C"), amounts
    )
    taken: list[Ints] = []
    uses = np.zeros(size, int)
    for triple in triples[np.argsort(-violation[:count], kind="stable")[: _TRIPLES_A_CUT * most]]:
        if uses[triple].max() < _CUTS_AN_ORDER and len(taken) < most:
            uses[triple] += 1
            taken.append(triple)
    rows = new_rows(kinds.SUBSET, np.ones(len(taken)), size)
    for marks, triple in zip(rows.marks, taken, strict=True):
        marks[:-1] = 0 if limited else kinds.REMEMBERED
        for route in routes[visits[:, triple].sum(axis=1) > 1] if limited else ():
            places = np.flatnonzero((route[:, None] == triple).any(axis=1))
            if len(places) == _TRIPLE and places[2] - places[1] < places[1] - places[0]:
                places = places[1:]
            for first, second in zip(places[::2], places[1::2], strict=False):
                marks[route[first:second]] = kinds.REMEMBERED
        marks[triple] = kinds.MEMBER
    return rows


@entry
def _broken_triples(
    triples: Ints, violation: Floats, together: Floats, visits: Routes, amounts: Floats
) -> int:
    """`together` has the amount of trips that serve each pair. Returns the number of triples."""
    count = 0
    size = len(together)
    for one in range(size):
        for two in range(one + 1, size):
            if together[one, two] == 0:
                continue
            for three in range(one + 1, size):
                # A triple is met once: with the smaller of the first order's partners as second.
                if three == two or (three < two and together[one, three] > 0):
                    continue
                if together[one, two] + together[one, three] + together[two, three] <= 1:
                    continue
                used = 0.0
                for trip in range(len(amounts)):
                    used += amounts[trip] * (
                        (visits[one, trip] + visits[two, trip] + visits[three, trip]) // 2
                    )
                if used > 1 + _LEAST_VIOLATION and count < len(violation):
                    triples[count, 0] = one
                    triples[count, 1] = two
                    triples[count, 2] = three
                    violation[count] = used - 1
                    count += 1
    return count
