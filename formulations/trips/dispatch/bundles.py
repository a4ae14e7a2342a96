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
    priced=float,  # the least cost from this departure on, with the price of the vehicle's time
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
    group_bits: int  # a cell stands for 2 ** group_bits departures
    origin: int  # the first departure of all
    vehicle_price_from: Floats  # (pools, ticks): of its time from `origin + index` on
    fleet_price: float  # the sum of that over the vehicles


@inlined
def vehicle_price_from(table: BundleTable, pool: int, free: int) -> float:
    return 0.0 if free == NEVER else table.vehicle_price_from[pool, free - table.origin]


@inlined
def cell_of(table: BundleTable, bundle: int, departs: int) -> np.record:
    entry = table.bundles[bundle]
    return table.cells[
        entry.cell + max((departs >> table.group_bits) - (entry.first >> table.group_bits), 0)
    ]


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
    fleet = instance.fleet
    penalty = instance.routing.penalty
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
    ends = ends[rank]
    orders = trips["orders"][starts[rank]]
    starts = starts[rank]

    bundles = np.zeros(len(orders), _BUNDLE)
    bundles["first"] = trips["departs"][starts]
    bundles["last"] = trips["departs"][ends - 1]
    group_bits = instance.group_bits
    bundles["first"] = bundles["first"] >> group_bits << group_bits
    latest = _describe(instance, pooled, orders, bundles)
    spans = (bundles["last"] >> group_bits) - (bundles["first"] >> group_bits) + 1
    origin = int(instance.routing.ready.min())
    last = int(bundles["last"].max())
    if spans.sum() > thresholds.MOST_CELLS or last - origin > thresholds.MOST_TICKS:
        raise TooLargeError
    bundles["cell"] = spans.cumsum() - spans
    periods = np.searchsorted(pooled.by_pool[0].times, np.arange(origin, last + 1))
    price = np.array([duals.vehicle_price[periods] for duals in pooled.by_pool])
    is_of_use = fleet.free <= last
    fleet_price = float(
        price[fleet.pool[is_of_use], fleet.free[is_of_use].clip(origin) - origin].sum()
    )
    types = np.zeros(len(price), np.int64)  # by pool, a bit for each of its types
    np.add.at(types, fleet.pool[fleet.starts[:-1]], 1 << np.arange(len(instance.types)))
    trips["returns"][trips["returns"] > last] = NEVER
    cells = np.empty(spans.sum(), _CELL)
    size = min(2 * len(trips), thresholds.MOST_OPTIONS)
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
            group_bits,
            origin,
            price,
            fleet_price,
        )
        if _fill_cells(table, trips, reduced, types, starts, ends) != OVERFLOW:
            return table
        size = grown(size, thresholds.MOST_OPTIONS)


def _describe(instance: Instance, pooled: PooledDuals, orders: Ints, bundles: Records) -> Ints:
    """Fills in what each bundle's orders add up to. Returns each order's last departure."""
    fleet = instance.fleet
    bundles["work"] = sums(orders, pooled.by_pool[0].work)
    bundles["gain"] = sums(orders, pooled.order)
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
    options = table.options
    new = table.options[-1]
    end = 0
    for bundle in range(len(starts)):
        index = ends[bundle] - 1
        start = end
        priced = np.inf
        least = np.inf
        entry = table.bundles[bundle]
        group_bits = table.group_bits
        for step in range(entry.last >> group_bits, (entry.first >> group_bits) - 1, -1):
            shared = True
            while index >= starts[bundle] and trips[index].departs >> group_bits == step:
                trip = trips[index]
                new.vehicle_types = types[trip.pool] & entry.vehicle_types
                new.returns = trip.returns
                new.cost = trip.cost
                index -= 1
                if not new.vehicle_types:
                    continue
                vehicle_price = vehicle_price_from(table, trip.pool, trip.departs)
                vehicle_price -= vehicle_price_from(table, trip.pool, trip.returns)
                priced = min(priced, trip.cost + vehicle_price)
                least = min(least, reduced[index + 1])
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
                    copied = end - start
                    start = end
                    end += copied
                    shared = False
                end = _insert(options, start, end)
            cell = cell_of(table, bundle, step << group_bits)
            cell.start = start
            cell.end = end
            cell.priced = priced
            cell.reduced = least
    return end


@inlined
def _beats(one: np.record, other: np.record) -> bool:
    is_better = one.returns <= other.returns and one.cost <= other.cost
    return is_better and not other.vehicle_types & ~one.vehicle_types


@inlined
def _insert(options: Records, start: int, end: int) -> int:
    """Puts the very last option among these, in place of those it beats. Returns their new end."""
    kept = start
    new = options[-1]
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
