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

_NEGATIVE = -1e-6


class Priced(NamedTuple):
    trips: TripTable  # of negative reduced cost
    lowest: float  # no trip's reduced cost per stop is lower; at most 0
    is_complete: bool  # whether `lowest` is that of a trip, and not of a label that was dropped


class LabellingPricer:
    """Begins with a narrow beam, which its caller widens when that no longer does."""

    def __init__(self, instance: Instance, workload: Workload) -> None:
        self._instance, self._workload = instance, workload
        routing, size = instance.routing, instance.size
        self.width = thresholds.NARROWEST_BEAM
        self.effort = 0  # of the last call, in steps of a few nanoseconds
        apart = routing.travel[:-1, :-1] + routing.travel[:-1, :-1].T
        apart = apart + np.abs(routing.earliest[:, None] - routing.earliest) // 4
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
        if 4 * self.width * self._instance.size > thresholds.MOST_RIVALS:
            return False
        self.width *= 4
        return True

    def narrow(self) -> None:
        self.width = max(self.width // 4, thresholds.NARROWEST_BEAM)

    def price(self, by_type: list[Duals], deadline: Deadline) -> Priced:
        """Raises OutOfTimeError."""
        routing, size = self._instance.routing, self._instance.size
        rows = size * max(3, 150 // size)
        settled, filled, carried = np.zeros((3, size), np.int64)
        search = Labelling(
            neighbours=self._neighbours,
            bit=self._bit,
            width=self.width,
            labels=self._labels,
            rivals=np.empty((size, 6 * self.width), LABEL),
            settled=settled,
            filled=filled,
            open=carried,
            routes=np.empty((rows, routing.most_stops + 1), np.int16),
            reduced=np.full(rows, _NEGATIVE),
            lowest=np.zeros(2),
            effort=np.zeros(1, np.int64),
        )
        turn, operations = 0, min(25 * size**4, 10_000 * size**2, 2e8) / len(by_type)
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
                        changed |= any([self._remember(stop, order) for stop in between])  # noqa: C419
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
        instance, routing = self._instance, self._instance.routing
        listing = new_listing(routing, by_type[0].cut_members.shape[1])
        operations = min(40_000 * instance.size**2, 1e9) / len(by_type)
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
        self._neighbours[order, place], self._bit[order, other] = other, 1 << place
        return True


class ListPricer:
    """For a node in which every plan worth finding uses these routes alone."""

    def __init__(self, instance: Instance, routes: Routes) -> None:
        self._instance, self.routes = instance, routes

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
    return np.union1d(rank[: max(size, 50)], rank[np.unique(routes[rank, 0], return_index=True)[1]])
