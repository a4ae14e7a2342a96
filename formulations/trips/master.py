"""The linear program over trips, in HiGHS. Only its duals are used, and any duals are valid.

Each order is served once. At any moment no more trips are under way than vehicles have come
free, and trips claim no more work than the machines can have done. The rows of a moment are
added when a solution breaks them.
"""

import highspy
import numpy as np

from dofp_opt.formulations.trips import MOST_SEARCHED
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.prices import Prices, prices_from
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.formulations.trips.workload import Workload

_MOMENTS = 1024
_STRIDE = 4
_VEHICLES, _MACHINES = 0, 1
_PRIMAL, _DUAL = 4, 1  # HiGHS's numbers for its simplex strategies


class Master:
    """Costs go to HiGHS in multiples of `scale`. Leaving an order out costs a `fine`.

    `duals` has one for each order, and then one, from 0 up, for each row of a moment.
    """

    def __init__(self, problem: Problem, workload: Workload, scale: float, fine: float) -> None:
        self._size, self._workload, self._scale = problem.size, workload, scale
        self._origin = int(problem.delivery.ready.min())
        self._free = np.sort(problem.fleet.free)
        self._rows = np.empty((0, 3), np.int64)  # kind, moment, room
        self._trips = np.empty((0, 3), np.int64)  # work, departure, return
        self._amounts = np.empty(0)
        self._share = 1.0
        # Moments a trip. With too many, solutions dodge each new row by leaving a little later.
        self._fineness = 128 if problem.size <= MOST_SEARCHED else 40
        self.duals = np.zeros(self._size)
        self.value = np.inf
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        orders, ones = np.arange(self._size), np.ones(self._size)
        highs.addRows(self._size, ones, ones, 0, 0 * orders, orders[:0], ones[:0])
        highs.addCols(self._size, ones, 0 * ones, np.inf * ones, self._size, orders, orders, ones)
        self.set_fine(fine)

    @property
    def leaves_orders_out(self) -> bool:
        return bool(self._amounts[: self._size].sum() > 1e-6)

    @property
    def last_return(self) -> int:
        """Of the trips in the solution."""
        return int(self._trips[self._used, 2].max(initial=self._origin))

    @property
    def _used(self) -> Ints:
        return np.flatnonzero(self._amounts[self._size :] > 1e-9)

    def set_fine(self, fine: float) -> None:
        self.fine = fine
        costs = np.full(self._size, fine / self._scale)
        self._highs.changeColsCost(self._size, np.arange(self._size), costs)

    def squeeze(self, share: float) -> None:
        """Takes this share off the vehicles' and machines' room."""
        self._share, count = 1 - share, len(self._rows)
        lower, upper = np.full(count, -np.inf), self._rows[:, 2] * self._share
        self._highs.changeRowsBounds(count, np.arange(count) + self._size, lower, upper)

    def add_trips(self, trips: Records, visits: Ints) -> None:
        """`visits` says how often each trip serves each order."""
        count, costs = len(trips), trips["cost"] / self._scale
        added = np.column_stack(
            [visits @ self._workload.weights, trips["departs"], trips["returns"]]
        )
        matrix = np.hstack([visits, self._usage(added, self._rows)])
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, np.inf), *_sparse(matrix))
        self._trips = np.vstack([self._trips, added])

    def solve(self, seconds: float) -> bool:
        """False if HiGHS could not."""
        if solved := self._run(_PRIMAL, seconds):
            self._drop_dear_trips()
        return solved

    def add_broken_rows(self, seconds: float) -> bool:
        """Adds the worst broken rows of each stretch of time, and solves again. False if none."""
        used, workload = self._used, self._workload
        trips, amounts = self._trips[used], self._amounts[self._size :][used]
        last = int(trips[:, 1].max(initial=self._origin))
        usual = int(amounts @ (trips[:, 2] - trips[:, 1]) / max(amounts.sum(), 1))
        step = 1 << max((last - self._origin) // _MOMENTS, usual // self._fineness).bit_length()
        moments = np.arange(self._origin + step - 1, last + step, step)
        slots = np.arange(len(workload.ends))[: workload.slot(np.array([last]))[0] + 1]
        broken = []
        for kind, times, room in (
            (_VEHICLES, moments, np.searchsorted(self._free, moments, "right")),
            (_MACHINES, workload.ends[slots], workload.room[slots]),
        ):
            rows = np.column_stack([np.full(len(times), kind), times, room])
            excess = amounts @ self._usage(trips, rows) - room * (self._share + 1e-6)
            broken.append(rows[_worth_adding(excess)])
        if not len(rows := np.vstack(broken)):
            return False
        count, starts, indices, values = _sparse(self._usage(self._trips, rows).T)
        lower, upper = np.full(len(rows), -np.inf), rows[:, 2] * self._share
        self._highs.addRows(len(rows), lower, upper, count, starts, indices + self._size, values)
        self._rows = np.vstack([self._rows, rows])
        return self._run(_DUAL, seconds)

    def prices(self, duals: Floats, shift: float = 0) -> Prices:
        """From duals of this program, or of an earlier one with fewer rows.

        Each order's is moved by `shift`. The value is for the real capacities, not squeezed ones.
        """
        order, charges = duals[: self._size] + shift, duals[self._size :]
        kinds, moments, rooms = self._rows[: len(charges)].T
        vehicles, machines = ((kinds == kind) & (charges > 0) for kind in (_VEHICLES, _MACHINES))
        return prices_from(
            self._workload,
            order,
            (moments[vehicles], charges[vehicles]),
            (moments[machines], charges[machines]),
            value=float(order.sum() - charges @ rooms),
        )

    def _usage(self, trips: Ints, rows: Ints) -> Ints:
        """What each trip takes of each row."""
        moments, machines = rows[:, 1], rows[:, 0] == _MACHINES
        usage = ((trips[:, [1]] <= moments) & (moments < trips[:, [2]])).astype(np.int64)
        later = self._workload.done_between(moments[machines], trips[:, 1])
        usage[:, machines] = np.maximum(trips[:, [0]] - later, 0)
        return usage

    def _run(self, strategy: int, seconds: float) -> bool:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", strategy)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution = highs.getSolution()
        self.value = highs.getObjectiveValue() * self._scale
        self._amounts = np.array(solution.col_value)
        duals = np.array(solution.row_dual)
        duals[self._size :] = np.where(duals[self._size :] < -1e-10, -duals[self._size :], 0)
        self.duals = duals * self._scale
        return True

    def _drop_dear_trips(self) -> None:
        if len(self._trips) > 500 + 15 * self._size:
            reduced = np.array(self._highs.getSolution().col_dual)[self._size :]
            dear = np.flatnonzero(reduced > max(np.median(reduced), 1e-6))
            self._highs.deleteCols(len(dear), dear + self._size)
            self._trips = np.delete(self._trips, dear, axis=0)
            self._amounts = np.delete(self._amounts, dear + self._size)


def _worth_adding(excess: Floats) -> Ints:
    """Both ends of every peak, and some of the rest."""
    before, after = np.append(0, excess)[:-1], np.append(excess, 0)[1:]
    peak = (excess >= before) & (excess >= after) & ((excess > before) | (excess > after))
    return np.flatnonzero((peak | (np.arange(len(excess)) % _STRIDE == 0)) & (excess > 1e-4))


def _sparse(matrix: Floats | Ints) -> tuple[int, Ints, Ints, Floats]:
    """Row by row, as HiGHS takes it."""
    lines, places = np.nonzero(matrix)
    starts = np.searchsorted(lines, np.arange(len(matrix)))
    return len(lines), starts, places, matrix[lines, places].astype(float)
