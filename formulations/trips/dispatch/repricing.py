"""Step 2: duals that prune better than those of the program's optimum.

The optimum is a poor guide where it has capacity to spare: it then prices vehicles or machines at
0, although no whole plan can pack them as a fractional one does. So a little of their room is taken
away. The duals then price what is scarce in real plans, and they are as valid as any others.

Rows of energy are left out. They tell much the same as the graph's own ready times, and would take
the price away from the claims, by which the graph looks ahead.
"""

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Records
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals, pooled_duals, without_energy
from dofp_opt.formulations.trips.dispatch.listing import as_columns, reduced_costs
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.moments import broken_moments
from dofp_opt.formulations.trips.master.program import Master

# A squeeze is a share of the room.
_SHORTEST_STEP = 0.012  # that is worth solving the program again
_LONGEST_STEP = 0.08
_TIGHTEST = 0.6
# Multiples of the limit: the cost of leaving an order out, and two that count as 0.
_BIG_M = 4
_TOLERANCE = 1e-4
_NO_ROOM = 1e-6
_AIM = 0.6  # of the idle share: squeezing further trades too much of the bound
_WORTH_TAKING = 0.96  # of the idle share before
_TRIPS_A_ROUND = 100  # each with other orders
_TRIPS_LOOKED_AT = 2000  # for those
FINENESS = 128  # how often the dispatch search's programs look at vehicles, in a trip's time


class Repricer:
    """Keeps its program from one limit to the next. The instance must be one `with_pools`."""

    def __init__(self, instance: Instance) -> None:
        self._size = instance.size
        instance = without_energy(instance)
        self._master = Master(instance, Workload(instance))
        # Its columns have their stops in any order, so no leg may be ruled out.
        self._master.restrictions.allowed.fill(True)
        self._squeeze = 0.0

    def duals(self, trips: Records, limit: float, deadline: Deadline) -> PooledDuals:
        """Valid for plans of these trips alone. Raises HighsError or OutOfTimeError."""
        self._master.set_big_m(_BIG_M * (limit + 1))

        def solve(squeeze: float) -> PooledDuals:
            self._master.squeeze(squeeze)
            return self._optimum(trips, _TOLERANCE * (limit + 1) / self._size, deadline)

        best = solve(self._squeeze)
        while True:
            idle = _idle_share(best, limit)
            squeeze = min(_AIM * idle, self._squeeze + _LONGEST_STEP, _TIGHTEST)
            if squeeze < self._squeeze + _SHORTEST_STEP:
                return best
            if _idle_share(tighter := solve(squeeze), limit) > _WORTH_TAKING * idle:
                return best
            best = tighter
            self._squeeze = squeeze

    def _optimum(self, trips: Records, tolerance: float, deadline: Deadline) -> PooledDuals:
        master = self._master
        for _ in range(thresholds.MOST_REPRICING_ROUNDS):
            master.solve(deadline)
            master.drop_dear_trips()
            if has_new_rows := len((rows := broken_moments(master, FINENESS)).table) > 0:
                master.add_rows(rows)
                master.solve(deadline)
            deadline.check()
            duals = master.duals()
            reduced = reduced_costs(trips, pooled_duals(master, duals))
            useful = np.flatnonzero(reduced < -tolerance)
            if not (len(useful) or has_new_rows):
                break
            useful = useful[np.argsort(reduced[useful], kind="stable")[:_TRIPS_LOOKED_AT]]
            _, firsts = np.unique(trips["orders"][useful], return_index=True)
            best = trips[useful[np.sort(firsts)[:_TRIPS_A_ROUND]]]
            master.add_trips(as_columns(best, master.instance))
        return pooled_duals(master, duals, min(reduced.min(), 0))


def _idle_share(pooled: PooledDuals, limit: float) -> float:
    """Of the room that has a price, what a plan within the limit may leave unused. Low is good."""
    room = pooled.order.sum() - pooled.value
    return float((limit + 0.5 - pooled.value) / room) if room > _NO_ROOM * (limit + 1) else np.inf
