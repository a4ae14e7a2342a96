"""The decision process: how a state and a plan lead to the next state, and at what cost.

These are the paper's decision points, post-decision state and transition. `simulation.dispatcher`
runs a day with them.
"""

from collections.abc import Collection

from dofp_opt.model.cost import cost_of
from dofp_opt.model.order import Order
from dofp_opt.model.parts import fresh_since, fresh_stage, owner_of, with_part
from dofp_opt.model.plan import Plan
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import State
from dofp_opt.model.timeline import Batch, along, back_at, batches, orders_by_id
from dofp_opt.model.unserved import left_out


def decision_points(day: State) -> list[int]:
    """The times at which orders become known, and the cutoff."""
    times = {max(order.placed_at, day.time) for order in day.orders}
    if day.cutoff is not None and day.cutoff >= day.time:
        times.add(day.cutoff)
    return sorted(times)


def marginal_cost(state: State, plan: Plan) -> float:
    """Says what a decision adds to the cost of the plan in force: the paper's reward, negated.

    Over a day that goes as expected, and in which no accepted order is dropped, these add up to the
    day's cost.

    Args:
        state: The state that a policy or an observer is given, with that plan as `standing`.
        plan: The decision: a lawful plan for the state.

    Returns:
        The plan's cost, less that of the standing plan. It is below 0 if the decision saves.
    """
    return cost_of(state, plan) - (cost_of(state, state.standing) if state.standing else 0)


def post_decision(state: State, plan: Plan) -> State:
    """The state just after a decision: the same moment, with that plan in force.

    Leaving an order out is final, so such an order is gone.
    """
    decided = state.model_copy(update={"standing": Plan(tasks=plan.tasks, trips=plan.trips)})
    return without_orders(decided, {entry.order for entry in left_out(state, plan)})


def without_orders(state: State, names: Collection[str]) -> State:
    """They leave the standing plan too."""
    if not names:
        return state
    plan = state.standing or Plan()
    trips = (
        trip.replace(stops=[stop for stop in trip.stops if stop.order not in names])
        for trip in plan.trips
    )
    standing = Plan(
        tasks=tuple(task for task in plan.tasks if task.order not in names),
        trips=tuple(trip for trip in trips if trip.stops),
    )
    orders = tuple(order for order in state.orders if order.id not in names)
    return state.model_copy(update={"orders": orders, "standing": standing})


def transition(state: State, time: int) -> tuple[State, Plan]:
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
            update={"free_at": batch.end, "last_class": batch.parts[0].class_}
        )
        for part in batch.parts:
            name = owner_of(part)
            order = with_part(orders[name], part, _begun(part, batch))
            # An order that is left out has no task, so one that has had a task must now be served.
            orders[name] = (
                order if order.penalty is None else order.model_copy(update={"penalty": None})
            )

    for trip in done.trips:
        vehicle = vehicles[trip.vehicle]
        budget = vehicle.emission_budget
        if budget is not None and state.emissions:
            # After a delay, a budget may have given way.
            budget = max(0, budget - along(state.emissions, trip, orders))
        free_at = max(vehicle.free_at, back_at(state, trip, orders))
        vehicles[vehicle.id] = vehicle.model_copy(
            update={"free_at": free_at, "emission_budget": budget}
        )
        for stop in trip.stops:
            del orders[stop.order]

    paid = {real_name(vehicles[trip.vehicle]) for trip in done.trips}
    for vehicle in vehicles.values():
        if vehicle.fixed_cost and real_name(vehicle) in paid:
            vehicles[vehicle.id] = vehicle.model_copy(update={"fixed_cost": 0})

    standing = Plan(
        tasks=tuple(task for task in plan.tasks if task.start >= time),
        trips=tuple(trip for trip in plan.trips if trip.departs >= time),
    )
    following = {
        "time": time,
        "resources": tuple(resources.values()),
        "vehicles": tuple(vehicles.values()),
        "orders": tuple(orders.values()),
        "standing": standing,
    }
    return state.model_copy(update=following), done


def _begun(part: Order, batch: Batch) -> dict[str, object]:
    """The fields that change as its task in this batch begins. `part` is as the state had it."""
    stage = batch.resource.stage
    changes: dict[str, object] = {"stages_started": stage + 1, "ready_at": batch.end}
    if part.fresh_from is None and part.fresh_at is None:
        return changes
    # A later stage moves `ready_at` on, so the start of the shelf life has to be kept apart.
    if fresh_stage(part) == stage:
        changes["fresh_at"] = batch.end
    elif fresh_stage(part) is None:
        changes["fresh_at"] = fresh_since(part)
    return changes
