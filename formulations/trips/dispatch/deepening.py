"""Raises a limit on the cost, step by step, until a plan lies within it.

Each limit takes the steps of this package in turn: list the trips within it, price them again,
build the graph, and search its paths. A limit with no plan is a proved bound. This is iterative
deepening (Korf, 1985): with a bound of 100 and an optimum of 109, the limits may be 102, 105, 110.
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
from dofp_opt.formulations.trips.dispatch.repricing import FINENESS, Repricer
from dofp_opt.formulations.trips.effort import Deadline, TooLargeError
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.readiness import Packer, packer_for
from dofp_opt.formulations.trips.timetables import Timetabler
from dofp_opt.model import check

# The steps between limits, as shares of the bound.
_FIRST_STEP = 1 / 30
_SMALLEST_STEP = 1 / 200  # which is never given up, however much effort it takes
_LEAST_PACED_STEP = 1 / 500
_LAST_STEP = 1.5  # A gap of at most so many steps is closed in one.
_SHORTER = 3  # by which a step is divided after a surprise
_TIME_SHARE = 0.7  # of what is left, which the next limit is meant to take at most
_LEAST_GROWTH = 1.2  # of the effort, however little time is left
_LEAST_RISE = 0.1  # of the effort's logarithm, in a division
_TICK_SECONDS = 1e-9  # keeps a time above 0

_TOLERANCE = 1e-3  # the share of the program's value that its bound may fall short of
_CLOSE_ENOUGH = 0.5  # units of cost, likewise: these duals only list trips
# Effort is counted in steps of about half a microsecond.
_A_PROGRAM = 10_000  # of CP-SAT
_A_LIMIT = 100  # at least
_A_NODE = 5  # of the graph
_A_DISCARDED_NODE = 2
_A_PATH_STEP = 3
_ARCS_A_STEP = 2
_TRIPS_A_STEP = 4  # that are listed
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
        self._instance = instance
        self._bounds = bounds
        self._deadline = deadline
        self._timetabler = timetabler
        self._relaxed = with_pools(instance)
        if instance.size <= thresholds.MOST_WITHOUT_ENERGY:
            self._relaxed = without_energy(self._relaxed)
        self._workload = Workload(self._relaxed)
        self._master = Master(self._relaxed, self._workload)
        self._zero_duals = pooled_duals(self._master, self._master.duals())
        self._effort = 0
        self._refining = inf  # the effort that a listing would take with every departure apart
        self._wants_detail = False

    @cached_property
    def _packer(self) -> Packer:
        return packer_for(
            self._instance.machines, self._workload.soonest(), 1 << self._instance.group_bits
        )

    @cached_property
    def _timing(self) -> DepartureSearch:
        return departure_search_for(self._instance)

    @cached_property
    def _repricer(self) -> Repricer:
        return Repricer(self._relaxed)

    def search(self) -> None:
        """Raises TooLargeError, HighsError or OutOfTimeError if it gets no further."""
        bounds = self._bounds
        master = self._master
        refuse_long_waits(self._instance)
        if (
            self._instance.size <= thresholds.MOST_UNPRICED
            and bounds.has_plan
            and not self._instance.group_bits
        ):
            # A few orders are often settled sooner than they would be priced.
            with suppress(TooLargeError):
                self._search(self._zero_duals, bounds.limit, thresholds.UNPRICED_EFFORT)
        if not bounds.settled:
            pricer = LabellingPricer(self._relaxed, self._workload)
            tolerance = max(_TOLERANCE, _CLOSE_ENOUGH / max(bounds.limit, master.scale))
            given = master, pricer, self._deadline, lambda: bounds.limit, bounds.prove
            relaxation = generate_columns(*given, FINENESS, tolerance)
            self._deepen(pooled_duals(master, relaxation.duals, relaxation.lowest))

    def _deepen(self, pooled: PooledDuals) -> None:
        """Steps are paced by counted work, so that a proof takes the same course on every run."""
        bounds = self._bounds
        refuted = max(pooled.value - pooled.error(pooled.value), 0)
        step = max(_FIRST_STEP * refuted, 1.0)
        before = _A_LIMIT
        patience = 0.0
        if self.leaps and bounds.has_plan:
            step = patience = inf
        while not bounds.settled:
            gap = bounds.limit + 1 - bounds.bound
            step = gap if gap <= _LAST_STEP * step else step
            started = monotonic()
            self._effort = _A_LIMIT
            is_smallest = step <= max(_SMALLEST_STEP * bounds.bound, 1)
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
                step = max(step / _SHORTER, 1)
                patience = 2 * patience
                continue
            pace = self._pace(before, monotonic() - started)
            step = max(step * pace, _LEAST_PACED_STEP * bounds.bound, 1)
            before = self._effort

    def _pace(self, effort_before: float, seconds: float) -> float:
        """The next step over the last, which took so many seconds.

        Effort grows about exponentially with the limit. So if the last step made it 2 times as
        large, and 4 times is wanted, the next is log 4 / log 2 times as long.
        """
        wanted = max(_GROWTH, thresholds.SMALL_EFFORT / self._effort)
        affordable = _TIME_SHARE * self._deadline.left / (seconds + _TICK_SECONDS)
        growth = min(wanted, max(affordable, _LEAST_GROWTH))
        pace = log(growth) / max(log(self._effort / effort_before), _LEAST_RISE)
        return min(max(pace, 1 / _MOST_PACE), _MOST_PACE)

    def _search(self, root: PooledDuals, limit: float, patience: float = inf) -> None:
        """Finds the best plan within the limit, or proves that there is none.

        Raises TooLargeError if that takes too much memory, or more effort than `patience`.
        """
        pooled, table = self._bundles(
            root, limit, int(min(_TRIPS_A_STEP * patience, thresholds.MOST_TRIPS))
        )
        if table:
            error = pooled.error(limit)
            machines = self._instance.machines
            graph = graph_for(pooled, table, machines, self._packer, limit + error, self._deadline)
            self._effort += _A_NODE * len(graph.nodes) + _A_DISCARDED_NODE * graph.discarded
            self._effort += len(graph.arcs) // _ARCS_A_STEP
            if len(graph.arcs):
                self._explore(graph, table, limit, error, patience)
        self._bounds.refute(min(limit, self._bounds.limit))

    def _bundles(
        self, root: PooledDuals, limit: float, most: int
    ) -> tuple[PooledDuals, BundleTable | None]:
        """Those that a plan within the limit can use, and the duals to prune with."""
        instance = self._instance
        deadline = self._deadline
        pooled = root
        listed = trips_within(self._relaxed, self._workload, root, limit, most, deadline)
        if not len(listed):
            return root, None
        is_large = len(np.unique(listed["orders"])) << instance.size >= thresholds.WORTH_REPRICING
        if is_large or root.prices_energy:
            pooled = self._repricer.duals(listed, limit, deadline)
        table = bundles_within(instance, pooled, listed, limit)
        # Where earliness has a price, each tick of waiting would make another trip.
        detailed = len(listed) << instance.group_bits
        self._refining = inf
        if (
            table
            and instance.group_bits
            and detailed < most
            and not instance.routing.early_rate.any()
        ):
            if self._wants_detail:
                instance = replace(instance, group_bits=0)
                relaxed = replace(self._relaxed, group_bits=0)
                listed = trips_within(relaxed, self._workload, root, limit, 2 * most, deadline)
                table = bundles_within(instance, pooled, listed, limit)
            else:
                self._refining = thresholds.SMALL_EFFORT + 2 * detailed
        self._effort += len(listed) // _TRIPS_A_STEP
        return pooled, table

    def _explore(
        self, graph: Graph, table: BundleTable, limit: float, error: float, patience: float
    ) -> None:
        instance = self._instance
        bounds = self._bounds
        deadline = self._deadline
        search = path_search_for(instance, graph, table)
        timing = self._timing
        given = search, timing, graph, table, instance.fleet, instance.machines
        outcome = PAUSED
        before = self._effort - self._counted()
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
            self._effort = before + self._counted() + _A_PATH_STEP * int(search.steps[0])

    def _counted(self) -> int:
        """The effort so far on the machines' deadlines, and on CP-SAT's programs."""
        return int(self._timing.sequencing.steps[0]) + _A_PROGRAM * self._timetabler.programs

    def _has_improved(self, table: BundleTable, limit: float) -> bool:
        """Takes the plan that the search has found, if it is lawful. Or else settles its path."""
        bounds = self._bounds
        timing = self._timing
        may_refine = self._refining < inf
        trips = orders_by_trip(table, timing)
        if self._timetabler.is_settled(trips):
            return False
        if not table.group_bits:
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
