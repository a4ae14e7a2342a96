"""Chooses which of the vehicles with a fixed cost to use, by branch and bound.

Both searches take their fleet as given, and its fixed costs as paid. So each choice of vehicles is
an instance of its own. A choice that is still open counts the vehicles in doubt as free, and most
are ruled out by the linear program alone.
"""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import inf

from dofp_opt.formulations.cost_unit import PRECISION, cost_unit
from dofp_opt.formulations.engine import Report
from dofp_opt.model import Plan, State, Vehicle, check
from dofp_opt.model.limits import NEVER
from dofp_opt.model.load import fits
from dofp_opt.model.shifts import shifts_by_name
from dofp_opt.model.units import traits_of
from dofp_opt.model.unserved import leaving_out_the_rest

# Works on the plans that use these vehicles and pay for them, and reports its plans and bounds.
Attempt = Callable[[tuple[Vehicle, ...], Report], None]
# The fields in which one vehicle may be better than another. In any other, they must be equal.
_COMPARED = (
    *("fixed_cost", "shift_of", "free_at", "loading", "capacity"),
    *("until", "longest_trip", "emission_budget"),
)


@dataclass(order=True)
class _Choice:
    """Vehicles go by `real_name`, so that the shifts of one are chosen together."""

    bound: float
    paid: tuple[str, ...] = field(compare=False)
    in_doubt: tuple[str, ...] = field(compare=False)
    is_bounded: bool = field(compare=False)  # by the linear program for its own vehicles


class FleetSearch:
    """It is the report of its attempts, and passes on what holds for all choices together."""

    def __init__(self, state: State, report: Report, start: Plan | None) -> None:
        self._state = state
        self._report = report
        self._step = float(cost_unit(state))
        self._shifts = shifts_by_name(unit for unit in state.vehicles if unit.fixed_cost)
        self._best: tuple[float, Plan | None] = inf, None
        self._closed = inf  # the least bound of the choices that are done with
        # The cheapest first, so that a vehicle mostly comes before those that it can stand in for.
        payers = sorted(self._shifts, key=lambda payer: _merits(self._shifts[payer][0]))
        self._in_hand = _Choice(0, (), tuple(payers), is_bounded=not payers)
        self._open = [self._in_hand]
        if start:
            self._keep(start)

    def search(self, bound: Attempt, settle: Attempt) -> bool:
        """False if some choice could not be settled."""
        if all(order.penalty is not None for order in self._state.orders):
            self.plan(leaving_out_the_rest(self._state, (), ()))
            self._closed = self._best[0]  # The searches look only for plans with a trip.
        while self._open:
            choice = self._in_hand = heapq.heappop(self._open)
            if self._is_ruled_out(choice.bound):
                self._closed = min(self._closed, choice.bound)
            elif not choice.is_bounded:
                bound(self._vehicles(choice), self)
                heapq.heappush(self._open, replace(choice, is_bounded=True))
            elif choice.in_doubt:
                self._branch(choice)
            else:
                settle(self._vehicles(choice), self)
                self._closed = min(self._closed, choice.bound)
        self._report.bound(self._closed)
        return self._closed >= self.ceiling * (1 - PRECISION) - self._step / 2

    @property
    def ceiling(self) -> float:
        return min(self._best[0], getattr(self._report, "ceiling", inf))

    @property
    def incumbent(self) -> Plan | None:
        return getattr(self._report, "incumbent", None) or self._best[1]

    def plan(self, plan: Plan) -> None:
        self._keep(plan)
        self._report.plan(plan)

    def bound(self, bound: float) -> None:
        self._in_hand.bound = max(self._in_hand.bound, bound)
        others = self._open[0].bound if self._open else inf
        self._report.bound(min(self._in_hand.bound, others, self._closed))

    def note(self, text: str) -> None:
        self._report.note(text)

    def _keep(self, plan: Plan) -> None:
        if (cost := check(self._state, plan).cost) is not None and cost < self._best[0]:
            self._best = cost, plan

    def _is_ruled_out(self, bound: float) -> bool:
        return bound >= self.ceiling - self._step / 2

    def _vehicles(self, choice: _Choice) -> tuple[Vehicle, ...]:
        return (
            *(vehicle for vehicle in self._state.vehicles if not vehicle.fixed_cost),
            *(shift for payer in choice.paid for shift in self._shifts[payer]),
            *(
                shift.model_copy(update={"fixed_cost": 0})
                for payer in choice.in_doubt
                for shift in self._shifts[payer]
            ),
        )

    def _branch(self, choice: _Choice) -> None:
        """If a vehicle stays unused, so may each one that it could stand in for."""
        first, *rest = choice.in_doubt
        bound = choice.bound + self._shifts[first][0].fixed_cost
        heapq.heappush(self._open, _Choice(bound, (*choice.paid, first), tuple(rest), True))
        others = tuple(payer for payer in rest if not self._can_stand_in(first, payer))
        heapq.heappush(self._open, _Choice(choice.bound, choice.paid, others, False))

    def _can_stand_in(self, payer: str, other: str) -> bool:
        own = self._shifts[payer]
        theirs = self._shifts[other]
        return len(own) >= len(theirs) and all(map(self._is_as_good, own, theirs))

    def _is_as_good(self, one: Vehicle, other: Vehicle) -> bool:
        return (
            traits_of(one, but=_COMPARED) == traits_of(other, but=_COMPARED)
            and all(a <= b for a, b in zip(_merits(one), _merits(other), strict=True))
            and fits(NEVER if other.capacity is None else other.capacity, one.capacity)
            and all(order.may_ride(one) >= order.may_ride(other) for order in self._state.orders)
        )


def _merits(vehicle: Vehicle) -> tuple[float, ...]:
    """In each of these, less is better."""
    limits = (vehicle.until, vehicle.longest_trip, vehicle.emission_budget)
    ends = (-inf if limit is None else -limit for limit in limits)
    return vehicle.fixed_cost, vehicle.free_at, vehicle.loading, *ends
