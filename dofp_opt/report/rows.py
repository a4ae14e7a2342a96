"""A plan as flat rows, which tables, plots, data frames and sheets all start from."""

from collections.abc import Sequence
from dataclasses import dataclass

from dofp_opt.model import InputError, Order, Plan, State, check
from dofp_opt.model.checker import breaks_only_limits
from dofp_opt.model.clock import with_times_shown
from dofp_opt.model.cost import CostParts, cost_parts, time_early, time_late
from dofp_opt.model.driving import time_to_stop, travel_of
from dofp_opt.model.load import Amounts, total
from dofp_opt.model.shifts import real_name, shifts_by_name
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id


@dataclass(frozen=True, slots=True)
class TaskRow:
    """One part on one resource. The parts of a batch share its number, times and setup."""

    resource: str
    stage: int
    batch: int
    part: Order  # an order, or one of its items
    setup: int
    start: int
    end: int


@dataclass(frozen=True, slots=True)
class StopRow:
    order: Order
    parks_at: int
    arrives: int  # once it has parked
    delivered: int
    early: int
    late: int

    @property
    def waits(self) -> int:
        return self.delivered - self.arrives

    @property
    def leaves(self) -> int:
        return self.delivered + self.order.service


@dataclass(frozen=True, slots=True)
class TripRow:
    """Trips are numbered from 1 in the order of their departure."""

    number: int
    vehicle: str
    real_vehicle: str  # the same for all of its shifts
    loads_at: int
    departs: int
    back: int
    driven: int
    load: Amounts  # as it departs
    stops: tuple[StopRow, ...]


def lawful_parts(state: State, plan: Plan) -> CostParts:
    """The plan's cost by part. Raises InputError if it is not a plan for this state.

    A replayed day may break as many hard limits as it says that chance did.
    """
    verdict = check(state, plan)
    if plan.status in ("infeasible", "unknown") and not plan.trips:
        raise InputError(f"there is no plan to show: the status is {plan.status}")
    admitted = (plan.kpis or {}).get("broken_limits")
    if len(verdict.violations) == admitted and breaks_only_limits(verdict.violations):
        return cost_parts(state, plan.trips, plan.unserved)
    if verdict.parts is None:
        count = len(verdict.violations)
        first = with_times_shown(str(verdict.violations[0]), state.clock)
        hint = "; if the day was replayed with actual times, give those" * (admitted is not None)
        raise InputError(f"the plan breaks {count} rule(s) in this state, first {first}{hint}")
    return verdict.parts


def task_rows(state: State, plan: Plan) -> list[TaskRow]:
    """By resource, and then by start."""
    return [
        TaskRow(
            batch.resource.id,
            batch.resource.stage,
            number,
            part,
            batch.setup,
            batch.start,
            batch.end,
        )
        for number, batch in enumerate(batches(state, plan.tasks), 1)
        for part in batch.parts
    ]


def trip_rows(state: State, plan: Plan) -> list[TripRow]:
    orders = orders_by_id(state)
    vehicles = {unit.id: unit for unit in state.vehicles}
    trips = sorted((trip for trip in plan.trips if trip.stops), key=lambda trip: trip.departs)
    rows = []
    for number, trip in enumerate(trips, 1):
        stops: list[StopRow] = []
        vehicle = vehicles[trip.vehicle]
        travel = travel_of(state, vehicle)
        place = 0
        leaves = trip.departs
        for stop in trip.stops:
            order = orders[stop.order]
            time = stop.delivered
            parks_at = leaves + travel[place, order.location]
            arrives = leaves + time_to_stop(state, vehicle, place, order.location)
            misses = time_early(order, time), time_late(order, time)
            stops.append(StopRow(order, parks_at, arrives, time, *misses))
            place = order.location
            leaves = stops[-1].leaves
        back = back_at(state, trip, orders)
        driven = along(travel, trip, orders)
        load = total(stop.order.demand for stop in stops)
        times = trip.departs - vehicle.loading, trip.departs, back
        whose = trip.vehicle, real_name(vehicle)
        rows.append(TripRow(number, *whose, *times, driven, load, tuple(stops)))
    return rows


def vehicles_used(state: State, trips: Sequence[TripRow]) -> list[str]:
    """The real ones, in the state's sequence."""
    used = {trip.real_vehicle for trip in trips}
    return [name for name in shifts_by_name(state.vehicles) if name in used]
