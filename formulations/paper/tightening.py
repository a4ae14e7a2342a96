"""Rows that the paper's model implies, but its linear relaxation does not. `solve` adds them.

Its big-M rows let a relaxation split an order over many times, and pay for neither setups nor
lateness. So resources and vehicles are also stated as flows through time, which have no big-M.
docs/formulations.md has the formulas.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo

from dofp_opt.formulations.cost_unit import cost_unit
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, Rows, add_families, binaries, symmetry
from dofp_opt.formulations.paper.trip_costs import last_return, possible_trips

# Past these, to list the possible trips takes longer than it saves.
_MOST_ORDERS = 8
_MOST_TIMES = 600
_MOST_TRIPS = 100_000
# A row of larger costs would take the model out of the range in which HiGHS is trusted.
_MOST_COST_UNITS = 10**5

Change = tuple[int, Any]  # a time, and what is added to a stock then


def add(model: Model, frame: Frame) -> None:
    model.stock = pyo.VarList(domain=pyo.NonNegativeReals, initialize=0)
    add_families(model, frame, [symmetry, ready_in_time, setup_flow, trip_flow])


def _never_negative(model: Model, changes: Iterable[Change], most: int) -> Rows:
    """What has been added up to any time is at least what has been taken."""
    by_time = defaultdict(list)
    for time, change in changes:
        by_time[time].append(change)
    before = 0
    for time in sorted(by_time):
        now = model.stock.add()
        now.setub(most)
        yield now == before + sum(by_time[time])
        before = now


def ready_in_time(model: Model, frame: Frame) -> Rows:
    """(25) for each time: no more of an order has left than has been prepared."""
    changes: dict[str, list[Change]] = defaultdict(list)
    resources = {resource.id: resource for resource in frame.state.resources}
    for (name, resource, t), z in model.z.items():
        order = frame.orders[name]
        if resources[resource].stage == order.open_stages[-1]:
            changes[name].append((t + order.time_on(resources[resource]), z))
    for (name, _, t, _), y in model.y.items():
        if name in changes:
            changes[name].append((t, -y))
    for own in changes.values():
        yield from _never_negative(model, own, most=1)


def setup_flow(model: Model, frame: Frame) -> Rows:
    """(13) as a flow: a task takes its resource as set for one class, and leaves it for its own."""
    model.after_class = pyo.VarList(bounds=(0, 1), initialize=0)
    for resource in frame.state.resources:
        if resource.batch_size > 1 or not frame.state.setups:
            continue
        options = frame.parts_for(resource)
        classes = [resource.last_class, *(order.class_ for order, _ in options)]
        idle: dict[str | None, list[Change]] = {class_: [] for class_ in classes}
        idle[resource.last_class].append((resource.free_at, 1))
        starting = defaultdict(list)
        for order, time in options:
            for t in frame.starts[order.id, resource.stage].times:
                z = model.z[order.id, resource.id, t]
                starting[order.class_, t].append(z)
                idle[order.class_].append((t + time, z))
        for (class_, t), tasks in starting.items():
            shares = {before: model.after_class.add() for before in idle}
            yield sum(shares.values()) == sum(tasks)
            for before, share in shares.items():
                idle[before].append((t - frame.state.setup(before, class_), -share))
        for changes in idle.values():
            yield from _never_negative(model, changes, most=1)


def trip_flow(model: Model, frame: Frame) -> Rows:
    """(17), (18) and (26) as a flow: a trip takes a vehicle, gives it back, and has a cost."""
    unit = float(cost_unit(frame.given))
    if frame.known_cost > _MOST_COST_UNITS * unit:
        return
    if not 0 < len(frame.orders) <= _MOST_ORDERS or last_return(frame) > _MOST_TIMES:
        return
    trips = possible_trips(frame, frame.known_cost + unit / 2)
    if len(trips) > _MOST_TRIPS:
        return
    model.takes = takes = binaries(range(len(trips)))
    at_home: list[Change] = [(vehicle.free_at, 1) for vehicle in frame.state.vehicles]
    leaving = defaultdict(list)
    for (name, _, t, _), y in model.y.items():
        leaving[name, t].append(y)
    for trip, taken in zip(trips, takes.values(), strict=True):
        at_home += [(trip.departs, -taken), (trip.returns, taken)]
        for name in trip.orders:
            leaving[name, trip.departs].append(-taken)
    for terms in leaving.values():
        yield sum(terms) == 0
    yield from _never_negative(model, at_home, most=len(frame.state.vehicles))
    least = sum(round(trip.cost / unit) * takes[at] for at, trip in enumerate(trips))
    yield model.cost.expr / unit >= least
