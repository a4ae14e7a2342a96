"""Step 1: lists every trip that a plan within a cost limit can use, at every departure.

The instance here is one `with_pools`.
"""

from collections.abc import Iterator

import numpy as np

from dofp_opt.compiling import record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.columns.completion import completions
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals
from dofp_opt.formulations.trips.dispatch.routing import Router
from dofp_opt.formulations.trips.effort import Deadline, TooLargeError
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.rows import TRIP, TripTable

_OPERATIONS_A_PAIR = 6000  # of orders, that the tables of completions may take

_LISTED = record(
    orders=int,  # a bit for each
    departs=int,  # the last of the times that it stands for; its cost is that of the first
    returns=int,
    cost=float,
    work=np.int32,
    pool=np.int32,
)


def refuse_long_waits(instance: Instance) -> None:
    """Raises TooLargeError at once if the departures before the last window opens are too many.

    A trip may wait at its first door, so each of them would be listed.
    """
    routing = instance.routing
    ticks = int(np.maximum(routing.earliest, routing.opens).max() - routing.ready.min())
    if ticks > thresholds.MOST_TICKS or ticks >> instance.group_bits > thresholds.MOST_DEPARTURES:
        raise TooLargeError


def trips_within(
    instance: Instance,
    workload: Workload,
    pooled: PooledDuals,
    limit: float,
    most: int,
    deadline: Deadline,
) -> Records:
    """By departure. Raises TooLargeError past the `most`, or OutOfTimeError."""
    found = [np.empty(0, _LISTED)]
    count = 0
    for pool in range(len(pooled.by_pool)):
        for trips in _by_departure(instance, workload, pooled, pool, limit, most):
            deadline.check()
            found.append(trips)
            count += len(trips)
            if count > most or len(found) > thresholds.MOST_DEPARTURES:
                raise TooLargeError
    trips = np.concatenate(found)
    if len(pooled.by_pool) == 1:
        return trips
    return trips[np.argsort(trips["departs"], kind="stable")]


def _by_departure(
    instance: Instance, workload: Workload, pooled: PooledDuals, pool: int, limit: float, most: int
) -> Iterator[Records]:
    routing = instance.routings[pool]
    duals = pooled.by_pool[pool]
    group_bits = instance.group_bits
    last = min(instance.last_departure, routing.horizon)
    ends = dict(zip(duals.departures, [*duals.departures[1:], last + 1], strict=False))
    operations = _OPERATIONS_A_PAIR * instance.size**2
    router = Router(routing, duals, group_bits, most)
    for completion in completions(routing, duals, workload.typical, operations):
        for number, departs in enumerate(completion.departures.tolist()):
            end = ends[departs]
            while departs < end:
                labels = router.trips(completion, number, departs, pooled.slack(limit), limit)
                if not len(labels) and departs >= routing.last_opening:
                    break  # until something changes, leaving later only costs more
                departs = min((departs >> group_bits) + 1 << group_bits, end)
                trips = np.empty(len(labels), _LISTED)
                trips["departs"] = departs - 1
                trips["returns"] = labels["time"]
                trips["pool"] = pool
                for field in ("orders", "cost", "work"):
                    trips[field] = labels[field]
                yield trips


def reduced_costs(trips: Records, pooled: PooledDuals) -> Floats:
    duals = pooled.by_pool[0]
    vehicle_prices = np.array([own.vehicle_price for own in pooled.by_pool])
    returns = np.maximum(trips["returns"], trips["departs"])
    leaving, back = (np.searchsorted(duals.times, times) for times in (trips["departs"], returns))
    charges = (
        duals.charge[leaving, trips["work"]]
        + vehicle_prices[trips["pool"], leaving]
        - vehicle_prices[trips["pool"], back]
    )
    return trips["cost"] + charges - sums(trips["orders"], pooled.order)


def as_columns(trips: Records, instance: Instance) -> TripTable:
    """For the master problem. The order of a route's stops does not matter to its rows."""
    table = np.zeros(len(trips), TRIP)
    for field in ("departs", "returns", "cost", "work"):
        table[field] = trips[field]
    table["vehicle_type"] = trips["pool"]
    served = np.where(members(trips["orders"], instance.size), np.arange(instance.size), -1)
    routes = np.pad(-np.sort(-served, axis=1), ((0, 0), (0, 1)), constant_values=-1)
    return TripTable(table, routes[:, : instance.routing.fitting_stops + 1].astype(np.int16))


def sums(sets: Ints, values: Floats | Ints) -> Floats:
    """For each set of orders, as bits, the sum of its orders' values."""
    total = np.zeros(len(sets))
    for first in range(0, len(values), thresholds.ORDERS_A_SUM):
        some = values[first : first + thresholds.ORDERS_A_SUM]
        table = members(np.arange(1 << len(some)), len(some)) @ some
        total += table[sets >> first & len(table) - 1]
    return total


def members(sets: Ints, size: int) -> Ints:
    """A row of zeros and ones for each set of orders."""
    return sets[:, None] >> np.arange(size) & 1
