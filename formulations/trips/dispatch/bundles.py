"""Step 3: the listed trips as a table, by bundle and by departure.

A bundle is a set of orders that share a trip. For each departure it has a few options, since
waiting at a door or taking another route trades cost against the time of return. One that
leaves later is an option too, as the vehicle can wait at the facility.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import OVERFLOW, Floats, Ints, Records
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals
from dofp_opt.formulations.trips.dispatch.listing import members, reduced_costs, sums
from dofp_opt.formulations.trips.effort import TooLargeError, grown
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.model.limits import NEVER

_BUNDLE = record(
    first=int,  # departure
    last=int,
    cell=int,  # that of its first departure
    vehicle_types=int,  # a bit for each that may carry it
    work=int,  # as claim rows count it
    emitted=float,  # at least; 0 if no vehicle has a budget
    gain=float,  # the sum of its orders' duals
)
_CELL = record(
    start=np.int32,  # its options, from the dearest to the cheapest
    end=np.int32,
    priced=float,  # the least cost from this departure on, with the rent of the vehicle
    reduced=float,  # the least reduced cost from this departure on
)
_OPTION = record(
    returns=int,  # NEVER if that is after every departure
    cost=float,
    vehicle_types=int,  # a bit for each that can make it
)


class BundleTable(NamedTuple):
    """Bundles come by rising reduced cost. Each has a cell for each of its departures."""

    orders: Ints  # (bundles,): a bit for each order
    reduced: Floats  # (bundles,): the least of its trips
    bundles: Records  # (bundles,) of _BUNDLE
    cells: Records  # of _CELL
    options: Records  # of _OPTION
    latest: Ints  # (orders,): each one's last departure; NEVER if it is optional
    penalty: Floats  # (orders,): infinite if it must be served
    grain: int  # a cell stands for 2 ** grain departures
    origin: int  # the first departure of all
    rent_from: Floats  # (pools, ticks): the rent of a vehicle that is free from `origin + index` on
    supply: float  # the sum of that over the vehicles


@inlined
def rent_from(table: BundleTable, pool: int, free: int) -> float:
    return 0.0 if free == NEVER else table.rent_from[pool, free - table.origin]


@inlined
def cell_of(table: BundleTable, bundle: int, departs: int) -> np.record:
    entry = table.bundles[bundle]
    return table.cells[entry.cell + max((departs >> table.grain) - (entry.first >> table.grain), 0)]


@inlined
def next_departure(table: BundleTable, orders: int) -> int:
    """By when the first of the other orders must leave."""
    latest = NEVER
    for order in range(len(table.latest)):
        if not orders >> order & 1:
            latest = min(latest, table.latest[order])
    return latest


def bundles_within(
    instance: Instance, pooled: PooledDuals, trips: Records, limit: float
) -> BundleTable | None:
    """Of the trips that these prices allow; None if those make no plan. Raises TooLargeError."""
    reduced = reduced_costs(trips, pooled)
    kept = np.flatnonzero(reduced <= pooled.slack(limit))
    fleet, penalty = instance.fleet, instance.routing.penalty
    served = members(np.bitwise_or.reduce(trips["orders"][kept], keepdims=True), instance.size)[0]
    if not len(kept) or not served[penalty == np.inf].all():
        return None
    kept = kept[np.argsort(trips["orders"][kept], kind="stable")]
    trips = trips[kept]
    starts = np.flatnonzero(np.diff(trips["orders"], prepend=0))
    ends = np.append(starts[1:], len(trips))
    reduced = reduced[kept]
    least = np.minimum.reduceat(reduced, starts)
    rank = np.argsort(least, kind="stable")
    starts, ends, orders = starts[rank], ends[rank], trips["orders"][starts[rank]]

    bundles = np.zeros(len(orders), _BUNDLE)
    bundles["first"], bundles["last"] = trips["departs"][starts], trips["departs"][ends - 1]
    grain = instance.grain
    bundles["first"] = bundles["first"] >> grain << grain
    latest = _describe(instance, pooled, orders, bundles)
    spans = (bundles["last"] >> grain) - (bundles["first"] >> grain) + 1
    origin, last = int(instance.routing.ready.min()), int(bundles["last"].max())
    if spans.sum() > thresholds.MOST_CELLS or last - origin > thresholds.MOST_TICKS:
        raise TooLargeError
    bundles["cell"] = spans.cumsum() - spans
    periods = np.searchsorted(pooled.by_pool[0].times, np.arange(origin, last + 1))
    price = np.array([duals.rent[periods] for duals in pooled.by_pool])
    is_of_use = fleet.free <= last
    supply = float(price[fleet.pool[is_of_use], fleet.free[is_of_use].clip(origin) - origin].sum())
    types = np.zeros(len(price), np.int64)  # by pool, a bit for each of its types
    np.add.at(types, fleet.pool[fleet.starts[:-1]], 1 << np.arange(len(instance.types)))
    trips["returns"][trips["returns"] > last] = NEVER
    cells, size = np.empty(spans.sum(), _CELL), min(2 * len(trips), thresholds.MOST_OPTIONS)
    while True:
        options = np.empty(size, _OPTION)
        table = BundleTable(
            orders,
            least[rank],
            bundles,
            cells,
            options,
            latest,
            penalty,
            grain,
            origin,
            price,
            supply,
        )
        if _fill_cells(table, trips, reduced, types, starts, ends) != OVERFLOW:
            return table
        size = grown(size, thresholds.MOST_OPTIONS)


def _describe(instance: Instance, pooled: PooledDuals, orders: Ints, bundles: Records) -> Ints:
    """Fills in what each bundle's orders add up to. Returns each order's last departure."""
    fleet = instance.fleet
    bundles["work"], bundles["gain"] = (
        sums(orders, pooled.by_pool[0].work),
        sums(orders, pooled.order),
    )
    loads = np.column_stack([sums(orders, demand) for demand in instance.loads.demand.T])
    if instance.emissions.size:
        bundles["emitted"] = least_emissions(instance.emissions, orders)
    for vehicle_type, own in enumerate(instance.types):
        barred = sums(orders, ~fleet.access >> vehicle_type & 1)
        fits = (
            (loads <= own.capacity).all(axis=1) & (barred == 0) & (bundles["emitted"] <= own.budget)
        )
        bundles["vehicle_types"] |= fits.astype(np.int64) << vehicle_type
    carrying = [orders >> order & 1 == 1 for order in range(instance.size)]
    for rows, ready in zip(carrying, instance.routing.ready, strict=True):
        bundles["first"][rows] = np.maximum(bundles["first"][rows], ready)
    latest = [bundles["last"][rows].max(initial=0) for rows in carrying]
    return np.where(instance.routing.penalty < np.inf, NEVER, latest)


def least_emissions(legs: Floats, sets: Ints) -> Floats:
    """A bound on what a trip emits with each set of orders: exact for a few, and 0 for more."""
    served = members(sets, len(legs) - 1)
    least = np.zeros(len(sets))
    for stops in range(1, thresholds.MOST_PERMUTED + 1):
        chosen = served.sum(axis=1) == stops
        orders = np.nonzero(served[chosen])[1].reshape(-1, stops)
        routes = (
            np.pad(orders[:, turn], ((0, 0), (1, 1)), constant_values=-1)
            for turn in permutations(range(stops))
        )
        least[chosen] = np.min(
            [legs[route[:, :-1], route[:, 1:]].sum(axis=1) for route in routes], axis=0
        )
    return least


@entry
def _fill_cells(
    table: BundleTable, trips: Records, reduced: Floats, types: Ints, starts: Ints, ends: Ints
) -> int:
    """A vehicle can wait for a later trip, so cells inherit from later ones."""
    options, new, end = table.options, table.options[-1], 0
    for bundle in range(len(starts)):
        index, start, priced, least = ends[bundle] - 1, end, np.inf, np.inf
        entry, grain = table.bundles[bundle], table.grain
        for step in range(entry.last >> grain, (entry.first >> grain) - 1, -1):
            shared = True
            while index >= starts[bundle] and trips[index].departs >> grain == step:
                trip = trips[index]
                new.vehicle_types = types[trip.pool] & entry.vehicle_types
                new.returns, new.cost, index = trip.returns, trip.cost, index - 1
                if not new.vehicle_types:
                    continue
                rent = rent_from(table, trip.pool, trip.departs)
                rent -= rent_from(table, trip.pool, trip.returns)
                priced, least = min(priced, trip.cost + rent), min(least, reduced[index + 1])
                place = start
                while place < end and not _beats(options[place], new):
                    place += 1
                if place < end:
                    continue
                if 2 * end - start + 2 > len(options):
                    return OVERFLOW
                if shared:
                    for old in range(start, end):
                        options[old + end - start] = options[old]
                    start, end, shared = end, 2 * end - start, False
                end = _insert(options, start, end)
            cell = cell_of(table, bundle, step << grain)
            cell.start, cell.end, cell.priced, cell.reduced = start, end, priced, least
    return end


@inlined
def _beats(one: np.record, other: np.record) -> bool:
    is_better = one.returns <= other.returns and one.cost <= other.cost
    return is_better and not other.vehicle_types & ~one.vehicle_types


@inlined
def _insert(options: Records, start: int, end: int) -> int:
    """Puts the very last option among these, in place of those it beats. Returns their new end."""
    kept, new = start, options[-1]
    for index in range(start, end):
        if not _beats(new, options[index]):
            options[kept] = options[index]
            kept += 1
    place = kept
    while place > start and options[place - 1].cost < new.cost:
        options[place] = options[place - 1]
        place -= 1
    options[place] = new
    return kept + 1
