"""The two ways to price: by labelling over all routes, and by looking through a list of them."""

from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.columns.completion import completions
from dofp_opt.formulations.trips.columns.labelling import LABEL, Labelling, label_routes
from dofp_opt.formulations.trips.columns.listing import list_routes, new_listing, undominated
from dofp_opt.formulations.trips.columns.timing import best_trips
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.duals import Duals
from dofp_opt.formulations.trips.master.rows import Routes, TripTable, chosen

_NEGATIVE = -1e-6  # a reduced cost that is surely no rounding error
_WIDENING = 4  # of the beam
_RIVALS_A_PLACE = 6  # in the beam: those of earlier rounds are kept to compare with
_TICKS_A_DRIVE = 4  # between two orders' earliest times, which part them as much as one of driving
# The routes that a round of labelling keeps: about so many, and some for each last stop at least.
_ROUTES_KEPT = 150
_FEWEST_A_STOP = 3
_FEWEST_LISTED = 50  # trips that a round takes from a list
# The operations that tables of completions may take: for each pair of orders, and in all.
_PRICING_A_PAIR = 10_000
_PRICING_MOST = 2e8
_PRICING_A_QUADRUPLE = 25  # which is less in a small state
_LISTING_A_PAIR = 40_000
_LISTING_MOST = 1e9


class Priced(NamedTuple):
    trips: TripTable  # of negative reduced cost
    lowest: float  # no trip's reduced cost per stop is lower; at most 0
    is_complete: bool  # whether `lowest` is that of a trip, and not of a label that was dropped


class LabellingPricer:
    """Begins with a narrow beam, which its caller widens when that no longer does."""

    def __init__(self, instance: Instance, workload: Workload) -> None:
        self._instance = instance
        self._workload = workload
        routing = instance.routing
        size = instance.size
        self.width = thresholds.NARROWEST_BEAM
        self.effort = 0  # of the last call, in steps of a few nanoseconds
        apart = routing.travel[:-1, :-1] + routing.travel[:-1, :-1].T
        apart = apart + np.abs(routing.earliest[:, None] - routing.earliest) // _TICKS_A_DRIVE
        np.fill_diagonal(apart, -1)
        self._neighbours = np.full((size, thresholds.MOST_NEIGHBOURS), -1)
        self._bit = np.zeros((size, size), np.int64)
        for order, nearest in enumerate(np.argsort(apart, axis=1, kind="stable")):
            for other in nearest[: thresholds.FIRST_NEIGHBOURS]:
                self._remember(order, other)
        # Pages that are never written take no memory.
        self._labels = np.empty(thresholds.MOST_LABELS, LABEL)

    def widen(self) -> bool:
        """False if the beam is as wide as memory allows."""
        if _WIDENING * self.width * self._instance.size > thresholds.MOST_RIVALS:
            return False
        self.width *= _WIDENING
        return True

    def narrow(self) -> None:
        self.width = max(self.width // _WIDENING, thresholds.NARROWEST_BEAM)

    def price(self, by_type: list[Duals], deadline: Deadline) -> Priced:
        """Raises OutOfTimeError."""
        routing = self._instance.routing
        size = self._instance.size
        rows = size * max(_FEWEST_A_STOP, _ROUTES_KEPT // size)
        search = Labelling(
            neighbours=self._neighbours,
            bit=self._bit,
            width=self.width,
            labels=self._labels,
            rivals=np.empty((size, _RIVALS_A_PLACE * self.width), LABEL),
            settled=np.zeros(size, np.int64),
            filled=np.zeros(size, np.int64),
            open=np.zeros(size, np.int64),
            routes=np.empty((rows, routing.fitting_stops + 1), np.int16),
            reduced=np.full(rows, _NEGATIVE),
            lowest=np.zeros(2),
            effort=np.zeros(1, np.int64),
        )
        operations = min(_PRICING_A_QUADRUPLE * size**4, _PRICING_A_PAIR * size**2, _PRICING_MOST)
        operations /= len(by_type)
        turn = 0
        for routing, duals in zip(self._instance.routings, by_type, strict=True):
            for completion in completions(routing, duals, self._workload.typical, operations):
                label_routes(search, routing, duals, completion, turn, deadline.stop)
                turn += len(completion.departures)
        deadline.check()
        self.effort = int(search.effort[0])
        routes = np.unique(search.routes[search.reduced < _NEGATIVE], axis=0)
        trips = best_trips(self._instance, by_type, routes, _NEGATIVE)
        found, dropped = search.lowest
        useful = chosen(trips, trips.table["reduced"] < 0)
        lowest = float(min(found, dropped)) - self._instance.rounding
        return Priced(useful, lowest, bool(dropped >= found))

    def forbid_cycles(self, routes: Routes) -> bool:
        """Lets the stops between two visits to an order remember it. False if nothing changes."""
        changed = False
        for route in routes[has_cycle(routes)].tolist():
            for place, order in enumerate(route):
                if order >= 0 and order in route[place + 1 :]:
                    between = route[place + 1 : route.index(order, place + 1)]
                    if (self._neighbours[between, -1] < 0).all():
                        for stop in between:
                            changed |= self._remember(stop, order)
        return changed

    def is_ng_route(self, route: Routes) -> bool:
        memory: set[int] = set()
        for order in route[route >= 0].tolist():
            if order in memory:
                return False
            memory = {other for other in memory if self._bit[order, other]} | {order}
        return True

    def listed(
        self,
        by_type: list[Duals],
        gap: float,
        deadline: Deadline,
    ) -> "ListPricer | None":
        """A pricer for the routes whose reduced cost is within the gap; None if too many are."""
        instance = self._instance
        routing = self._instance.routing
        listing = new_listing(routing, by_type[0].cut_members.shape[1])
        operations = min(_LISTING_A_PAIR * instance.size**2, _LISTING_MOST) / len(by_type)
        for routing, duals in zip(instance.routings, by_type, strict=True):
            for completion in completions(routing, duals, self._workload.typical, operations):
                list_routes(listing, routing, duals, completion, gap, deadline.stop)
                deadline.check()
                if listing.allowance[0] < 0:
                    return None
        within = ListPricer(instance, listing.routes[: listing.filled[0]]).within(by_type, gap)
        return ListPricer(instance, undominated(instance, within.routes))

    def _remember(self, order: int, other: int) -> bool:
        place = int((self._neighbours[order] >= 0).sum())
        if self._bit[order, other] or place == thresholds.MOST_NEIGHBOURS:
            return False
        self._neighbours[order, place] = other
        self._bit[order, other] = 1 << place
        return True


class ListPricer:
    """For a node in which every plan worth finding uses these routes alone."""

    def __init__(self, instance: Instance, routes: Routes) -> None:
        self._instance = instance
        self.routes = routes

    def price(self, by_type: list[Duals], deadline: Deadline) -> Priced:
        trips = best_trips(self._instance, by_type, self.routes, 0.0)
        deadline.check()
        trips = chosen(trips, trips.table["reduced"] < 0)
        reduced = trips.table["reduced"]
        lowest = float((reduced / (trips.routes >= 0).sum(axis=1)).min(initial=0))
        rank = np.argsort(reduced, kind="stable")[: int((reduced < _NEGATIVE).sum())]
        varied = chosen(trips, _varied(trips.routes, rank, self._instance.size))
        return Priced(varied, lowest - self._instance.rounding, True)

    def within(self, by_type: list[Duals], gap: float) -> "ListPricer":
        """Reduced-cost fixing: without the routes that no plan within the gap can use."""
        trips = best_trips(self._instance, by_type, self.routes, gap)
        return ListPricer(self._instance, self.routes[trips.table["reduced"] < np.inf])


def has_cycle(routes: Routes) -> np.ndarray:
    ordered = np.sort(routes, axis=1)
    return ((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)).any(axis=1)


def _varied(routes: Routes, rank: Ints, size: int) -> Ints:
    """The best few, and the best that begins with each order."""
    _, firsts = np.unique(routes[rank, 0], return_index=True)
    return np.union1d(rank[: max(size, _FEWEST_LISTED)], rank[firsts])
