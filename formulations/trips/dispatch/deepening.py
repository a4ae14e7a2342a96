"""Raises a limit on the cost, step by step, until a plan lies within it.

Each limit takes the steps of this package in turn: list the trips within it, price them again,
build the graph, and search its paths. A limit with no plan is a proved bound.
"""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import floor, inf, log
from time import monotonic

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.columns.generation import generate_columns
from dofp_opt.formulations.trips.columns.pricers import LabellingPricer
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable, bundles_within
from dofp_opt.formulations.trips.dispatch.departures import DepartureSearch, departure_search_for
from dofp_opt.formulations.trips.dispatch.duals import (
    PooledDuals,
    pooled_duals,
    with_pools,
    without_energy,
)
from dofp_opt.formulations.trips.dispatch.graph import Graph, graph_for
from dofp_opt.formulations.trips.dispatch.listing import refuse_long_waits, trips_within
from dofp_opt.formulations.trips.dispatch.paths import (
    EXHAUSTED,
    FOUND,
    PAUSED,
    explore,
    pass_over,
    path_search_for,
)
from dofp_opt.formulations.trips.dispatch.plans import orders_by_trip, plan_of
from dofp_opt.formulations.trips.dispatch.readiness import Packer, packer_for
from dofp_opt.formulations.trips.dispatch.repricing import FINENESS, Repricer
from dofp_opt.formulations.trips.effort import Deadline, TooLargeError
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.timetables import Timetabler
from dofp_opt.model import check

_TOLERANCE = 1e-3  # the share of the program's value that its bound may fall short of
# Effort is counted in steps of about half a microsecond.
_A_PROGRAM = 10_000
_SURPRISE = 30  # a growth at which a limit is given up for a lower one
_LAST_PATIENCE = 5  # a factor on that, for the limit that would end the proof
_MOST_PACE = 2  # the factor by which a step may differ from the one before
_GROWTH = 4  # of the effort, from one limit to the next


class _TooCoarseError(Exception):
    """The search had better tell all departures apart."""


class DispatchSearch:
    """For at most `MOST_DISPATCHED` orders."""

    leaps = False

    def __init__(
        self, instance: Instance, bounds: Bounds, timetabler: Timetabler, deadline: Deadline
    ) -> None:
        self._instance, self._bounds, self._deadline = instance, bounds, deadline
        self._timetabler = timetabler
        self._relaxed = with_pools(instance)
        if instance.size <= thresholds.MOST_WITHOUT_ENERGY:
            self._relaxed = without_energy(self._relaxed)
        self._workload = Workload(self._relaxed)
        self._master = Master(self._relaxed, self._workload)
        self._zero_duals = pooled_duals(self._master, self._master.duals())
        self._effort = 0
        self._refining = inf  # the effort that a listing would take with no grain
        self._wants_detail = False

    @cached_property
    def _packer(self) -> Packer:
        return packer_for(
            self._instance.machines, self._workload.soonest(), 1 << self._instance.grain
        )

    @cached_property
    def _timing(self) -> DepartureSearch:
        return departure_search_for(self._instance)

    @cached_property
    def _repricer(self) -> Repricer:
        return Repricer(self._relaxed)

    def search(self) -> None:
        """Raises TooLargeError, HighsError or OutOfTimeError if it gets no further."""
        bounds, master = self._bounds, self._master
        refuse_long_waits(self._instance)
        if (
            self._instance.size <= thresholds.MOST_UNPRICED
            and bounds.has_plan
            and not self._instance.grain
        ):
            # A few orders are often settled sooner than they would be priced.
            with suppress(TooLargeError):
                self._search(self._zero_duals, bounds.limit, thresholds.UNPRICED_EFFORT)
        if not bounds.settled:
            pricer = LabellingPricer(self._relaxed, self._workload)
            # These duals only list trips, so half a unit of cost is close enough.
            tolerance = max(_TOLERANCE, 0.5 / max(bounds.limit, master.scale))
            given = master, pricer, self._deadline, lambda: bounds.limit, bounds.prove
            relaxation = generate_columns(*given, FINENESS, tolerance)
            self._deepen(pooled_duals(master, relaxation.duals, relaxation.lowest))

    def _deepen(self, pooled: PooledDuals) -> None:
        """Steps are paced by counted work, so that a proof takes the same course on every run."""
        bounds = self._bounds
        refuted = max(pooled.value - pooled.error(pooled.value), 0)
        step, before, patience = max(refuted / 30, 1.0), 100, 0.0
        if self.leaps and bounds.has_plan:
            step = patience = inf
        while not bounds.settled:
            gap = bounds.limit + 1 - bounds.bound
            step = gap if gap <= 1.5 * step else step
            started, self._effort = monotonic(), 100
            is_smallest = step <= max(bounds.bound / 200, 1)
            patience = max(patience, _SURPRISE * max(before, thresholds.SMALL_EFFORT))
            limit = min(floor(bounds.bound + step) - 1.0, bounds.limit)
            allowed = _LAST_PATIENCE * patience if limit == bounds.limit else patience
            try:
                self._search(pooled, limit, inf if is_smallest else allowed)
            except _TooCoarseError:
                self._wants_detail = True
                continue
            except TooLargeError:
                if is_smallest:
                    raise
                step, patience = max(step / 3, 1), 2 * patience
                continue
            # Effort grows about exponentially with the limit. The last step should just fit.
            affordable = 0.7 * self._deadline.left / (monotonic() - started + 1e-9)
            growth = min(max(_GROWTH, thresholds.SMALL_EFFORT / self._effort), max(affordable, 1.2))
            pace = log(growth) / max(log(self._effort / before), 0.1)
            pace = min(max(pace, 1 / _MOST_PACE), _MOST_PACE)
            step = max(step * pace, bounds.bound / 500, 1)
            before = self._effort

    def _search(self, root: PooledDuals, limit: float, patience: float = inf) -> None:
        """Finds the best plan within the limit, or proves that there is none.

        Raises TooLargeError if that takes too much memory, or more effort than `patience`.
        """
        pooled, table = self._bundles(root, limit, int(min(4 * patience, thresholds.MOST_TRIPS)))
        if table:
            error, machines = pooled.error(limit), self._instance.machines
            graph = graph_for(pooled, table, machines, self._packer, limit + error, self._deadline)
            self._effort += 5 * len(graph.nodes) + 2 * graph.discarded + len(graph.arcs) // 2
            if len(graph.arcs):
                self._explore(graph, table, limit, error, patience)
        self._bounds.refute(min(limit, self._bounds.limit))

    def _bundles(
        self, root: PooledDuals, limit: float, most: int
    ) -> tuple[PooledDuals, BundleTable | None]:
        """Those that a plan within the limit can use, and the duals to prune with."""
        instance, deadline, pooled = self._instance, self._deadline, root
        listed = trips_within(self._relaxed, self._workload, root, limit, most, deadline)
        if not len(listed):
            return root, None
        is_large = len(np.unique(listed["orders"])) << instance.size >= thresholds.WORTH_REPRICING
        if is_large or root.prices_energy:
            pooled = self._repricer.duals(listed, limit, deadline)
        table = bundles_within(instance, pooled, listed, limit)
        # Where earliness has a price, each tick of waiting would make another trip.
        detailed, self._refining = len(listed) << instance.grain, inf
        if table and instance.grain and detailed < most and not instance.routing.early_rate.any():
            if self._wants_detail:
                instance, relaxed = replace(instance, grain=0), replace(self._relaxed, grain=0)
                listed = trips_within(relaxed, self._workload, root, limit, 2 * most, deadline)
                table = bundles_within(instance, pooled, listed, limit)
            else:
                self._refining = thresholds.SMALL_EFFORT + 2 * detailed
        self._effort += len(listed) // 4
        return pooled, table

    def _explore(
        self, graph: Graph, table: BundleTable, limit: float, error: float, patience: float
    ) -> None:
        instance, bounds, deadline = self._instance, self._bounds, self._deadline
        search, timing = path_search_for(instance, graph, table), self._timing
        given = search, timing, graph, table, instance.fleet, instance.machines
        outcome, before = PAUSED, self._effort - self._counted()
        while outcome != EXHAUSTED and not bounds.settled:
            if self._effort > patience:
                raise TooLargeError
            if self._counted() > self._refining:
                raise _TooCoarseError
            limit = min(limit, bounds.limit)
            outcome = explore(*given, limit, error, deadline.stop)
            deadline.check()
            if outcome == FOUND and not self._has_improved(table, limit):
                pass_over(search)
            self._effort = before + self._counted() + 3 * int(search.steps[0])

    def _counted(self) -> int:
        """The effort so far on the machines' deadlines, and on CP-SAT's programs."""
        return int(self._timing.sequencing.steps[0]) + _A_PROGRAM * self._timetabler.programs

    def _has_improved(self, table: BundleTable, limit: float) -> bool:
        """Takes the plan that the search has found, if it is lawful. Or else settles its path."""
        bounds, timing, may_refine = self._bounds, self._timing, self._refining < inf
        trips = orders_by_trip(table, timing)
        if self._timetabler.is_settled(trips):
            return False
        if not table.grain:
            plan = plan_of(self._instance, self._zero_duals, table, timing)
            if check(self._instance.given, plan):
                bounds.offer(plan)
        if bounds.limit < limit:
            return True
        ranges = timing.ranges[:, : len(trips)].T
        seconds = min(self._deadline.left, thresholds.COARSE_SECONDS if may_refine else inf)
        if not self._timetabler.settles_path(trips, ranges, limit, seconds):
            self._deadline.check()
            # With all the time that it wants, CP-SAT fails only on costs too large to count.
            raise _TooCoarseError if may_refine else TooLargeError
        return False


class LeapingSearch(DispatchSearch):
    """Begins with the limit that settles the best plan known, for a second core.

    That saves all the limits before it, but proves no bound on the way.
    """

    leaps = True
