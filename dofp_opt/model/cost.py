"""The objective: what a plan's travel, emissions, earliness and lateness cost.

Every cost that a user sees is worked out here, by way of the checker, and never taken from a
solver.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum

from dofp_opt.model.fields import tidy
from dofp_opt.model.plan import Trip
from dofp_opt.model.state import Order, State
from dofp_opt.model.timeline import along, orders_by_id


@dataclass(frozen=True, slots=True)
class CostParts:
    """A plan's cost by part. Each part is already weighted, so they add up to `total`.

    Attributes:
        travel: The cost of the time driven.
        emissions: The cost of what is emitted.
        earliness: The cost of hand-overs before their windows, with the orders' priorities.
        lateness: The cost of hand-overs after their windows, with the orders' priorities.
    """

    travel: float
    emissions: float
    earliness: float
    lateness: float

    @property
    def total(self) -> float:
        """The plan's whole cost."""
        return tidy(fsum((self.travel, self.emissions, self.earliness, self.lateness)))


def time_early(order: Order, delivered: int) -> int:
    return max(0, order.window[0] - delivered) if order.window else 0


def time_late(order: Order, delivered: int) -> int:
    return max(0, delivered - order.window[1]) if order.window else 0


def cost_parts(state: State, trips: Iterable[Trip]) -> CostParts:
    """What these trips cost. Preparation is free."""
    orders = orders_by_id(state)
    driven = emitted = 0
    early, late = [], []
    for trip in trips:
        driven += along(state.travel, trip, orders)
        if state.emissions:
            emitted += along(state.emissions, trip, orders)
        for stop in trip.stops:
            order = orders[stop.order]
            early.append(order.priority * time_early(order, stop.delivered))
            late.append(order.priority * time_late(order, stop.delivered))
    return CostParts(
        travel=tidy(state.costs.travel * driven),
        emissions=tidy(state.costs.emissions * emitted),
        earliness=tidy(state.costs.earliness * fsum(early)),
        lateness=tidy(state.costs.lateness * fsum(late)),
    )
