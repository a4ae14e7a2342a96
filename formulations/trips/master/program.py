"""The master problem in HiGHS: choose trips so that each order is served once, within the rows.

No bound rests on this program's value. It only proposes duals and fractional solutions.
"""

import highspy
import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.highs import Highs, HighsError, sparse
from dofp_opt.formulations.trips.master.cuts import visits_of
from dofp_opt.formulations.trips.master.duals import DualSolution, dual_solution
from dofp_opt.formulations.trips.master.restrictions import (
    Branch,
    allowed_trips,
    restrictions_of,
)
from dofp_opt.formulations.trips.master.rows import (
    TRIP,
    MasterRows,
    TripTable,
    chosen,
    joined,
    new_rows,
    usage,
)

# HiGHS's numbers for its simplex strategies, and for no limit on their iterations.
_PRIMAL = 4
_DUAL = 1
_NO_LIMIT = 2**31 - 1
_OUT_OF_ITERATIONS = highspy.HighsModelStatus.kIterationLimit
_DEAREST = 1e14  # a plan, on the program's scale. HiGHS takes a cost of 1e20 for infinite
# Less than these is within HiGHS's tolerances: an amount, a dual, a reduced cost and a slack.
_USED = 1e-6
_PRICED = 1e-9
_DEAR = 1e-6
_SLACK = 1e-4
_FIRST_BIG_M = 1.5  # times the dearest trip of one order, before its lateness


class Master:
    """Costs go to HiGHS in multiples of `scale`.

    The first columns each leave one order out at the cost `big_m`, so the program is feasible.
    For an optional order that cost is at most its penalty.
    """

    def __init__(self, instance: Instance, workload: Workload) -> None:
        self.instance = instance
        self.workload = workload
        routing = instance.routing
        alone = routing.leg_cost[-1, :-1] + routing.leg_cost[:-1, -1]
        missing = (routing.late_rate + routing.early_rate).mean()
        self.scale = max(alone.mean(), missing, instance.worst_cost / _DEAREST, 1)
        self.share = 1.0  # of each row's room that the program may use
        size = self._size = instance.size
        self.rows = new_rows(0, np.zeros(0), size)
        self.trips = TripTable(
            np.zeros(0, TRIP), np.zeros((0, instance.routing.fitting_stops + 1), np.int16)
        )
        self.restrictions = restrictions_of(instance, ())
        self.value = np.inf
        self._amounts = np.zeros(size)
        self._duals = np.zeros(size)
        self._decisions: list[Branch | None] = []  # the one that each row comes from
        self._strategy = _PRIMAL
        self._highs = highs = Highs(presolve="off")
        orders = np.arange(size)
        ones = np.ones(size)
        highs.addRows(size, ones, ones, 0, 0 * orders, orders[:0], ones[:0])
        highs.addCols(size, ones, 0 * ones, np.inf * ones, size, orders, orders, ones)
        longest = int(routing.travel[-1].max() + routing.travel[:, -1].max())
        self.set_big_m(
            max(_FIRST_BIG_M * alone.max() + routing.late_rate.max() * longest, self.scale)
        )

    @property
    def leaves_orders_out(self) -> bool:
        """Whether it does so for less than their penalties."""
        return bool(self.left_out[self._caps < self.restrictions.penalty].sum() > _USED)

    @property
    def left_out(self) -> Floats:
        """How much of each order."""
        return self._amounts[: self._size]

    def solution(self) -> tuple[TripTable, Floats]:
        """The trips in use, and how much of each."""
        used = np.flatnonzero(self._amounts[self._size :] > _USED)
        return chosen(self.trips, used), self._amounts[self._size :][used]

    def duals(self) -> DualSolution:
        charges = -self._duals[self._size :]
        charges = np.where(charges > _PRICED, charges, 0)
        # Every bound counts on no order being worth more than it costs to leave out.
        orders = np.minimum(self._duals[: self._size] * self.scale, self.restrictions.penalty)
        return dual_solution(orders, charges * self.scale, self.rows)

    def set_big_m(self, big_m: float) -> None:
        self.big_m = big_m
        self.cap_duals(np.full(self._size, big_m))

    def cap_duals(self, caps: Floats) -> None:
        """Lets each order be left out at its cap, which its dual then cannot exceed."""
        self._caps = np.minimum(caps, self.big_m)
        costs = np.minimum(self._caps, self.restrictions.penalty) / self.scale
        self._highs.changeColsCost(self._size, np.arange(self._size), costs)

    def raise_caps(self, factor: float) -> bool:
        """Of the orders that are left out, up to `big_m`. False if none is below that."""
        binding = (self.left_out > _USED) & (
            self._caps < self.restrictions.penalty.clip(max=self.big_m)
        )
        if binding.any():
            self.cap_duals(np.where(binding, factor * self._caps, self._caps))
        return bool(binding.any())

    def squeeze(self, share: float) -> None:
        """Takes this share off every row's room. The value of `duals` is still for the whole."""
        count = len(self.rows.table)
        self.share = 1 - share
        lower = np.full(count, -np.inf)
        upper = self.rows.table["room"] * self.share
        self._highs.changeRowsBounds(count, np.arange(count) + self._size, lower, upper)

    def columns(self, trips: TripTable) -> Floats:
        """What each trip has in each row of the program, those of the orders first."""
        visits = visits_of(trips.routes, self._size)
        return np.hstack([visits, usage(self.rows, trips, self.workload.slots)])

    def add_trips(self, trips: TripTable) -> None:
        count = len(trips.table)
        costs = trips.table["cost"] / self.scale
        upper = np.where(allowed_trips(self.restrictions, trips), np.inf, 0)
        self._highs.addCols(count, costs, np.zeros(count), upper, *sparse(self.columns(trips)))
        self.trips = joined(self.trips, trips)
        self._amounts = np.pad(self._amounts, (0, count))

    def add_rows(self, rows: MasterRows, decision: Branch | None = None) -> None:
        count = len(rows.table)
        matrix = np.pad(usage(rows, self.trips, self.workload.slots), ((self._size, 0), (0, 0)))
        lower = np.full(count, -np.inf)
        upper = rows.table["room"] * self.share
        self._highs.addRows(count, lower, upper, *sparse(matrix.T))
        self.rows = joined(self.rows, rows)
        self._strategy = _DUAL
        self._decisions += [decision] * count

    def restrict(self, decisions: tuple[Branch, ...]) -> None:
        """Moves to the node of these decisions. Rows of other nodes stay, but cease to bind."""
        self.restrictions = restrictions_of(self.instance, decisions)
        self._strategy = _DUAL
        if self.instance.routing.penalty.min() < np.inf:
            self.cap_duals(self._caps)
        allowed = allowed_trips(self.restrictions, self.trips)
        count = len(allowed)
        upper = np.where(allowed, np.inf, 0)
        self._highs.changeColsBounds(count, np.arange(count) + self._size, np.zeros(count), upper)
        for index, decision in enumerate(self._decisions):
            if decision and decision.row is not None:
                room = decision.row.table["room"][0] if decision in decisions else np.inf
                if room != self.rows.table["room"][index]:
                    self.rows.table["room"][index] = room
                    self._highs.changeRowBounds(index + self._size, -np.inf, room)
        for decision in decisions:
            if decision.row is not None and decision not in self._decisions:
                self.add_rows(decision.row, decision)

    def solve(self, deadline: Deadline) -> None:
        """Raises HighsError or OutOfTimeError."""
        highs = self._highs
        if not self._run(deadline):
            highs.clearSolver()
            if not self._run(deadline):
                deadline.check()
                raise HighsError("the simplex method has found no optimum")
        solution = highs.getSolution()
        self.value = highs.getObjectiveValue() * self.scale
        self._amounts = np.array(solution.col_value)
        self._duals = np.array(solution.row_dual)

    def basis(self) -> highspy.HighsBasis:
        return self._highs.getBasis()

    def restore(self, basis: highspy.HighsBasis) -> None:
        """Goes back to a basis from before the latest rows were added."""
        added = self._size + len(self.rows.table) - len(statuses := basis.row_status)
        if added:
            basis.row_status = [*statuses, *[highspy.HighsBasisStatus.kBasic] * added]
        self._highs.setBasis(basis)

    def estimate(
        self,
        decisions: tuple[Branch, ...],
        basis: highspy.HighsBasis,
        iterations: int,
        deadline: Deadline,
    ) -> float:
        """The value in another node, with no new trips and after a few iterations at most."""
        highs = self._highs
        self.restrict(decisions)
        self.restore(basis)
        highs.setOptionValue("simplex_iteration_limit", iterations)
        has_value = self._run(deadline) or highs.getModelStatus() == _OUT_OF_ITERATIONS
        highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT)
        return float(highs.getObjectiveValue() * self.scale) if has_value else self.value

    def drop_dear_trips(self) -> None:
        """After `solve`: halves the trips if there are too many."""
        most = thresholds.MOST_COLUMNS + thresholds.COLUMNS_AN_ORDER * self._size
        if len(self.trips.table) > most:
            reduced = np.array(self._highs.getSolution().col_dual)[self._size :]
            allowed = allowed_trips(self.restrictions, self.trips)
            # A forbidden trip may be cheap, and of use in another node.
            reduced = np.where(allowed, reduced, np.abs(reduced))
            self._delete_trips(np.flatnonzero(reduced > max(np.median(reduced), _DEAR)))

    def drop_trips(self, which: Ints) -> None:
        self._delete_trips(which)
        self._strategy = _DUAL

    def drop_idle_rows(self, patience: int) -> None:
        """After `solve`: drops the slack rows that have had no dual for so many calls."""
        table = self.rows.table
        table["idle"] = np.where(self.duals().rows > 0, 0, table["idle"] + 1)
        used = np.array(self._highs.getSolution().row_value)[self._size :]
        is_slack = used < table["room"] - _SLACK
        is_own = table["local"] & (table["room"] < np.inf)
        kept = ~is_slack | is_own | ((table["idle"] < patience) & ~table["local"])
        if len(gone := np.flatnonzero(~kept)):
            self._highs.deleteRows(len(gone), gone + self._size)
            self.rows = chosen(self.rows, kept)
            self._duals = np.delete(self._duals, gone + self._size)
            self._decisions = [self._decisions[index] for index in np.flatnonzero(kept)]

    def _delete_trips(self, gone: Ints) -> None:
        self._highs.deleteCols(len(gone), gone + self._size)
        self.trips = chosen(self.trips, np.delete(np.arange(len(self.trips.table)), gone))
        self._amounts = np.delete(self._amounts, gone + self._size)

    def _run(self, deadline: Deadline) -> bool:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", self._strategy)
        highs.setOptionValue("time_limit", highs.getRunTime() + deadline.left)
        self._strategy = _PRIMAL
        try:
            highs.run()
        except HighsError:
            return False  # a basis can be singular, so `solve` tries again without one
        return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)
