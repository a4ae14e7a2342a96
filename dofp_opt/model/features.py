"""Tells which extensions of the basic problem a state uses, such as batches or shelf lives.

No flag switches an extension on: the state's data does. An engine asks here whether it models all
that a state uses. These are the `[features]` of a scenario, not the inputs of a value function.
"""

from collections.abc import Callable

from dofp_opt.model.load import fits
from dofp_opt.model.parts import all_parts, least_times
from dofp_opt.model.state import State, measures_of

FEATURES: dict[str, Callable[[State], bool]] = {
    "heterogeneous resources": lambda state: any(
        not isinstance(part.processing[stage], int)
        for part in all_parts(state.orders)
        for stage in part.open_stages
    ),
    "heterogeneous vehicles": lambda state: len({unit.capacity for unit in state.vehicles}) > 1,
    "priorities": lambda state: any(order.priority != 1 for order in state.orders),
    "hard windows": lambda state: any(order.hard and order.window for order in state.orders),
    "vehicle access": lambda state: any(order.vehicles is not None for order in state.orders),
    "emission costs": lambda state: state.emissions is not None and state.costs.emissions > 0,
    "emission budgets": lambda state: (
        state.emissions is not None
        and any(vehicle.emission_budget is not None for vehicle in state.vehicles)
    ),
    "shelf lives": lambda state: any(p.shelf_life is not None for p in all_parts(state.orders)),
    "batches": lambda state: any(resource.batch_size > 1 for resource in state.resources),
    "stages": lambda state: any(
        len(part.processing) > 1 and part.open_stages for part in all_parts(state.orders)
    ),
    # These go by their fields' names, so that a method which refuses one says what it means.
    "penalty": lambda state: any(order.penalty is not None for order in state.orders),
    "until": lambda state: any(
        unit.until is not None for units in (state.resources, state.vehicles) for unit in units
    ),
    "loading": lambda state: any(vehicle.loading for vehicle in state.vehicles),
    "longest_trip": lambda state: any(unit.longest_trip is not None for unit in state.vehicles),
    "most_stops": lambda state: any(vehicle.most_stops for vehicle in state.vehicles),
    "fixed_cost": lambda state: any(vehicle.fixed_cost for vehicle in state.vehicles),
    "duration": lambda state: state.costs.duration > 0,
    "several measures": lambda state: measures_of(state) > 1,
    "skipped stages": lambda state: any(None in p.processing for p in all_parts(state.orders)),
    "items": lambda state: any(order.items for order in state.orders),
    "setups of a resource's own": lambda state: any(r.setups is not None for r in state.resources),
    "room": lambda state: any(resource.room is not None for resource in state.resources),
    "fresh_from": lambda state: any(
        part.fresh_from is not None or part.fresh_at is not None for part in all_parts(state.orders)
    ),
    "profile": lambda state: any(vehicle.profile is not None for vehicle in state.vehicles),
    "travel_cost": lambda state: any(unit.travel_cost is not None for unit in state.vehicles),
    "parking": lambda state: any(vehicle.parking for vehicle in state.vehicles),
    "pickup": lambda state: any(not fits(order.pickup, 0) for order in state.orders),
}


def features_of(state: State) -> list[str]:
    """The names of the features that this state uses."""
    return [name for name, is_used in FEATURES.items() if is_used(state)]


def has_queue(state: State) -> bool:
    """Whether most tasks are released before the resources could have done half of all the work.

    Such a state is mostly a problem of packing tasks, and any other mostly one of routing.
    """
    waiting = [part for part in all_parts(state.orders) if part.open_stages]
    stages = [least_times(part)[stage] for part in waiting for stage in part.open_stages]
    if len(stages) <= len(state.resources) or not state.resources:
        return False
    releases = sorted(max(part.ready_at, state.time) for part in waiting)
    return releases[len(releases) // 2] - releases[0] < sum(stages) / len(state.resources) / 2
