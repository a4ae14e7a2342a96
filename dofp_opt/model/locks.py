"""Locks: parts of the standing plan that a planner wants kept, put as rules that solvers know.

A locked order may ride only in its vehicle, and has its hand-over as a hard window. A locked trip
also gets a measure of load in which its orders just fill the vehicle, so that no other can join;
and its waits count as service, so that there is no time to come home in between.
"""

from collections.abc import Iterable, Sequence
from itertools import pairwise

from dofp_opt.model.fields import Name, Record
from dofp_opt.model.limits import MAX_AMOUNT
from dofp_opt.model.load import Amounts, amount_of
from dofp_opt.model.plan import Plan, Trip
from dofp_opt.model.state import State, measures_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.model.timing import arrival


class Lock(Record):
    """An order that keeps its vehicle and its time.

    Attributes:
        order: Its id.
        trip: Whether the whole trip that carries it is kept, with no further stop.
    """

    order: Name
    trip: bool = False


def locked(state: State, locks: Iterable[Lock]) -> State:
    """Its plans are plans for the state. A lock on an order that is on no trip does nothing."""
    trips = {stop.order: trip for trip in (state.standing or Plan()).trips for stop in trip.stops}
    locks = [lock for lock in locks if lock.order in trips]
    if not locks:
        return state
    whole = _locked_trips(state, locks)
    names = locked_orders(state, locks)
    times = {stop.order: stop.delivered for name in names for stop in trips[name].stops}
    orders = [
        order.replace(
            vehicles=[trips[order.id].vehicle],
            window=(times[order.id], times[order.id]),
            hard=True,
            penalty=None,
        )
        if order.id in names
        else order
        for order in state.orders
    ]
    state = state.replace(orders=orders)
    for trip in whole:
        state = _without_waits(_filled_by(state, trip), trip)
    return state


def locked_orders(state: State, locks: Sequence[Lock]) -> set[str]:
    """Those with a lock of their own, and those on a locked trip."""
    aboard = {stop.order for trip in _locked_trips(state, locks) for stop in trip.stops}
    return aboard | {lock.order for lock in locks}


def keeps_trips(state: State, locks: Iterable[Lock], plan: Plan) -> bool:
    """A plan for the `locked` state can split a trip only if a way by the facility is no longer."""
    planned = {(trip.vehicle, trip.stops) for trip in plan.trips}
    return all((trip.vehicle, trip.stops) in planned for trip in _locked_trips(state, locks))


def _locked_trips(state: State, locks: Iterable[Lock]) -> list[Trip]:
    names = {lock.order for lock in locks if lock.trip}
    trips = (state.standing or Plan()).trips if names else ()
    return [trip for trip in trips if any(stop.order in names for stop in trip.stops)]


def _without_waits(state: State, trip: Trip) -> State:
    orders = orders_by_id(state)
    vehicle = next(unit for unit in state.vehicles if unit.id == trip.vehicle)
    for stop, following in pairwise(trip.stops):
        order = orders[stop.order]
        arrives = arrival(state, vehicle, order, stop.delivered, orders[following.order])
        wait = max(0, following.delivered - arrives)
        orders[order.id] = order.replace(service=min(order.service + wait, MAX_AMOUNT))
    return state.replace(orders=tuple(orders.values()))


def _filled_by(state: State, trip: Trip) -> State:
    """In the new measure, each of the trip's orders weighs as much as all others together."""
    aboard = {stop.order for stop in trip.stops}
    heavy = len(state.orders)
    measures = range(measures_of(state))

    def extended(load: Amounts | None, amount: int) -> list[int]:
        return [*(MAX_AMOUNT if load is None else amount_of(load, at) for at in measures), amount]

    orders = [
        order.replace(
            demand=extended(order.demand, heavy if order.id in aboard else 1),
            pickup=extended(order.pickup, 0),
        )
        for order in state.orders
    ]
    full = {trip.vehicle: heavy * len(aboard)}
    vehicles = [
        unit.replace(capacity=extended(unit.capacity, full.get(unit.id, MAX_AMOUNT)))
        for unit in state.vehicles
    ]
    return state.replace(orders=orders, vehicles=vehicles)
