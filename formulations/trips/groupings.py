"""Lists the ways to group orders into trips, the cheap ones first, for rules that it does not know.

Further rules only make a grouping dearer. So once each grouping that can cost at most L without
them has been judged with them, no other plan costs L or less. The dispatch search finds just those
groupings, if it is told that each of its paths has failed.
"""

from collections.abc import Sequence
from contextlib import suppress
from math import ceil, inf
from typing import Protocol

from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.dispatch.deepening import DispatchSearch
from dofp_opt.formulations.trips.effort import Deadline, OutOfTimeError, TooLargeError
from dofp_opt.formulations.trips.encoding.instance import Instance, instance_of
from dofp_opt.formulations.trips.highs import HighsError
from dofp_opt.formulations.trips.timetables import Timetabler, partition_of
from dofp_opt.model import Plan, State

_ROUNDING = 1e-6  # of a unit, by which a cost in floats may lie above a whole number of them

Grouping = list[list[str]]  # the ids of each trip's orders. An order on none is left out


class Judge(Protocol):
    """Knows the further rules."""

    @property
    def best_cost(self) -> float:
        """Of the plans so far that obey them; infinity if there is none."""

    def settles(self, grouping: Grouping, prepared_by: dict[tuple[int, ...], int]) -> bool:
        """Finds the grouping's best plan, if that is under `best_cost`. False if it cannot tell.

        `prepared_by` is that of `Timetabler`.
        """


class _UnsettledError(Exception):
    """The judge cannot tell, so the limit in hand proves nothing."""


def bound_by_groupings(state: State, judge: Judge, seconds: float | None) -> float:
    """No plan that obeys the judge's rules costs less. For at most `MOST_DISPATCHED` orders."""
    # Each choice of vehicles would need a search of its own. As if free, they are all listed.
    free = tuple(vehicle.replace(fixed_cost=0) for vehicle in state.vehicles)
    report = _Report(judge)
    endings = OutOfTimeError, TooLargeError, HighsError, _UnsettledError
    with Deadline(seconds) as deadline, suppress(*endings):
        if all(order.penalty is not None for order in state.orders) and not judge.settles([], {}):
            raise _UnsettledError  # The search lists only plans with a trip.
        if (instance := instance_of(state, free)) is None:
            return judge.best_cost
        report.unit = float(instance.unit)
        bounds = Bounds(instance, report, None)
        DispatchSearch(instance, bounds, _Referrer(instance, bounds, judge), deadline).search()
    return min(report.unlisted, judge.best_cost)


class _Referrer(Timetabler):
    """Refers each new grouping to the judge, after which the search need not time it."""

    def __init__(self, instance: Instance, bounds: Bounds, judge: Judge) -> None:
        super().__init__(instance, bounds, None)
        self._judge = judge

    def is_settled(self, trips: Sequence[Ints]) -> bool:
        if not super().is_settled(trips):
            orders = self._instance.state.orders
            grouping = [[orders[at].id for at in trip] for trip in trips]
            if not self._judge.settles(grouping, self.prepared_by(trips)):
                raise _UnsettledError
            self._settled.add(partition_of(trips))
            self.programs += 1
        return True


class _Report:
    """The search's report. Its bounds hold for the groupings that it has not listed yet."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self.unit = 1.0
        self.unlisted = 0.0

    @property
    def ceiling(self) -> float:
        """Rounded up, as the judge's rules may add to a plan's cost."""
        best = self._judge.best_cost
        return best if best == inf else self.unit * ceil(best / self.unit - _ROUNDING)

    def plan(self, plan: Plan) -> None:
        raise AssertionError("only the judge makes plans")

    def bound(self, bound: float) -> None:
        self.unlisted = max(self.unlisted, bound)

    def note(self, text: str) -> None:
        """The search has none."""
