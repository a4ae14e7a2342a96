"""The search of a steady `replan`: it keeps the standing plan wherever a change does not pay.

The heuristics put a price on another vehicle and on another time. `steady_tasks` sees to the rest.
"""

from dataclasses import replace

from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Plan, State, Trip, check
from dofp_opt.model.changes import count_changes, with_drops_priced
from dofp_opt.model.cost import cost_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.model.timing import arrival
from dofp_opt.model.unserved import bare, leaving_out_the_rest
from dofp_opt.simulation.steady_tasks import with_steady_tasks
from dofp_opt.solving.methods import search_unaided
from dofp_opt.solving.result import Result
from dofp_opt.solving.unservable import with_reasons

# The default price of a change, as a share of what an open order costs on average.
_USUAL_SHARE = 0.25


def usual_price(state: State) -> float:
    """If the open orders cost nothing, a change must save a unit of time at the highest weight."""
    trips = (state.standing or Plan()).trips
    mean = cost_of(state, Plan(trips=trips)) / max(1, sum(len(trip.stops) for trip in trips))
    return _USUAL_SHARE * mean or float(max(vars(state.costs).values()))


def steady_search(state: State, method: str, settings: Settings) -> Result:
    """If the old plan still holds and nothing beats it, it stays to the minute."""
    price = settings.steadiness
    result = search_unaided(with_drops_priced(state, price), method, settings)
    old = bare(state, state.standing or Plan())
    if (kept := check(state, old).cost) is not None:
        changes = sum(count_changes(state, old, result.plan or old))
        if result.cost is None or kept <= result.cost + price * changes:
            return replace(result, status="feasible", plan=old)
    if (found := result.plan) is None:
        return result
    # The search's reasons and proofs are of the raised penalties.
    plan = with_reasons(state, leaving_out_the_rest(state, found.tasks, found.trips))
    plan = with_steady_tasks(state, _without_early_departures(state, plan), settings.seed)
    return replace(result, status="feasible", plan=plan)


def _without_early_departures(state: State, plan: Plan) -> Plan:
    """Where waiting is free, a search leaves early and waits at a door for the announced time."""
    old = state.standing or Plan()
    departures = {stop.order: trip.departs for trip in old.trips for stop in trip.stops}
    for place, trip in enumerate(plan.trips):
        if (later := _put_off(state, trip, departures)) != trip:
            trial = plan.replace(trips=[*plan.trips[:place], later, *plan.trips[place + 1 :]])
            if (cost := check(state, trial).cost) is not None and cost <= cost_of(state, plan):
                plan = trial
    return plan


def _put_off(state: State, trip: Trip, departures: dict[str, int]) -> Trip:
    """By the wait at its first announced stop, but not past that order's old departure."""
    orders = orders_by_id(state)
    vehicle = next(unit for unit in state.vehicles if unit.id == trip.vehicle)
    before = None
    since = trip.departs
    for place, stop in enumerate(trip.stops):
        if stop.order in departures:
            wait = stop.delivered - arrival(state, vehicle, before, since, orders[stop.order])
            delay = max(0, min(wait, departures[stop.order] - trip.departs))
            first = [new.replace(delivered=new.delivered + delay) for new in trip.stops[:place]]
            return trip.replace(departs=trip.departs + delay, stops=[*first, *trip.stops[place:]])
        before = orders[stop.order]
        since = stop.delivered
    return trip
