"""A plan as its sequences: what each resource and vehicle does in turn, at times that may move.

`Sequences` puts the rules of `timing` to every task, trip and stop. Retiming and the recovery from
a delay then ask a `TimingNetwork` for new times.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from dofp_opt.model import timing
from dofp_opt.model.order import Order
from dofp_opt.model.parts import task_for
from dofp_opt.model.plan import Plan, Stop, Task, Trip
from dofp_opt.model.state import State
from dofp_opt.model.timeline import Batch, back_at, batches, orders_by_id
from dofp_opt.model.timing import Time, TimeLimit

Tours = dict[str, list[Trip]]  # each vehicle's trips, in the order in which it makes them
Ends = dict[tuple[str, int], Time]  # of tasks, by part and stage
# Gives the time of an event, from its name and the time that it has now.
Clock = Callable[[Hashable, int], Time]


class Wait(NamedTuple):
    """`time` comes no sooner than `earliest`."""

    earliest: Time
    time: Time


Rule = Wait | TimeLimit


def start_of(batch: Batch) -> Hashable:
    return "start", batch.parts[0].id, batch.resource.stage


def departure_of(trip: Trip) -> Hashable:
    return "departure", trip.stops[0].order


def hand_over_of(order: str) -> Hashable:
    return "hand-over", order


def as_planned(_event: Hashable, time: int) -> int:
    """The `Clock` by which nothing moves."""
    return time


def tours_of(state: State, plan: Plan) -> Tours:
    """A trip that takes no time goes before a longer one that departs with it."""
    orders = orders_by_id(state)
    tours: Tours = {vehicle.id: [] for vehicle in state.vehicles}
    for trip in sorted(plan.trips, key=lambda trip: (trip.departs, back_at(state, trip, orders))):
        if trip.stops:
            tours[trip.vehicle].append(trip)
    return tours


class Sequences:
    """Rules come in the order of the work, so that one pass over them settles most timings."""

    def __init__(self, state: State) -> None:
        self._state = state
        self._orders = orders_by_id(state)
        self._vehicles = {vehicle.id: vehicle for vehicle in state.vehicles}

    def preparation(self, queued: list[Batch], clock: Clock) -> "Preparation":
        """`queued` is sorted as `batches_by_stage` does."""
        rules: list[Rule] = []
        ends: Ends = {}
        ready: dict[str, Time] = {}
        free: dict[str, Time] = {}
        for batch in queued:
            resource = batch.resource
            start = clock(start_of(batch), batch.start)
            end = start + (batch.end - batch.start)
            since = free.get(resource.id, resource.free_at)
            parts_ready = (ready.get(part.id, part.ready_at) for part in batch.parts)
            waits = timing.batch_waits_for(self._state, since, batch.setup, parts_ready)
            rules += (Wait(earliest, start) for earliest in waits)
            rules += timing.batch_limits(resource, end)
            free[resource.id] = end
            for part in batch.parts:
                ready[part.id] = ends[part.id, resource.stage] = end
        return Preparation(rules, ends)

    def delivery(self, tours: Tours, ends: Ends, clock: Clock) -> Iterator[Rule]:
        state = self._state

        def end_of(part: Order, stage: int) -> Time:
            return ends[part.id, stage]

        for name, tour in tours.items():
            vehicle = self._vehicles[name]
            back = vehicle.free_at
            for trip in tour:
                departs = clock(departure_of(trip), trip.departs)
                load = [self._orders[stop.order] for stop in trip.stops]
                prepared = [time for order in load for time in timing.prepared_at(order, end_of)]
                for earliest in timing.trip_waits_for(state, vehicle, back, prepared):
                    yield Wait(earliest, departs)
                before = None
                since = departs
                for stop, order in zip(trip.stops, load, strict=True):
                    delivered = clock(hand_over_of(order.id), stop.delivered)
                    arrives = timing.arrival(state, vehicle, before, since, order)
                    for earliest in timing.stop_waits_for(order, arrives):
                        yield Wait(earliest, delivered)
                    yield from timing.stop_limits(order, end_of, delivered)
                    before = order
                    since = delivered
                back = timing.arrival(state, vehicle, before, since, None)
                yield from timing.trip_limits(state, vehicle, departs, back)

    def rules(self, plan: Plan, clock: Clock) -> list[Rule]:
        """Of a whole plan."""
        preparation = self.preparation(batches_by_stage(self._state, plan), clock)
        tours = tours_of(self._state, plan)
        return [*preparation.rules, *self.delivery(tours, preparation.ends, clock)]


@dataclass(frozen=True)
class Preparation:
    rules: list[Rule]
    ends: Ends


def batches_by_stage(state: State, plan: Plan) -> list[Batch]:
    """Within a stage by resource, and then by start."""
    return sorted(batches(state, plan.tasks), key=lambda batch: batch.resource.stage)


def batch_at(batch: Batch, times: Mapping[Hashable, float]) -> Batch:
    start = int(times[start_of(batch)])
    return replace(batch, start=start, end=start + batch.end - batch.start)


def trip_at(trip: Trip, vehicle: str, times: Mapping[Hashable, float]) -> Trip:
    stops = (
        Stop(order=stop.order, delivered=int(times[hand_over_of(stop.order)]))
        for stop in trip.stops
    )
    return Trip(vehicle=vehicle, departs=int(times[departure_of(trip)]), stops=tuple(stops))


def tasks_of(queued: list[Batch]) -> list[Task]:
    return [
        task_for(part, batch.resource.id, batch.start) for batch in queued for part in batch.parts
    ]
