"""Replaces labelling by a list of routes, once few enough have a reduced cost within the gap.

Pricing then costs next to nothing, so the node can bear many more cuts, and branch on pairs.
"""

from math import floor, inf

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.columns.generation import Relaxation
from dofp_opt.formulations.trips.columns.pricers import LabellingPricer, ListPricer
from dofp_opt.formulations.trips.columns.timing import best_trips
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.master import rows as kinds
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.rows import chosen
from dofp_opt.formulations.trips.tree.node import Node

_RETRY = 0.7  # of the smallest gap that has had too many routes
_FIRST_GUESS = 0.005  # of the bound: how far above it an optimum usually lies, after cuts
_NEXT_GUESS = 1.5  # times the gap that an earlier guess has refuted
_TRIPS_AN_ORDER = 5  # with which the new master begins


class Narrower:
    """Remembers the smallest gap that it has failed on."""

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._too_wide = inf

    def listed(self, node: Node, relaxation: Relaxation, limit: float) -> Node | None:
        """The node's plans up to the limit, on a list of routes; None if that would be too long."""
        gap = relaxation.gap(limit)
        pricer = node.pricer
        if not isinstance(pricer, LabellingPricer) or gap >= _RETRY * self._too_wide:
            return None
        by_type = relaxation.by_type(node.master)
        routes = pricer.listed(by_type, gap, self._deadline)
        if routes is None or len(routes.routes) > thresholds.MOST_ROUTES_KEPT:
            self._too_wide = gap
            return None
        master = _master_like(node)
        trips = best_trips(master.instance, by_type, routes.routes, inf)
        best = np.argsort(trips.table["reduced"], kind="stable")
        best = best[: _TRIPS_AN_ORDER * master.instance.size]
        master.add_trips(chosen(trips, best[trips.table["reduced"][best] < inf]))
        return Node(node.bound, node.decisions, master, routes, limit)

    def guessed(self, node: Node, relaxation: Relaxation, limit: float) -> Node | None:
        """Likewise up to a lower limit, as the best plan known may be far above the optimum."""
        gap = max(_FIRST_GUESS * relaxation.bound, _NEXT_GUESS * (node.bound - relaxation.bound), 2)
        guess = float(floor(relaxation.bound + gap))
        return self.listed(node, relaxation, guess) if node.bound < guess < limit else None


def fix_by_reduced_cost(node: Node, relaxation: Relaxation, limit: float) -> None:
    """Drops the listed routes that no plan within the limit can use."""
    if isinstance(node.pricer, ListPricer):
        node.pricer = node.pricer.within(relaxation.by_type(node.master), relaxation.gap(limit))


def _master_like(node: Node) -> Master:
    """With the rows of the node's, and no trips. Cuts now remember every order."""
    old = node.master
    master = Master(old.instance, old.workload)
    master.set_big_m(old.big_m)
    rows = chosen(old.rows, ~old.rows.table["local"])
    is_cut = rows.table["kind"] == kinds.SUBSET
    rows.marks[is_cut, :-1] = np.maximum(rows.marks[is_cut, :-1], kinds.REMEMBERED)
    master.add_rows(rows)
    master.restrict(node.decisions)
    return master
