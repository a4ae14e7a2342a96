"""A state with only some of its orders, which costs no more than the whole.

Take the other orders out of any plan, and keep all hand-overs and ends of tasks where they are.
What is left is lawful and no dearer, provided that no leg or setup is longer than a detour by way
of the orders that have gone. So those are shortened to such detours.
"""

from collections.abc import Sequence

import numpy as np

from dofp_opt.formulations.shortest_paths import shortest_paths
from dofp_opt.model import Matrix, Order, Resource, State
from dofp_opt.model.driving import driving_has_a_price
from dofp_opt.model.fields import FrozenMap
from dofp_opt.model.parts import all_parts, least_times
from dofp_opt.model.setups import SetupTable, classes_in_use, setup_matrix
from dofp_opt.model.state import renumbered


def relaxed_to(state: State, kept: Sequence[Order], *, minds_cost: bool = True) -> State:
    """If it has no plan, nor has the state. If it `minds_cost`, its optimum is a lower bound."""
    names = {order.id for order in kept}
    gone = [order for order in state.orders if order.id not in names]
    orders, places = renumbered(kept)
    passes = [(order.location, 0) for order in gone]
    stops = [(order.location, order.service) for order in gone]
    if minds_cost and driving_has_a_price(state):
        stops = passes  # A stop's service may count as driving only where driving is free.

    def with_shorter_setups(resource: Resource) -> Resource:
        if not resource.setups:
            return resource
        return resource.replace(setups=_shortened_setups(state, resource.setups, gone))

    profiles = {name: _shortened(legs, places, stops) for name, legs in state.profiles.items()}
    changes = {
        "orders": tuple(orders),
        "travel": _shortened(state.travel, places, stops),
        "profiles": FrozenMap(profiles),
        "emissions": state.emissions and _shortened(state.emissions, places, passes),
        "setups": _shortened_setups(state, state.setups, gone),
        "resources": tuple(map(with_shorter_setups, state.resources)),
        "coordinates": None,
        "standing": None,
    }
    return state.model_copy(update=changes)


def _shortened(legs: Matrix, places: Sequence[int], stops: list[tuple[int, int]]) -> Matrix:
    """Between these places. A way may pass any of the `stops`: a place, and what that adds."""
    stopovers = dict(sorted(stops, reverse=True))  # Of several in one place, the least counts.
    return Matrix(np.array([shortest_paths(legs.array, at, stopovers)[places] for at in places]))


def _shortened_setups(state: State, setups: SetupTable, gone: Sequence[Order]) -> SetupTable:
    """A machine may get from one class to another by way of a task that has gone."""
    if not setups:
        return {}
    classes, _ = classes_in_use(state)
    tasks = [
        (classes.index(part.class_), least_times(part)[stage])
        for part in all_parts(gone)
        for stage in part.open_stages
    ]
    times = _shortened(Matrix(setup_matrix(setups, classes, classes)), range(len(classes)), tasks)
    return {
        before: {after: time for after, time in zip(classes, row, strict=True) if after and time}
        for before, row in zip(classes, times, strict=True)
        if before
    }
