"""The decision process: how a state and a plan lead to the next state, and at what cost.

These are the paper's decision points, post-decision state and transition. `simulation.dispatcher`
runs a day with them.
"""

from collections.abc import Iterable

from dofp_opt.model.cost import cost_parts
from dofp_opt.model.plan import Plan, bare
from dofp_opt.model.state import Order, State
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id


def decision_points(day: State) -> list[int]:
    """The times at which orders become known, and the cutoff."""
    times = {max(order.placed_at, day.time) for order in day.orders}
    if day.cutoff is not None and day.cutoff >= day.time:
        times.add(day.cutoff)
    return sorted(times)


def marginal_cost(state: State, plan: Plan) -> float:
    """What a decision adds to the plan in force. Over a day these sum to the day's cost."""
    before = cost_parts(state, state.standing.trips).total if state.standing else 0
    return cost_parts(state, plan.trips).total - before


def post_decision(state: State, plan: Plan) -> State:
    """The state just after a decision: the same moment, with that plan in force."""
    return state.model_copy(update={"standing": bare(plan)})


def transition(state: State, time: int, arrivals: Iterable[Order] = ()) -> tuple[State, Plan]:
    """The state at a later time, and the part of the standing plan that is final by then."""
    plan = state.standing or Plan()
    done = Plan(
        tasks=tuple(task for task in plan.tasks if task.start < time),
        trips=tuple(trip for trip in plan.trips if trip.departs < time and trip.stops),
    )
    orders = orders_by_id(state)
    resources = {resource.id: resource for resource in state.resources}
    vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}

    for batch in sorted(batches(state, done.tasks), key=lambda batch: batch.start):
        resources[batch.resource.id] = batch.resource.model_copy(
            update={"free_at": batch.end, "last_class": batch.orders[0].class_}
        )
        for order in batch.orders:
            orders[order.id] = order.model_copy(
                update={"stages_started": batch.resource.stage + 1, "ready_at": batch.end}
            )

    for trip in done.trips:
        vehicle = vehicles[trip.vehicle]
        budget = vehicle.emission_budget
        if budget is not None and state.emissions:
            budget -= along(state.emissions, trip, orders)
        free_at = max(vehicle.free_at, back_at(state, trip, orders))
        vehicles[vehicle.id] = vehicle.model_copy(
            update={"free_at": free_at, "emission_budget": budget}
        )
        for stop in trip.stops:
            del orders[stop.order]

    standing = Plan(
        tasks=tuple(task for task in plan.tasks if task.start >= time),
        trips=tuple(trip for trip in plan.trips if trip.departs >= time),
    )
    following = state.replace(
        time=time,
        resources=tuple(resources.values()),
        vehicles=tuple(vehicles.values()),
        orders=(*orders.values(), *arrivals),
        standing=standing,
    )
    return following, done
