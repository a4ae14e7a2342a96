"""Prices that prune best at a given cost limit.

The program's own optimum is a poor guide where it has capacity to spare: it then prices vehicles
at 0, although no whole plan can pack them as a fractional one does. So the vehicles and machines
are squeezed until the program costs the limit. Its duals then price what is scarce in the plans
that matter, and they are as valid as any others.
"""

import numpy as np

from dofp_opt.formulations.trips.arrays import Records
from dofp_opt.formulations.trips.effort import Clock
from dofp_opt.formulations.trips.listing import members, reduced_costs
from dofp_opt.formulations.trips.master import Master
from dofp_opt.formulations.trips.prices import Prices
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.formulations.trips.workload import Workload

_NEWTON_STEPS = 8
_LONGEST_STEP = 0.08
_TIGHTEST = 0.6
_ROUNDS = 200
_TRIPS_A_ROUND = 100


class Repricer:
    """Keeps its program from one limit to the next."""

    def __init__(self, problem: Problem, workload: Workload, scale: float) -> None:
        self._size = problem.size
        self._master = Master(problem, workload, scale, fine=scale)
        self._squeeze = 0.0

    def prices(self, trips: Records, limit: float, clock: Clock) -> Prices | None:
        """Valid for plans of these trips alone. None if nothing turns out to be scarce."""
        master, target = self._master, limit + 0.5
        master.set_fine(4 * (limit + 1))
        best, least_spare = None, np.inf
        for _ in range(_NEWTON_STEPS):
            master.squeeze(self._squeeze)
            prices = self._optimum(trips, 1e-4 * target / self._size, clock)
            if prices is None:
                break
            if prices.slack(limit) < 0:
                return prices
            supply = prices.order.sum() - prices.value
            if supply <= 1e-6 * target:
                step = _LONGEST_STEP
            else:
                spare = (target - prices.value) / supply
                if spare < least_spare:
                    best, least_spare = prices, spare
                step = min(spare - self._squeeze, _LONGEST_STEP)
                if abs(step) <= 0.1 * spare:
                    break
            self._squeeze = min(self._squeeze + step, _TIGHTEST)
        return best

    def _optimum(self, trips: Records, tolerance: float, clock: Clock) -> Prices | None:
        master = self._master
        for _ in range(_ROUNDS):
            solved = master.solve(clock.left)
            tightened = solved and master.add_broken_rows(clock.left)
            clock.check()
            if not solved:
                return None
            reduced = reduced_costs(trips, master.prices(master.duals))
            useful = np.flatnonzero(reduced < -tolerance)
            if not (len(useful) or tightened):
                break
            useful = useful[np.argsort(reduced[useful], kind="stable")[: 20 * _TRIPS_A_ROUND]]
            _, firsts = np.unique(trips["orders"][useful], return_index=True)
            chosen = trips[useful[np.sort(firsts)[:_TRIPS_A_ROUND]]]
            master.add_trips(chosen, members(chosen["orders"], self._size))
        return master.prices(master.duals, shift=min(reduced.min(), 0))
