"""What the two models of trips share: legs, the vehicles that drive them, and loads along them."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from dofp_opt.formulations.frame import Frame, Measure
from dofp_opt.model import Matrix, Order, Vehicle


class Leg(NamedTuple):
    """From one stop to the next. None is the facility."""

    before: Order | None
    after: Order | None
    driven: Any  # a literal

    @property
    def places(self) -> tuple[int, int]:
        return self.before.location if self.before else 0, self.after.location if self.after else 0

    @property
    def parks(self) -> bool:
        origin, destination = self.places
        return self.after is not None and origin != destination


class Driver(NamedTuple):
    """An order's vehicle drives like this one, if all of the literals hold. There may be none."""

    vehicle: Vehicle
    literals: list[Any]


def drivers_of(model: Any, frame: Frame, rides: Iterable[tuple[Vehicle, Any]]) -> list[Driver]:
    """One for each of the frame's `kinds`. `rides` has vehicles, each with whether it is taken."""
    if len(frame.kinds) == 1:
        return [Driver(frame.kinds[0][0], [])]
    taken = {vehicle.id: literal for vehicle, literal in rides}
    drivers = []
    for kind in frame.kinds:
        is_of_kind = model.new_bool_var("")
        model.add(is_of_kind == sum(taken.get(vehicle.id, 0) for vehicle in kind))
        drivers.append(Driver(kind[0], [is_of_kind]))
    return drivers


def sizes_on(matrix: Matrix, legs: Iterable[Leg]) -> list[tuple[int, Any]]:
    """Each leg's entry in the matrix, and whether it is driven."""
    return [(matrix[leg.places], leg.driven) for leg in legs]


def new_waits(model: Any, frame: Frame) -> dict[str, Any]:
    """How long the vehicle waits at each order's door. Empty unless that has a cost."""
    names = frame.orders if frame.state.costs.duration else ()
    return {name: model.new_int_var(0, frame.delivered[name].last, "") for name in names}


def hand_over(model: Any, delivered: Any, arrives: Any, wait: Any, *literals: Any) -> None:
    """If the literals hold, the hand-over follows the arrival, after the `wait` if there is one."""
    follows = delivered >= arrives if wait is None else delivered == arrives + wait
    model.add(follows).only_enforce_if(*literals)


def limit_pickups(
    model: Any,
    frame: Frame,
    measure: Measure,
    legs: Iterable[Leg],
    rides: Callable[[str], Iterable[tuple[Vehicle, Any]]],
) -> None:
    """After each stop, what is still to deliver and what has been collected fit together."""
    to_deliver = {name: model.new_int_var(0, measure.whole, "") for name in frame.orders}
    collected = {
        name: model.new_int_var(measure.pickup[name], measure.whole, "") for name in frame.orders
    }
    for before, after, driven in legs:
        if before and after:
            delivered_later = to_deliver[after.id] + measure.demand[after.id]
            model.add(to_deliver[before.id] >= delivered_later).only_enforce_if(driven)
            collected_then = collected[before.id] + measure.pickup[after.id]
            model.add(collected[after.id] >= collected_then).only_enforce_if(driven)
    for name in frame.orders:
        for vehicle, taken in rides(name):
            aboard = to_deliver[name] + collected[name]
            model.add(aboard <= measure.capacity[vehicle.id]).only_enforce_if(taken)
