"""Crowded states with all rules of a mixed fleet, or all of a kitchen, each drawn from a seed.

They are `random_state`s. No limit here keeps an order from being served on its own.
"""

import numpy as np

from dofp_opt import Item, Order, Resource, State

Rng = np.random.Generator

_OVEN_ROOM = 6
_BIKE_SLOWNESS = (1.5, 1.8)  # times the van's time for a leg


def _between(rng: Rng, low: int, high: int) -> int:
    return int(rng.integers(low, high + 1))


def with_mixed_fleet(state: State, rng: Rng) -> State:
    """Every second vehicle is a bike: slower, cheaper, sooner parked. Most orders have empties."""
    travel = state.travel.array
    bike = np.rint(travel * rng.uniform(*_BIKE_SLOWNESS, travel.shape)).astype(np.int64)
    vehicles = [
        unit.replace(profile="bike", travel_cost=_between(rng, 1, 2), parking=2)
        if number % 2 == 0
        else unit.replace(travel_cost=3, parking=6)
        for number, unit in enumerate(state.vehicles)
    ]
    most_pickup = 3 * state.vehicles[0].capacity // 4

    def changed(order: Order) -> Order:
        shares_a_building = order.location > 1 and rng.random() < 0.25
        return order.replace(
            location=order.location - shares_a_building,
            pickup=_between(rng, 1, most_pickup) if rng.random() < 0.6 else 0,
        )

    orders = list(map(changed, state.orders))
    return state.replace(profiles={"bike": bike}, vehicles=vehicles, orders=orders)


def with_kitchen(state: State, rng: Rng) -> State:
    """The resources become ovens, of which the first has setups of its own, before one packer."""
    first, *others = (unit.replace(batch_size=4, room=_OVEN_ROOM) for unit in state.resources)
    first = first.replace(setups={"A": {"B": 15}, "B": {"A": 3}})
    packer = Resource(id="packer", stage=1, setups={})

    def part(order: Order, time: int) -> dict[str, object]:
        is_baked = order.stages_started or rng.random() < 0.75
        fields = {
            "processing": [time if is_baked else None, _between(rng, 1, 7)],
            "class_": str(rng.choice(["A", "B"])),
            "size": _between(rng, 1, _OVEN_ROOM - 1),
        }
        if is_baked and not order.stages_started and rng.random() < 0.5:
            life = state.travel[0, order.location] + _between(rng, 15, 30)
            fields |= {"shelf_life": life, "fresh_from": 0}
        return fields

    def changed(order: Order) -> Order:
        [time] = order.processing
        if order.stages_started or rng.random() < 0.65:
            return order.replace(**part(order, time))
        times = {"a": time, "b": _between(rng, 4, 8)}
        items = [Item(id=name, **part(order, own)) for name, own in times.items()]
        return order.replace(processing=(), class_=None, items=items)

    orders = list(map(changed, state.orders))
    return state.replace(resources=[first, *others, packer], orders=orders)


CATERING = {"mixed fleet": with_mixed_fleet, "kitchen": with_kitchen}
