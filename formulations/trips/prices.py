"""The duals of the linear relaxation, as tables that the kernels read."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.workload import Workload

_SLOPES = 5  # each one takes a completion table


class Prices(NamedTuple):
    """What serving an order earns, and what vehicles and machines cost.

    Period k has the moments after `times[k - 1]`, up to `times[k]`; the last has no end. A trip's
    reduced cost is its cost, less its orders' prices, plus the `charge` for its work and `vehicle`
    in the period of its departure, less `vehicle` in the period of its return.
    """

    order: Floats
    work: Ints
    times: Ints
    vehicle: Floats
    charge: Floats  # [period, work]: infinite if so much cannot be done by then
    slope: Floats  # with more work, the charge is at least `floor` plus `slope` for each unit more
    floor: Floats
    spare: Floats  # the most that other trips are charged, after trips with so much work
    value: float  # a plan costs at least this, plus the reduced costs of its trips

    def error(self, cost: float) -> float:
        """Far more than floating point can add to a sum of such a cost and these prices."""
        prices = 2 * np.abs(self.order).sum() - self.value + self.vehicle[0]
        return 1e-11 * float(prices) + 1e-13 * abs(cost)

    def slack(self, limit: float) -> float:
        """What the reduced costs of a plan within the limit can add up to."""
        return limit + self.error(limit) - self.value


def prices_from(
    workload: Workload,
    order: Floats,
    vehicles: tuple[Ints, Floats],
    machines: tuple[Ints, Floats],
    value: float,
) -> Prices:
    """`vehicles` and `machines` each hold moments, and their prices."""
    times = np.union1d(vehicles[0], workload.changes(machines[0]))
    periods, width = len(times) + 1, workload.heaviest + 1
    rent = _totals(np.searchsorted(times, vehicles[0]), vehicles[1], periods)

    # A charge is convex in the work, with a kink for each priced moment.
    kinks = workload.done_between(machines[0], times) + width * np.arange(len(times))[:, None]
    steeper = _totals(kinks.ravel(), np.tile(machines[1], len(times)), periods * width)
    slopes = steeper.reshape(periods, width).cumsum(axis=1)
    charge = slopes.cumsum(axis=1) - slopes
    tangent = slopes[:, max(workload.typical - 1, 0)]
    level = tangent.max() / _SLOPES or 1.0
    slope = np.round(tangent / level) * level
    charge[:-1][np.arange(width) > workload.room[workload.slot(times)][:, None]] = np.inf
    linear = slope[:, None] * np.arange(width)
    floor = linear + np.minimum.accumulate((charge - linear)[:, ::-1], axis=1)[:, ::-1]

    room = workload.room[workload.slot(machines[0])]
    spare = np.maximum(room - np.arange(workload.weights.sum() + 1)[:, None], 0) @ machines[1]
    vehicle = rent[::-1].cumsum()[::-1].copy()
    return Prices(order, workload.weights, times, vehicle, charge, slope, floor, spare, value)


def free_prices(workload: Workload) -> Prices:
    """Prices at which reduced costs are just costs."""
    none = np.zeros(0, np.int64), np.zeros(0)
    return prices_from(workload, np.zeros(len(workload.weights)), none, none, 0.0)


def _totals(places: Ints, amounts: Floats, size: int) -> Floats:
    return np.bincount(places, amounts, size).astype(float)


@inlined
def period_of(prices: Prices, time: int) -> int:
    low, high = 0, len(prices.times)
    while low < high:
        middle = (low + high) // 2
        if prices.times[middle] < time:
            low = middle + 1
        else:
            high = middle
    return low
