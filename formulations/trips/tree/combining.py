"""A heuristic: the cheapest way to put known routes together, by HiGHS's integer solver.

They are the master's, and those of every plan that has been the best, `ddf-plus`'s among them.
"""

from math import inf
from time import monotonic

import highspy
import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.columns.generation import Relaxation
from dofp_opt.formulations.trips.columns.pricers import ListPricer, has_cycle
from dofp_opt.formulations.trips.columns.timing import best_trips
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.highs import Highs, sparse
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.rows import Routes, TripTable, chosen
from dofp_opt.formulations.trips.timetables import Timetabler
from dofp_opt.formulations.trips.tree.node import Node

_SHARE = 0.2  # of the search's time
_LEAST_SECONDS = 0.3  # for one program
_TIMING_SECONDS = 1.0


class Combiner:
    """Offers its plans to `bounds`, through the timetabler."""

    def __init__(self, bounds: Bounds, timetabler: Timetabler, deadline: Deadline) -> None:
        self._bounds = bounds
        self._timetabler = timetabler
        self._deadline = deadline
        self._began = monotonic()
        self._spent = 0.0
        self._planned = bounds.best_routes()

    def combine(self, node: Node, relaxation: Relaxation) -> None:
        """Does nothing while it has had more than its share of the time."""
        started = monotonic()
        master = node.master
        limit = self._bounds.limit
        self._planned = np.unique(np.vstack([self._planned, self._bounds.best_routes()]), axis=0)
        if self._spent > _SHARE * (started - self._began):
            return
        own = node.pricer.routes if isinstance(node.pricer, ListPricer) else master.trips.routes
        routes = np.vstack([self._planned, own[~has_cycle(own)]])
        by_type = relaxation.by_type(master)
        gap = relaxation.gap(limit)
        trips = best_trips(master.instance, by_type, routes, gap)
        reduced = trips.table["reduced"]
        best = np.union1d(
            np.argsort(reduced)[: thresholds.MOST_COMBINED], np.arange(len(self._planned))
        )
        if len(best := best[reduced[best] < inf]):
            seconds = min(
                max(_SHARE * (started - self._began), _LEAST_SECONDS), self._deadline.left
            )
            if (found := _combined(master, chosen(trips, best), limit, seconds)) is not None:
                self._timetabler.time_routes(found, min(_TIMING_SECONDS, self._deadline.left))
        self._spent += monotonic() - started


def _combined(master: Master, trips: TripTable, limit: float, seconds: float) -> Routes | None:
    """Routes that serve each order once or leave it out, within the master's rows and the limit."""
    size = master.instance.size
    count = len(trips.table)
    rows = master.rows.table
    highs = Highs(time_limit=seconds, mip_rel_gap=0.0, objective_bound=(limit + 0.5) / master.scale)
    lower = np.append(np.ones(size), np.full(len(rows), -np.inf))
    upper = np.append(np.ones(size), np.where(rows["local"], np.inf, rows["room"]))
    nothing = np.zeros(0, np.int64)
    highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int64), nothing, np.zeros(0))
    costs = trips.table["cost"] / master.scale
    columns = sparse(master.columns(trips))
    highs.addCols(count, costs, np.zeros(count), np.ones(count), *columns)
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    optional = np.flatnonzero((penalty := master.instance.routing.penalty) < np.inf)
    ones = np.ones(len(optional))
    leaving = sparse(np.eye(size)[optional])
    highs.addCols(len(optional), penalty[optional] / master.scale, 0 * ones, ones, *leaving)
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return None
    return trips.routes[np.array(highs.getSolution().col_value)[:count] > 0.5]
