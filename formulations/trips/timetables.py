"""Turns a choice of trips into a lawful plan, or proves that no plan with them is worth finding.

Both searches relax some rules, such as stages and shelf lives. This is where all count in full:
CP-SAT times the chosen trips. A trip is an array of its orders, perhaps filled up with -1.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import combinations
from math import ceil, inf
from time import monotonic
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.readiness import Packer, packer_for, prepared_by
from dofp_opt.model import Plan
from dofp_opt.model.limits import MAX_TIME

Partition = frozenset[frozenset[int]]
_FIRST_ATTEMPT = 0.02  # seconds spent on a partition's paths, before it is tried as a whole
# By which a bound in floats may lie above the whole number of units that it stands for.
_ABSOLUTE_ERROR = 1e-3
_RELATIVE_ERROR = 1e-13


class Timetabler:
    """Offers each plan that it finds to `bounds`. It is the report of its own programs."""

    def __init__(self, instance: Instance, bounds: Bounds, start: Plan | None) -> None:
        self.programs = 0  # solved so far
        self._instance = instance
        self._bounds = bounds
        self._start = start
        self._bound = 0.0
        self._settled: set[Partition] = set()
        self._spent: dict[Partition, float] = defaultdict(float)
        self._attempted: dict[Partition, float] = {}

    @cached_property
    def _frame(self) -> Frame:
        return Frame(self._instance.given, self._start)

    @cached_property
    def _packer(self) -> Packer:
        return packer_for(self._instance.machines, Workload(self._instance).soonest(), precision=1)

    def prepared_by(self, trips: Sequence[Ints]) -> dict[tuple[int, ...], int]:
        """For each set of these trips, a time of the state before which not all can be prepared."""
        instance = self._instance
        times = {}
        if len(trips) > thresholds.MOST_TRIPS_COMBINED:
            return {}
        for size in range(1, len(trips) + 1):
            for numbers in combinations(range(len(trips)), size):
                orders = sum(1 << int(order) for at in numbers for order in trips[at] if order >= 0)
                ticks = int(prepared_by(self._packer, instance.machines, orders, 0))
                times[numbers] = min(instance.state.time + instance.tick * ticks, MAX_TIME + 1)
        return times

    def time_routes(self, routes: Iterable[Any], seconds: float) -> float:
        """A bound, in cost units, on those plans with just these routes that are worth finding."""
        return self._least_cost(list(routes), seconds, inf, in_order=True)

    def is_settled(self, trips: Sequence[Ints]) -> bool:
        """Whether no plan that groups the orders so is worth finding any more."""
        return partition_of(trips) in self._settled

    def settles_path(
        self, trips: Sequence[Ints], ranges: Ints, limit: float, seconds: float
    ) -> bool:
        """Finds the best plan within the limit whose trips leave in turn, each within its range.

        False if time runs out. Ranges make this quick, but a partition may have many paths, and
        they come back at each limit. So it is also tried whole, whenever their time has doubled.
        """
        partition = partition_of(trips)
        started = monotonic()
        least = self._least_cost(trips, seconds, limit, ranges=ranges)
        self._spent[partition] += monotonic() - started
        spent = self._spent[partition]
        left = started + seconds - monotonic()
        if spent > 2 * self._attempted.get(partition, _FIRST_ATTEMPT / 2) and left > 0:
            self._attempted[partition] = spent
            if self._least_cost(trips, min(spent / 2, left), inf) > self._bounds.limit:
                self._settled.add(partition)
        return least > min(limit, self._bounds.limit)

    def _least_cost(
        self,
        trips: Sequence[Any],
        seconds: float,
        limit: float,
        in_order: bool = False,
        ranges: Ints | None = None,
    ) -> float:
        from dofp_opt.formulations.cp_sat.timetabling import Timetabling

        instance = self._instance
        bounds = self._bounds
        unit = float(self._instance.unit)
        names = [[instance.state.orders[order].id for order in trip[trip >= 0]] for trip in trips]
        program = Timetabling(self._frame, names, in_order, seconds)
        if ranges is not None:
            times = (instance.state.time + instance.tick * ranges).tolist()
            program.load_in_turn(times, instance.merged_loading)
        elif not in_order:
            program.load_no_sooner(self.prepared_by(trips))
        limit = min(limit, bounds.limit if bounds.has_plan else inf)
        self._bound = 0.0
        self.programs = self.programs + 1
        program.minimize(self, 0, (limit + instance.sunk) * unit)
        if self._bound == inf:
            return inf
        units = self._bound / unit
        return ceil(units - _ABSOLUTE_ERROR - _RELATIVE_ERROR * units) - instance.sunk

    def plan(self, plan: Plan) -> None:
        self._bounds.offer(plan)

    def bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)

    def note(self, text: str) -> None:
        """A program has none that would concern the user."""


def partition_of(trips: Sequence[Ints]) -> Partition:
    return frozenset(frozenset(trip.tolist()) for trip in trips)
