"""The objective: what a plan's trips, its missed windows and the orders that it leaves out cost.

Every cost that a user sees is worked out here, by way of the checker, and never taken from a
solver.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from math import fsum

from dofp_opt.model.fields import tidy
from dofp_opt.model.order import Order
from dofp_opt.model.plan import Plan, Trip, Unserved
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import State
from dofp_opt.model.timeline import along, back_at, orders_by_id, travel_on


@dataclass(frozen=True, slots=True)
class CostParts:
    """A plan's cost by part. Each part is already weighted, so they add up to `total`.

    Attributes:
        travel: The cost of the time driven.
        emissions: The cost of what is emitted.
        earliness: The cost of hand-overs before their windows, with the orders' priorities.
        lateness: The cost of hand-overs after their windows, with the orders' priorities.
        duration: The cost of the time from each departure to its return.
        fixed: The fixed costs of the vehicles that make a trip.
        penalties: The penalties of the orders that are left out.
    """

    travel: float
    emissions: float
    earliness: float
    lateness: float
    duration: float = 0
    fixed: float = 0
    penalties: float = 0

    @property
    def total(self) -> float:
        """The plan's whole cost."""
        return tidy(fsum(getattr(self, part) for part in self.__slots__))


def time_early(order: Order, delivered: int) -> int:
    return max(0, order.window[0] - delivered) if order.window else 0


def time_late(order: Order, delivered: int) -> int:
    return max(0, delivered - order.window[1]) if order.window else 0


def cost_parts(state: State, trips: Iterable[Trip], unserved: Iterable[Unserved] = ()) -> CostParts:
    """What these trips cost, with the penalties of the unserved orders. Preparation is free."""
    orders = orders_by_id(state)
    rates = {unit.id: unit.travel_cost for unit in state.vehicles if unit.travel_cost is not None}
    driven: Counter[float] = Counter()  # by its price
    emitted = away = 0
    early = []
    late = []
    used = set()
    for trip in (trip for trip in trips if trip.stops):
        used.add(trip.vehicle)
        rate = rates.get(trip.vehicle, state.costs.travel)
        driven[rate] += along(travel_on(state, trip), trip, orders)
        if state.costs.duration:
            away += back_at(state, trip, orders) - trip.departs
        if state.emissions:
            emitted += along(state.emissions, trip, orders)
        for stop in trip.stops:
            order = orders[stop.order]
            early.append(order.priority * time_early(order, stop.delivered))
            late.append(order.priority * time_late(order, stop.delivered))
    fixed = {real_name(unit): unit.fixed_cost for unit in state.vehicles if unit.id in used}
    penalties = {e.order: orders[e.order].penalty or 0 for e in unserved if not e.cancelled}
    return CostParts(
        travel=tidy(fsum(rate * time for rate, time in driven.items())),
        emissions=tidy(state.costs.emissions * emitted),
        earliness=tidy(state.costs.earliness * fsum(early)),
        lateness=tidy(state.costs.lateness * fsum(late)),
        duration=tidy(state.costs.duration * away),
        fixed=tidy(fsum(fixed.values())),
        penalties=tidy(fsum(penalties.values())),
    )


def cost_of(state: State, plan: Plan) -> float:
    """The whole cost of a plan that is known to be lawful."""
    return cost_parts(state, plan.trips, plan.unserved).total
