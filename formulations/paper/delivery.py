"""The delivery half of the paper's MILP. A possible trip is keyed by (vehicle, time, turn).

`y[order, trip]` is 1 if the order is on that trip, and `q[order, other, trip]` if the other is the
stop after it. `first` and `last` mark a trip's ends. `turn` tells apart trips of one vehicle that
depart at the same time, so it is always 0 unless trips can take no time.

A number in brackets is that of the equation in the paper.
"""

from collections import defaultdict
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import (
    Model,
    Rows,
    add_families,
    binaries,
    ranks,
    stop_pairs,
    sums,
    within,
)
from dofp_opt.formulations.linear.legs import leg_time
from dofp_opt.formulations.paper import turns


def add(model: Model, frame: Frame) -> None:
    names = list(frame.orders)
    vehicles = [vehicle.id for vehicle in frame.state.vehicles]
    pairs = stop_pairs(frame)
    each_turn = range(turns(frame))
    model.y = y = binaries(
        (name, vehicle, t, turn)
        for name in names
        for vehicle in vehicles
        for t in frame.departs[name].times
        for turn in each_turn
    )
    model.first = binaries(y)
    model.last = binaries(y)
    model.q = binaries(
        (i, j, vehicle, t, turn)
        for i, j in pairs
        for vehicle in vehicles
        for t in frame.departs[i].times
        if t in frame.departs[j].times
        for turn in each_turn
    )
    rides = [(name, vehicle) for name in names for vehicle in vehicles]
    model.carries = sums(rides, ((key[:2], y[key]) for key in y))
    model.departs = sums(names, ((key[0], key[2] * y[key]) for key in y))
    model.first_stop = sums(names, ((key[0], first) for key, first in model.first.items()))
    model.last_stop = sums(names, ((key[0], last) for key, last in model.last.items()))
    model.next_stop = sums(pairs, ((key[:2], q) for key, q in model.q.items()))
    families = [one_trip, vehicle_availability, time_sequencing, vehicle_capacity, trip_sequence]
    families += [trip_inclusion, no_subtours, time_feasibility, one_trip_at_a_time]
    add_families(model, frame, [*families, emission_budgets])


def _trips(model: Model) -> dict[tuple[str, int, int], list[str]]:
    """The orders that each possible trip may hold, by vehicle and then in order of time."""
    trips = defaultdict(list)
    for name, *trip in model.y:
        trips[tuple(trip)].append(name)
    return dict(sorted(trips.items()))


def one_trip(model: Model, frame: Frame) -> Rows:
    """(16) Each order is on one trip."""
    for name in frame.orders:
        yield sum(model.carries[name, vehicle.id] for vehicle in frame.state.vehicles) == 1


def vehicle_availability(model: Model, frame: Frame) -> Rows:
    """(17) `returns[trip]` is no sooner than the vehicle is back from its last stop."""
    back = {name: frame.delivered[name].last + leg_time(frame, name, None) for name in frame.orders}
    model.returns = within(dict.fromkeys(_trips(model), (0, max(back.values(), default=0))))
    for (name, *trip), is_last in model.last.items():
        home = model.delivered[name] + leg_time(frame, name, None)
        yield model.returns[tuple(trip)] >= home - back[name] * (1 - is_last)


def time_sequencing(model: Model, frame: Frame) -> Rows:
    """(18) A trip departs once its vehicle is back from all trips before, begun ones too."""
    free_at = {vehicle.id: vehicle.free_at for vehicle in frame.state.vehicles}
    before: dict[str, Any] = {}
    for trip, names in _trips(model).items():
        vehicle, t, _ = trip
        departs = sum(model.first[name, *trip] for name in names)
        if t < free_at[vehicle]:
            yield departs == 0
        if (back := before.get(vehicle)) is not None:
            yield model.returns[trip] >= back
            yield back <= t + max(0, back.ub - t) * (1 - departs)
        before[vehicle] = model.returns[trip]


def vehicle_capacity(model: Model, frame: Frame) -> Rows:
    """(19) A trip's load is within its vehicle's capacity."""
    for demand, _, capacities, _ in frame.measures:
        for trip, names in _trips(model).items():
            if (capacity := capacities[trip[0]]) < sum(demand.values()):
                load = sum(demand[name] * model.y[name, *trip] for name in names)
                yield load <= capacity * sum(model.first[name, *trip] for name in names)


def trip_sequence(model: Model, frame: Frame) -> Rows:
    """(20) A trip has one first stop."""
    for trip, names in _trips(model).items():
        yield sum(model.first[name, *trip] for name in names) <= 1


def trip_inclusion(model: Model, frame: Frame) -> Rows:
    """(21) An order has one leg in and one leg out on its own trip, and none on any other."""
    entering = defaultdict(list)
    leaving = defaultdict(list)
    for (i, j, *trip), q in model.q.items():
        leaving[i, *trip].append(q)
        entering[j, *trip].append(q)
    for key, y in model.y.items():
        yield model.first[key] + sum(entering[key]) == y
        yield model.last[key] + sum(leaving[key]) == y


def no_subtours(model: Model, frame: Frame) -> Rows:
    """(22) A hand-over follows the one before it, that one's service, and the drive."""
    instant = []
    for i, j in model.next_stop:
        lag = leg_time(frame, i, j)
        used = model.next_stop[i, j] + model.zero
        excess = max(0, frame.delivered[i].last + lag - frame.delivered[j].first)
        yield model.delivered[j] >= model.delivered[i] + lag - excess * (1 - used)
        if not lag:
            instant.append((i, j, used))
    yield from ranks(model, instant)


def time_feasibility(model: Model, frame: Frame) -> Rows:
    """(23) A first stop follows the departure by the direct leg; others by the shortest way."""
    for name, order in frame.orders.items():
        drive = frame.state.travel[0, order.location] * model.first_stop[name] + sum(
            (frame.outward[before] + leg_time(frame, before, name)) * model.next_stop[before, name]
            for before in frame.orders
            if (before, name) in model.next_stop
        )
        yield model.delivered[name] >= model.departs[name] + drive


def one_trip_at_a_time(model: Model, frame: Frame) -> Rows:
    """No vehicle is on two trips at once. The rows above imply this, but not their relaxation."""
    away: dict[str, list[tuple[int, Any]]] = defaultdict(list)
    for trip, names in _trips(model).items():
        vehicle, t, _ = trip
        for name in names:
            order = frame.orders[name]
            least = frame.state.travel[0, order.location] + order.service + frame.homeward[name]
            away[vehicle].append((t + least, model.first[name, *trip]))
        away[vehicle] = [(back, first) for back, first in away[vehicle] if back > t]
        yield sum(first for _, first in away[vehicle]) <= 1


def emission_budgets(model: Model, frame: Frame) -> Rows:
    """What a vehicle emits, on the legs from and to the facility too, is within its budget."""
    if (emissions := frame.state.emissions) is None:
        return
    place = {name: order.location for name, order in frame.orders.items()}
    emitted = defaultdict(list)
    for (i, j, vehicle, *_), q in model.q.items():
        emitted[vehicle].append(emissions[place[i], place[j]] * q)
    for key in model.y:
        here = place[key[0]]
        out = emissions[0, here] * model.first[key]
        home = emissions[here, 0] * model.last[key]
        emitted[key[1]] += [out, home]
    for unit in frame.state.vehicles:
        if unit.emission_budget is not None:
            yield sum(emitted[unit.id]) <= unit.emission_budget
