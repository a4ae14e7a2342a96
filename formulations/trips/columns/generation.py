"""Column generation: solves the master problem of one node, and proves a bound on the way.

The bound is Lagrangian, and holds for any duals:

    the duals' value  +  the number of orders * the least reduced cost for each stop of any trip
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.columns.pricers import LabellingPricer, ListPricer, Priced
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.master.duals import (
    Duals,
    DualSolution,
    dual_solution,
    duals_by_type,
)
from dofp_opt.formulations.trips.master.moments import broken_moments
from dofp_opt.formulations.trips.master.program import Master

_CAP_GROWTH = 1.05  # in each round, of the caps that hold a dual down
_LAST_CAP_GROWTH = 2  # once no trip is left to add
_BIG_M_GROWTH = 4
_MOST_BIG_M = 100  # times the limit. An order that is still left out then has no trip
_FINENESS = 48  # how often vehicles are looked at, in a trip's time
_TOLERANCE = 1e-5  # the share of the program's value that its bound may fall short of
# Shares of the program's scale, by less than which a round has moved neither value nor bound.
_VALUE_MOVES = 1e-7
_BOUND_MOVES = 1e-4
_MANY_TRIPS = 10  # from one round, after which a narrower beam will do
# What floating point can add to a reduced cost: a share of the limit, and an amount.
_RELATIVE_ERROR = 1e-12
_ABSOLUTE_ERROR = 1e-6


@dataclass
class Relaxation:
    """A node's best bound so far, and the duals that prove it."""

    bound: float
    duals: DualSolution
    lowest: float  # the least reduced cost per stop at those duals

    def by_type(self, master: Master) -> list[Duals]:
        return priced_by_type(master, self.duals)

    def gap(self, limit: float) -> float:
        """No trip of a plan within the limit has a higher reduced cost, rounding errors and all."""
        return limit * (1 + _RELATIVE_ERROR) + _ABSOLUTE_ERROR - self.bound


def priced_by_type(master: Master, solution: DualSolution) -> list[Duals]:
    """`solution` may be from before the latest rows were added."""
    padded = dual_solution(solution.orders, solution.rows, master.rows)
    return duals_by_type(master.instance, master.workload, master.restrictions, master.rows, padded)


def generate_columns(
    master: Master,
    pricer: LabellingPricer | ListPricer,
    deadline: Deadline,
    limit: Callable[[], float],
    on_bound: Callable[[float], None],
    fineness: int = _FINENESS,
    tolerance: float = _TOLERANCE,
) -> Relaxation:
    """Ends when the bound passes the `limit`, or has all but reached the program's value.

    Raises OutOfTimeError or HighsError.
    """
    best = Relaxation(-inf, master.duals(), -inf)
    centre = None
    idle = 0
    size = master.instance.size
    halfway = deadline.left / 2
    while idle < thresholds.MOST_IDLE_ROUNDS:
        before = master.value
        master.solve(deadline)
        master.drop_dear_trips()
        if has_new_rows := len((rows := broken_moments(master, fineness)).table) > 0:
            master.add_rows(rows)
            master.solve(deadline)
        has_moved = abs(master.value - before) > _VALUE_MOVES * master.scale
        idle = 0 if has_new_rows or has_moved else idle + 1

        duals = _smoothed(master, centre)
        priced = pricer.price(priced_by_type(master, duals), deadline)
        # Whatever the duals, no plan has more stops than orders.
        bound = duals.value + size * priced.lowest - duals.error
        if bound > best.bound:
            if bound >= best.bound + _BOUND_MOVES * master.scale:
                idle = 0
            best = Relaxation(bound, duals, priced.lowest)
            on_bound(bound)
        if best.bound > limit():
            break

        is_solved = master.value - best.bound <= tolerance * max(master.value, master.scale)
        if is_solved or not (len(priced.trips.table) or centre or _has_widened(pricer, priced)):
            if has_new_rows or master.raise_caps(_LAST_CAP_GROWTH):
                continue
            if not master.leaves_orders_out or master.big_m > _MOST_BIG_M * (
                limit() + master.scale
            ):
                break
            master.set_big_m(_BIG_M_GROWTH * master.big_m)
        elif len(priced.trips.table):
            master.raise_caps(_CAP_GROWTH)
            master.add_trips(priced.trips)
            _adjust_beam(pricer, priced, is_hurried=deadline.left < halfway)
        is_labelling = isinstance(pricer, LabellingPricer)
        centre = duals if is_labelling and len(priced.trips.table) else None
    else:
        master.solve(deadline)
    return best


def _smoothed(master: Master, centre: DualSolution | None) -> DualSolution:
    """Pricing halfway from the last duals damps their swings (Wentges, 1997)."""
    duals = master.duals()
    if centre is None:
        return duals
    centre = dual_solution(centre.orders, centre.rows, master.rows)
    orders = (centre.orders + duals.orders) / 2
    rows = (centre.rows + duals.rows) / 2
    return dual_solution(orders, rows, master.rows)


def _has_widened(pricer: LabellingPricer | ListPricer, priced: Priced) -> bool:
    return isinstance(pricer, LabellingPricer) and not priced.is_complete and pricer.widen()


def _adjust_beam(pricer: LabellingPricer | ListPricer, priced: Priced, *, is_hurried: bool) -> None:
    """A narrow beam finds trips quickly, but only a wide one gives a bound."""
    if isinstance(pricer, LabellingPricer):
        if is_hurried:
            _has_widened(pricer, priced)
        elif len(priced.trips.table) >= _MANY_TRIPS and not priced.is_complete:
            pricer.narrow()
