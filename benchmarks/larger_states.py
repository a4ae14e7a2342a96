"""The kinds of state that users bring and that are hard to prove, each drawn from a seed.

All but `morning`, `day` and `tardiness` are `random_state`s with one thing changed.
"""

from collections.abc import Callable

import numpy as np

from dofp_opt import Costs, Order, Resource, State, Vehicle
from dofp_opt.model import Matrix
from dofp_opt.simulation.scenarios.scenario import load_scenario
from dofp_opt.simulation.scenarios.synthetic import random_state

Rng = np.random.Generator


def drawn(kind: str, size: int, seed: int) -> State:
    """`kind` is `morning`, `day`, or a key of `CHANGES` and a variant, as in `kitchen-picking`.

    Or it is `tardiness` and a number of machines, as in `tardiness-3`.
    """
    if kind in ("morning", "day"):
        day = load_scenario("picking").day(seed)
        return day if kind == "day" else day.replace(orders=day.orders[:size])
    name, variant = kind.split("-")
    if name == "tardiness":
        return _weighted_tardiness(size, int(variant), np.random.default_rng([seed, size, 2]))
    state = random_state(variant, size, seed)
    rng = np.random.default_rng([seed, size, 1])
    for change in CHANGES[name]:
        state = change(state, rng)
    return state


def _weighted_tardiness(size: int, machines: int, rng: Rng) -> State:
    """No travel, and only lateness costs. Drawn by the recipe of OR-Library's instances.

    Due dates are uniform around (1 - tardiness) times a machine's share of the work.
    """
    times = rng.integers(1, 101, size).tolist()
    weights = rng.integers(1, 11, size).tolist()
    tardiness, spread = rng.choice([0.2, 0.4, 0.6, 0.8, 1.0], 2)
    shares = rng.uniform(1 - tardiness - spread / 2, 1 - tardiness + spread / 2, size)
    due = np.maximum(shares * sum(times) / machines, 0).astype(int).tolist()
    orders = [
        Order(id=f"j{job}", location=0, processing=time, priority=weight, window=(0, due[job]))
        for job, (time, weight) in enumerate(zip(times, weights, strict=True))
    ]
    return State(
        costs=Costs(lateness=1),
        travel=Matrix(np.zeros((1, 1), np.int64)),
        resources=[Resource(id=f"m{number}") for number in range(machines)],
        vehicles=[Vehicle(id="hand")],
        orders=orders,
    )


def _fewer_machines(state: State, rng: Rng) -> State:
    """With a machine for every five orders, production mostly costs nothing."""
    count = len(state.orders) // (7 if state.setups else 5)
    return state.replace(resources=state.resources[:count])


def _batches(state: State, rng: Rng) -> State:
    """Two ovens for two or three orders each. Production has two classes, so that they fill."""
    size = int(rng.integers(2, 4))
    ovens = [oven.replace(batch_size=size) for oven in state.resources[:2]]
    orders = [
        order.replace(class_=str(rng.choice(["A", "B"]))) if order.class_ else order
        for order in state.orders
    ]
    return state.replace(resources=ovens, orders=orders)


def _packer(state: State, rng: Rng) -> State:
    """A second stage with one resource, which every order passes in 2 to 8 minutes."""
    packer = Resource(id="packer", stage=1, free_at=state.time + int(rng.integers(0, 3)))
    orders = [
        order.replace(processing=[*order.processing, int(rng.integers(2, 9))])
        for order in state.orders
    ]
    return state.replace(resources=[*state.resources, packer], orders=orders)


def _shelf_lives(state: State, rng: Rng) -> State:
    """Each order that is still to be prepared keeps for its direct drive, and 3 to 18 minutes."""
    orders = [
        order.replace(shelf_life=state.travel[0, order.location] + int(rng.integers(3, 19)))
        if order.open_stages
        else order
        for order in state.orders
    ]
    return state.replace(orders=orders)


def _budget(state: State, rng: Rng) -> State:
    """A leg emits 1 to 3 for each minute, and one vehicle has enough for about one trip."""
    travel = state.travel.array
    first = state.vehicles[0].replace(emission_budget=int(rng.integers(60, 111)))
    emissions = Matrix(travel * rng.integers(1, 4, travel.shape))
    return state.replace(emissions=emissions, vehicles=[first, *state.vehicles[1:]])


def _in_seconds(state: State, rng: Rng) -> State:
    """Windows, service and setups stay whole minutes. Other times move by up to half of one."""

    def blurred(minutes: int) -> int:
        return 60 * minutes + int(rng.integers(-30, 31))

    travel = 60 * state.travel.array
    orders = [
        order.replace(
            placed_at=60 * order.placed_at,
            ready_at=60 * order.ready_at,
            processing=[blurred(time) for time in order.processing],
            service=60 * order.service,
            window=[60 * time for time in order.window],
        )
        for order in state.orders
    ]
    return state.replace(
        time=60 * state.time,
        travel=Matrix(travel + rng.integers(-30, 31, travel.shape) * (travel > 0)),
        setups={
            before: {after: 60 * time for after, time in row.items()}
            for before, row in state.setups.items()
        },
        resources=[unit.replace(free_at=blurred(unit.free_at)) for unit in state.resources],
        vehicles=[unit.replace(free_at=blurred(unit.free_at)) for unit in state.vehicles],
        orders=orders,
    )


CHANGES: dict[str, list[Callable[[State, Rng], State]]] = {
    "crowded": [_fewer_machines],
    "batch": [_batches],
    "stages": [_packer],
    "perishable": [_shelf_lives],
    "emissions": [_budget],
    "kitchen": [_batches, _packer, _shelf_lives],
    "seconds": [_in_seconds],
}
