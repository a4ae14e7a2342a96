"""Step 3: the listed trips as a table, by bundle and by departure.

A bundle is a set of orders that share a trip. For each departure it has a few options, since
waiting at a door or taking another route trades cost against the time of return.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, record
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
    start=np.int32,  # its options, from the soonest return to the least cost
    end=np.int32,
    priced=float,  # the least cost from this departure on, with the rent of the vehicle
    reduced=float,  # the least reduced cost from this departure on
)
_OPTION = record(
    returns=int,  # NEVER if that is after every departure
    cost=float,
)
_MOST_CELLS = 20_000_000
_MOST_OPTIONS = 1 << 25
_MOST_TICKS = 1_000_000
_MOST_PERMUTED = 5


class BundleTable(NamedTuple):
    """Bundles come by rising reduced cost. Each has a cell for each of its departures."""

    orders: Ints  # (bundles,): a bit for each order
    reduced: Floats  # (bundles,): the least of its trips
    bundles: Records  # (bundles,) of _BUNDLE
    cells: Records  # of _CELL
    options: Records  # of _OPTION
    latest: Ints  # (orders,): each one's last departure
    grain: int  # a cell stands for 2 ** grain departures
    origin: int  # the first departure of all
    rent_from: Floats  # (ticks,): the rent of a vehicle that is free from `origin + index` on
    supply: float  # the sum of that over the vehicles


@inlined
def rent_from(table: BundleTable, free: int) -> float:
    if free == NEVER:
        return 0.0
    return table.rent_from[min(free - table.origin, len(table.rent_from) - 1)]


@inlined
def cell_of(table: BundleTable, bundle: int, departs: int) -> np.record:
    entry = table.bundles[bundle]
    return table.cells[entry.cell + max((departs >> table.grain) - (entry.first >> table.grain), 0)]


def bundles_within(
    instance: Instance, pooled: PooledDuals, trips: Records, limit: float
) -> BundleTable | None:
    """Of the trips that these prices allow. None if they miss an order. Raises TooLargeError."""
    reduced = reduced_costs(trips, pooled)
    kept = np.flatnonzero(reduced <= pooled.slack(limit))
    if np.bitwise_or.reduce(trips["orders"][kept]) != (1 << instance.size) - 1:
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
    spans = (bundles["last"] >> grain) - (bundles["first"] >> grain) + 1
    origin, last = int(instance.routing.ready.min()), int(bundles["last"].max())
    if spans.sum() > _MOST_CELLS or last - origin > _MOST_TICKS:
        raise TooLargeError
    bundles["cell"] = spans.cumsum() - spans
    latest = _describe(instance, pooled, orders, bundles)
    price = pooled.duals.rent[np.searchsorted(pooled.duals.times, np.arange(origin, last + 1))]
    supply = float(
        price[instance.fleet.free[instance.fleet.free <= last].clip(origin) - origin].sum()
    )
    trips["returns"][trips["returns"] > last] = NEVER
    cells, size = np.empty(spans.sum(), _CELL), min(2 * len(trips), _MOST_OPTIONS)
    while True:
        options = np.empty(size, _OPTION)
        table = BundleTable(
            orders, least[rank], bundles, cells, options, latest, grain, origin, price, supply
        )
        if _fill_cells(table, trips, reduced, starts, ends) != OVERFLOW:
            return table
        size = grown(size, _MOST_OPTIONS)


def _describe(instance: Instance, pooled: PooledDuals, orders: Ints, bundles: Records) -> Ints:
    """Fills in what each bundle's orders add up to. Returns each order's last departure."""
    fleet = instance.fleet
    bundles["work"], bundles["gain"] = sums(orders, pooled.duals.work), sums(orders, pooled.order)
    demand = sums(orders, instance.routing.demand)
    if instance.emissions.size:
        bundles["emitted"] = least_emissions(instance.emissions, orders)
    for vehicle_type, (capacity, budget) in enumerate(
        zip(fleet.capacity, fleet.budget, strict=True)
    ):
        barred = sums(orders, ~fleet.access >> vehicle_type & 1)
        fits = (demand <= capacity) & (barred == 0) & (bundles["emitted"] <= budget)
        bundles["vehicle_types"] |= fits.astype(np.int64) << vehicle_type
    carrying = [orders >> order & 1 == 1 for order in range(instance.size)]
    for rows, ready in zip(carrying, instance.routing.ready, strict=True):
        bundles["first"][rows] = np.maximum(bundles["first"][rows], ready)
    return np.array([bundles["last"][rows].max() for rows in carrying])


def least_emissions(legs: Floats, sets: Ints) -> Floats:
    """A bound on what a trip emits with each set of orders: exact for a few, and 0 for more."""
    served = members(sets, len(legs) - 1)
    least = np.zeros(len(sets))
    for stops in range(1, _MOST_PERMUTED + 1):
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
    table: BundleTable, trips: Records, reduced: Floats, starts: Ints, ends: Ints
) -> int:
    """A trip can leave sooner and wait at its first stop, so cells inherit from later ones."""
    options, end = table.options, 0
    for bundle in range(len(starts)):
        index, start, priced, least = ends[bundle] - 1, end, np.inf, np.inf
        entry, grain = table.bundles[bundle], table.grain
        for step in range(entry.last >> grain, (entry.first >> grain) - 1, -1):
            shared = True
            while index >= starts[bundle] and trips[index].departs >> grain == step:
                trip, least = trips[index], min(least, reduced[index])
                index -= 1
                rent = rent_from(table, trip.departs) - rent_from(table, trip.returns)
                priced = min(priced, trip.cost + rent)
                place = start
                while place < end and options[place].returns <= trip.returns:
                    place += 1
                if place > start and options[place - 1].cost <= trip.cost:
                    continue
                if 2 * end - start + 1 > len(options):
                    return OVERFLOW
                if shared:
                    for old in range(start, end):
                        options[old + end - start] = options[old]
                    start, end, shared = end, 2 * end - start, False
                end = _insert(options, start, end, trip)
            cell = cell_of(table, bundle, step << grain)
            cell.start, cell.end, cell.priced, cell.reduced = start, end, priced, least
    return end


@inlined
def _insert(options: Records, start: int, end: int, trip: np.record) -> int:
    """Puts the trip among these options, in place of those it beats. Returns their new end."""
    kept = start
    for index in range(start, end):
        if options[index].returns < trip.returns or options[index].cost < trip.cost:
            options[kept] = options[index]
            kept += 1
    place = kept
    while place > start and options[place - 1].returns > trip.returns:
        options[place] = options[place - 1]
        place -= 1
    options[place].returns, options[place].cost = trip.returns, trip.cost
    return kept + 1
