"""Tells which extensions of the basic problem a state uses, such as batches or shelf lives.

No flag switches an extension on: the state's data does. An engine asks here whether it models all
that a state uses. These are the `[features]` of a scenario, not the inputs of a value function.
"""

from collections.abc import Callable

from dofp_opt.model.state import State

FEATURES: dict[str, Callable[[State], bool]] = {
    "heterogeneous resources": lambda state: any(
        not isinstance(order.processing[stage], int)
        for order in state.orders
        for stage in order.open_stages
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
    "shelf lives": lambda state: any(order.shelf_life is not None for order in state.orders),
    "batches": lambda state: any(resource.batch_size > 1 for resource in state.resources),
    "stages": lambda state: any(
        len(order.processing) > 1 and order.open_stages for order in state.orders
    ),
}


def features_of(state: State) -> list[str]:
    """The names of the features that this state uses."""
    return [name for name, is_used in FEATURES.items() if is_used(state)]
