"""Column generation: solves the master problem of one node, and proves a bound on the way."""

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
        return limit * (1 + 1e-12) + 1e-6 - self.bound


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
    fineness: int = 48,
    tolerance: float = 1e-5,
) -> Relaxation:
    """Ends when the bound passes the `limit`, or has all but reached the program's value.

    Raises OutOfTimeError or HighsError.
    """
    best, centre, idle = Relaxation(-inf, master.duals(), -inf), None, 0
    size, halfway = master.instance.size, deadline.left / 2
    while idle < thresholds.MOST_IDLE_ROUNDS:
        before = master.value
        master.solve(deadline)
        master.drop_dear_trips()
        if has_new_rows := len((rows := broken_moments(master, fineness)).table) > 0:
            master.add_rows(rows)
            master.solve(deadline)
        idle = 0 if has_new_rows or abs(master.value - before) > 1e-7 * master.scale else idle + 1

        duals = _smoothed(master, centre)
        priced = pricer.price(priced_by_type(master, duals), deadline)
        # Whatever the duals, no plan has more stops than orders.
        bound = duals.value + size * priced.lowest - duals.error
        if bound > best.bound:
            idle *= bound < best.bound + 1e-4 * master.scale
            best = Relaxation(bound, duals, priced.lowest)
            on_bound(bound)
        if best.bound > limit():
            break

        is_solved = master.value - best.bound <= tolerance * max(master.value, master.scale)
        if is_solved or not (len(priced.trips.table) or centre or _has_widened(pricer, priced)):
            if has_new_rows or master.raise_caps(2):
                continue
            if not master.leaves_orders_out or master.big_m > 100 * (limit() + master.scale):
                break
            master.set_big_m(4 * master.big_m)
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
    """Pricing halfway from the last duals damps their swings."""
    duals = master.duals()
    if centre is None:
        return duals
    centre = dual_solution(centre.orders, centre.rows, master.rows)
    orders, rows = (centre.orders + duals.orders) / 2, (centre.rows + duals.rows) / 2
    return dual_solution(orders, rows, master.rows)


def _has_widened(pricer: LabellingPricer | ListPricer, priced: Priced) -> bool:
    return isinstance(pricer, LabellingPricer) and not priced.is_complete and pricer.widen()


def _adjust_beam(pricer: LabellingPricer | ListPricer, priced: Priced, *, is_hurried: bool) -> None:
    """A narrow beam finds trips quickly, but only a wide one gives a bound."""
    if isinstance(pricer, LabellingPricer):
        if is_hurried:
            _has_widened(pricer, priced)
        elif len(priced.trips.table) >= 10 and not priced.is_complete:
            pricer.narrow()
