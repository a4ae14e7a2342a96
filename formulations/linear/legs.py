"""The time and the cost of the legs that a MILP drives.

Where vehicles drive differently, each leg's binary is split into one for each kind of vehicle:

    drives[before, after, kind]  1 if that kind drives from the one order to the other

"" stands for the facility there, and None here. Each function gives a sum over the kinds, which is
0 for a leg that is not driven.
"""

from collections.abc import Iterator
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.model import Vehicle
from dofp_opt.model.driving import travel_of, travel_rate
from dofp_opt.model.timing import arrival

Leg = tuple[str | None, str | None]


def all_legs(model: Any, frame: Frame) -> Iterator[Leg]:
    yield from model.next_stop
    for name in frame.orders:
        yield None, name
        yield name, None


def is_driven(model: Any, before: str | None, after: str | None) -> Any:
    if before is None:
        return model.first_stop[after]
    return model.last_stop[before] if after is None else model.next_stop[before, after]


def by_kind(
    model: Any, frame: Frame, before: str | None, after: str | None
) -> list[tuple[Vehicle, Any]]:
    """A vehicle of each kind, and whether that kind drives the leg."""
    if len(frame.kinds) == 1:
        return [(frame.kinds[0][0], is_driven(model, before, after))]
    return [
        (vehicle, model.drives[before or "", after or "", kind])
        for kind, (vehicle, *_) in enumerate(frame.kinds)
    ]


def time_taken(model: Any, frame: Frame, before: str | None, after: str | None) -> Any:
    """From one hand-over, or the departure, to the arrival at the next stop, or the return."""
    drivers = by_kind(model, frame, before, after)
    return sum(_time(frame, vehicle, before, after) * driven for vehicle, driven in drivers)


def leg_time(frame: Frame, before: str | None, after: str | None) -> int:
    """The least that `time_taken` is on a leg that is driven."""
    return min(_time(frame, vehicle, before, after) for vehicle, *_ in frame.kinds)


def time_home(model: Any, frame: Frame, name: str) -> tuple[Any, int]:
    """`time_taken` from this order to the facility, and the most that it can be."""
    longest = max(_time(frame, vehicle, name, None) for vehicle, *_ in frame.kinds)
    return time_taken(model, frame, name, None), longest


def driving_cost(model: Any, frame: Frame) -> Any:
    """Of driving, of the time away that it and parking take, and of emissions."""
    state = frame.state
    costs = state.costs
    terms = []
    for leg in all_legs(model, frame):
        origin, destination = (frame.orders[name].location if name else 0 for name in leg)
        for vehicle, driven in by_kind(model, frame, *leg):
            rate = travel_rate(state, vehicle) + costs.duration
            price = rate * travel_of(state, vehicle)[origin, destination]
            if leg[1] is not None and origin != destination:
                price += costs.duration * vehicle.parking
            if state.emissions:
                price += costs.emissions * state.emissions[origin, destination]
            terms.append(price * driven)
    return sum(terms)


def _time(frame: Frame, vehicle: Vehicle, before: str | None, after: str | None) -> int:
    one, other = (frame.orders[name] if name else None for name in (before, after))
    time: int = arrival(frame.state, vehicle, one, 0, other)
    return time
