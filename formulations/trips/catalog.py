"""The loads (sets of orders) that a plan within a cost limit can use, and their ways round."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips.arrays import NEVER, OVERFLOW, Floats, Ints, Records, record
from dofp_opt.formulations.trips.effort import TooLargeError, grown
from dofp_opt.formulations.trips.listing import reduced_costs, sums
from dofp_opt.formulations.trips.prices import Prices
from dofp_opt.formulations.trips.problem import Problem

_LOAD = record(first=int, last=int, cell=int, kinds=int, work=int, gain=float)
_CELL = record(start=np.int32, end=np.int32, priced=float)
_WAY = record(returns=int, cost=float)
_MOST_CELLS = 20_000_000
_MOST_WAYS = 1 << 25
_MOST_TICKS = 1_000_000


class Catalog(NamedTuple):
    """Loads by rising reduced cost. Times count from the state's, as everywhere.

    A load has a cell for each departure from its `first` to its `last`. The cell's `ways` run from
    the soonest return to the least cost; a return after every departure counts as NEVER. `priced`
    is the least cost from that departure on, with the vehicle's time at its price.
    """

    orders: Ints
    reduced: Floats
    loads: Records
    cells: Records
    ways: Records
    latest: Ints  # each order's last departure
    origin: int
    vehicle_price: Floats  # of a vehicle that is free from `origin + index` on
    supply: float  # the sum of that over the vehicles


@inlined
def vehicle_price(catalog: Catalog, free: int) -> float:
    if free == NEVER:
        return 0.0
    return catalog.vehicle_price[min(free - catalog.origin, len(catalog.vehicle_price) - 1)]


@inlined
def cell_of(catalog: Catalog, load: int, departs: int) -> np.record:
    entry = catalog.loads[load]
    return catalog.cells[entry.cell + max(departs - entry.first, 0)]


def catalog_of(problem: Problem, prices: Prices, trips: Records, limit: float) -> Catalog | None:
    """Of the trips that these prices allow. None if they miss an order. Raises TooLargeError."""
    reduced = reduced_costs(trips, prices)
    kept = np.flatnonzero(reduced <= prices.slack(limit))
    if np.bitwise_or.reduce(trips["orders"][kept]) != (1 << problem.size) - 1:
        return None
    kept = kept[np.argsort(trips["orders"][kept], kind="stable")]
    trips = trips[kept]
    starts = np.flatnonzero(np.diff(trips["orders"], prepend=0))
    ends = np.append(starts[1:], len(trips))
    reduced = np.minimum.reduceat(reduced[kept], starts)
    rank = np.argsort(reduced, kind="stable")
    starts, ends, orders = starts[rank], ends[rank], trips["orders"][starts[rank]]

    loads = np.zeros(len(orders), _LOAD)
    loads["first"], loads["last"] = trips["departs"][starts], trips["departs"][ends - 1]
    spans = loads["last"] - loads["first"] + 1
    origin, last = int(problem.delivery.ready.min()), int(loads["last"].max())
    if spans.sum() > _MOST_CELLS or last - origin > _MOST_TICKS:
        raise TooLargeError
    loads["cell"] = spans.cumsum() - spans
    latest = _describe(problem, prices, orders, loads)
    price = prices.vehicle[np.searchsorted(prices.times, np.arange(origin, last + 1))]
    supply = float(
        price[problem.fleet.free[problem.fleet.free <= last].clip(origin) - origin].sum()
    )
    trips["returns"][trips["returns"] > last] = NEVER
    cells, size = np.empty(spans.sum(), _CELL), min(2 * len(trips), _MOST_WAYS)
    while True:
        ways = np.empty(size, _WAY)
        catalog = Catalog(orders, reduced[rank], loads, cells, ways, latest, origin, price, supply)
        if _fill_cells(catalog, trips, starts, ends) != OVERFLOW:
            return catalog
        size = grown(size, _MOST_WAYS)


def _describe(problem: Problem, prices: Prices, orders: Ints, loads: Records) -> Ints:
    """Fills in what each load's orders add up to. Returns each order's last departure."""
    fleet = problem.fleet
    loads["work"], loads["gain"] = sums(orders, prices.work), sums(orders, prices.order)
    demand = sums(orders, problem.delivery.demand)
    for kind, capacity in enumerate(fleet.capacity):
        barred = sums(orders, ~fleet.access >> kind & 1)
        loads["kinds"] |= ((demand <= capacity) & (barred == 0)).astype(np.int64) << kind
    carrying = (orders >> order & 1 == 1 for order in range(problem.size))
    return np.array([loads["last"][rows].max() for rows in carrying])


@entry
def _fill_cells(catalog: Catalog, trips: Records, starts: Ints, ends: Ints) -> int:
    """A trip can leave sooner and wait at its first stop, so cells inherit from later ones."""
    ways, end = catalog.ways, 0
    for load in range(len(starts)):
        index, start, priced = ends[load] - 1, end, np.inf
        for departs in range(catalog.loads[load].last, catalog.loads[load].first - 1, -1):
            shared = True
            while index >= starts[load] and trips[index].departs == departs:
                trip = trips[index]
                index -= 1
                rent = vehicle_price(catalog, departs) - vehicle_price(catalog, trip.returns)
                priced = min(priced, trip.cost + rent)
                place = start
                while place < end and ways[place].returns <= trip.returns:
                    place += 1
                if place > start and ways[place - 1].cost <= trip.cost:
                    continue
                if 2 * end - start + 1 > len(ways):
                    return OVERFLOW
                if shared:
                    for old in range(start, end):
                        ways[old + end - start] = ways[old]
                    start, end, shared = end, 2 * end - start, False
                end = _insert(ways, start, end, trip)
            cell = cell_of(catalog, load, departs)
            cell.start, cell.end, cell.priced = start, end, priced
    return end


@inlined
def _insert(ways: Records, start: int, end: int, trip: np.record) -> int:
    """Puts the trip among these ways, in order, without those that it beats. Returns their end."""
    kept = start
    for index in range(start, end):
        if ways[index].returns < trip.returns or ways[index].cost < trip.cost:
            ways[kept] = ways[index]
            kept += 1
    place = kept
    while place > start and ways[place - 1].returns > trip.returns:
        ways[place] = ways[place - 1]
        place -= 1
    ways[place].returns, ways[place].cost = trip.returns, trip.cost
    return kept + 1
