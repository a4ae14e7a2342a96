"""The duals that the dispatch search prunes with: of orders, pools of vehicles and claims."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips.arrays import Floats
from dofp_opt.formulations.trips.columns.generation import priced_by_type
from dofp_opt.formulations.trips.encoding.fleet import Fleet, merged
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.master.duals import Duals, DualSolution
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.rows import CLAIM

_ROUNDING = 1e-13  # the share of a cost that hundreds of operations on floats can lose
_SUMS = 4  # of these duals, which one comparison may hold


class PooledDuals(NamedTuple):
    """At these, no trip has a negative reduced cost."""

    by_pool: list[Duals]  # They differ in the vehicles' prices, and in who can leave when.
    order: Floats  # (orders,): each one's dual
    spare: Floats  # (all work + 1,): the most that other trips are charged, after so much work
    value: float  # a plan costs at least this, plus the reduced costs of its trips
    least_error: float

    @property
    def prices_energy(self) -> bool:
        """If so, they are good for listing trips, but not for the steps after that."""
        return bool((self.by_pool[0].gain != self.order).any())

    def error(self, cost: float) -> float:
        """Far more than floating point can add to a sum of such a cost and these prices."""
        return self.least_error + _ROUNDING * abs(cost)

    def slack(self, limit: float) -> float:
        """What the reduced costs of a plan within the limit can add up to."""
        return limit + self.error(limit) - self.value


def with_pools(instance: Instance) -> Instance:
    """A relaxation with a vehicle type for each pool, and no budgets."""
    fleet = instance.fleet
    of_type = fleet.pool[fleet.starts[:-1]]
    rank = np.lexsort((fleet.free, fleet.pool))
    types = [
        merged([instance.types[index] for index in np.flatnonzero(of_type == pool)])
        for pool in range(of_type.max() + 1)
    ]
    pools = Fleet(
        free=fleet.free[rank],
        until=fleet.until[rank],
        pool=fleet.pool[rank],
        starts=np.append(0, np.bincount(fleet.pool).cumsum()),
        budget=np.full(len(types), np.inf),
        access=(1 << np.arange(len(types))) @ np.array([own.access for own in types]),
    )
    return replace(instance, fleet=pools, types=types)


def without_energy(instance: Instance) -> Instance:
    """Its program has no rows of energy, so an order's dual is the same at every departure."""
    stages = instance.stages
    no_stages = stages._replace(work=stages.work[:0], head=stages.head[:0], tail=stages.tail[:0])
    return replace(instance, stages=no_stages)


def pooled_duals(master: Master, solution: DualSolution, lowest: float = 0) -> PooledDuals:
    """`lowest` is the least reduced cost per stop at this solution. Each order's dual bears it."""
    solution = solution._replace(orders=solution.orders + lowest)
    rows = master.rows.table[: len(solution.rows)]
    charges = solution.rows
    claims = (rows["kind"] == CLAIM) & (charges > 0)
    rooms = master.workload.room[master.workload.slot(rows["moment"][claims])]
    work = np.arange(master.workload.weights.sum() + 1)
    spare = np.maximum(rooms - work[:, None], 0) @ charges[claims]
    value = solution.value + master.instance.size * lowest
    duals = priced_by_type(master, solution)
    return PooledDuals(duals, solution.orders, spare, value, _SUMS * solution.error)
