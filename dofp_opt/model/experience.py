"""What a day has shown so far: the orders that came, and how far off its times were.

A state holds only what is still open. A dispatcher keeps this beside it, and `ddf-plus` judges from
it what is still to come. Only the latest entries are kept, so that it follows the day's changes.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple, Self

from dofp_opt.model.fields import Record
from dofp_opt.model.order import Order
from dofp_opt.model.plan import Plan, Trip
from dofp_opt.model.state import State
from dofp_opt.model.timeline import back_at, batches, orders_by_id, travel_on

_KEPT = 64


class Timing(NamedTuple):
    """A batch or a trip that has begun, as it was planned and as it ends."""

    unit: str  # its resource or vehicle
    start: int
    planned_end: int
    end: int  # by the latest news
    squares: float  # the sum of the squared times of its parts, each of which may be off


class Experience(Record):
    """The day so far, oldest first.

    Attributes:
        orders: The orders, as they were placed.
        batches: The batches that have begun.
        trips: The trips that have left.
    """

    orders: tuple[Order, ...] = ()
    batches: tuple[Timing, ...] = ()
    trips: tuple[Timing, ...] = ()

    def with_orders(self, orders: Iterable[Order]) -> Self:
        new = (order.model_copy(update={"meta": None}) if order.meta else order for order in orders)
        return self.model_copy(update={"orders": _latest(self.orders, new)})

    def with_begun(self, state: State, done: Plan) -> Self:
        """`done` is what has become final of the state's plan."""
        if not done.tasks and not done.trips:
            return self
        orders = orders_by_id(state)
        begun = [
            Timing(batch.resource.id, batch.start, batch.end, batch.end, length**2)
            for batch in batches(state, done.tasks)
            for length in [batch.end - batch.start]
        ]
        left = [
            Timing(trip.vehicle, trip.departs, back, back, _squares(state, trip, orders))
            for trip in sorted(done.trips, key=lambda trip: trip.departs)
            for back in [back_at(state, trip, orders)]
        ]
        changes = {"batches": _latest(self.batches, begun), "trips": _latest(self.trips, left)}
        return self.model_copy(update=changes)

    def with_end(self, kind: str, unit: str, end: int) -> Self:
        """The unit's last entry in `kind`, "batches" or "trips", ends at this time."""
        timings = list(getattr(self, kind))
        if own := [index for index, timing in enumerate(timings) if timing.unit == unit]:
            timings[own[-1]] = timings[own[-1]]._replace(end=end)
        return self.model_copy(update={kind: tuple(timings)})


def _latest(known: tuple[object, ...], new: Iterable[object]) -> tuple[object, ...]:
    return (*known, *new)[-_KEPT:]


def _squares(state: State, trip: Trip, orders: dict[str, Order]) -> float:
    load = [orders[stop.order] for stop in trip.stops]
    travel = travel_on(state, trip)
    legs = [travel[leg] for leg in pairwise([0, *(order.location for order in load), 0])]
    return float(sum(time**2 for time in (*legs, *(order.service for order in load))))
