"""A day as it really goes: carries out what a dispatcher has made final, by the actual times.

Only this module reads those. It tells the dispatcher what someone who watches the day would know:
that something has ended, or that it is overdue and by a guess how much.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from dofp_opt.model import InputError, Order, Plan, State, Stop, Task, Trip
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import all_parts, task_for
from dofp_opt.model.shifts import Unit, held_up
from dofp_opt.model.timeline import Batch, back_at, batches, orders_by_id, parts_by_id
from dofp_opt.model.timing import arrival, batch_waits_for, trip_waits_for

# Of an order, an item or a resource. Items are compared one by one.
_MAY_DIFFER = {"processing", "service", "setups", "cancelled_at", "location", "items", "meta"}
_SAME_IN_BOTH = ("time", "horizon", "cutoff", "costs")
# Before a batch or a trip ends, a change of less than this share of its length is no news.
_MATTERS = 0.1


class News(NamedTuple):
    """The last batch of a resource, or the last trip of a vehicle, ends at this time."""

    units: Literal["resources", "vehicles"]
    unit: str
    time: int


class _Step(NamedTuple):
    """A setup, a batch's work, a leg or a service."""

    expected: int
    end: int  # the actual one
    waits_until: int = -NEVER  # it ends no sooner, however quick it is


@dataclass
class _Activity:
    """A batch or a trip under way."""

    start: int
    steps: list[_Step]
    believed: int  # its end, as the dispatcher has it

    def estimate(self, now: int) -> int:
        """Its end, by what has passed. The longer a step is overdue, the longer it may yet take."""
        clock = self.start
        for step in self.steps:
            if step.end <= now:
                clock = step.end
                continue
            clock = max(clock + step.expected, step.waits_until)
            if clock <= now:
                clock = now + max(1, now - clock, step.expected // 10)
        return clock

    def has_news(self, now: int) -> bool:
        off = abs(self.estimate(now) - self.believed)
        is_due = min(self.believed, self.steps[-1].end) <= now
        return off > (0 if is_due else _MATTERS * (self.believed - self.start))

    def next_look(self, now: int) -> int:
        return min(end for end in (self.believed, *(s.end for s in self.steps)) if end > now)


class Course:
    """`tasks` and `trips` are what has been begun, with the actual times."""

    def __init__(self, expected: State, actual: State) -> None:
        self._expected = expected
        self._actual = actual
        self._planned = orders_by_id(expected)
        self._orders = orders_by_id(actual)
        self._resources = {resource.id: resource for resource in actual.resources}
        self._vehicles = {vehicle.id: vehicle for vehicle in actual.vehicles}
        self._parts = parts_by_id(actual)
        self._ready = {name: part.ready_at for name, part in self._parts.items()}
        self._under_way: dict[tuple[Literal["resources", "vehicles"], str], _Activity] = {}
        self.tasks: list[Task] = []
        self.trips: list[Trip] = []

    def follow(self, done: Plan) -> None:
        """Begins whatever is new in the dispatcher's `done`."""
        if tasks := done.tasks[len(self.tasks) :]:
            for batch in sorted(batches(self._expected, tasks), key=lambda batch: batch.start):
                self._begin(batch)
        for trip in sorted(done.trips[len(self.trips) :], key=self._planned_times):
            self._drive(trip)

    def news(self, now: int) -> Iterator[News]:
        for (units, unit), activity in list(self._under_way.items()):
            is_over = activity.steps[-1].end <= now
            is_seen = is_over or activity.believed <= now or now in (s.end for s in activity.steps)
            if is_seen and activity.has_news(now):
                activity.believed = activity.estimate(now)
                yield News(units, unit, activity.believed)
            if is_over:
                del self._under_way[units, unit]

    def next_look(self, now: int) -> int | None:
        """The next time at which there may be news."""
        return min((activity.next_look(now) for activity in self._under_way.values()), default=None)

    def _planned_times(self, trip: Trip) -> tuple[int, int]:
        return trip.departs, back_at(self._expected, trip, self._planned)

    def _begin(self, batch: Batch) -> None:
        """A setup that overruns holds the batch up."""
        resource = self._resources[batch.resource.id]
        parts = [self._parts[part.id] for part in batch.parts]
        setup = self._actual.setup(resource.last_class, parts[0].class_, resource)
        ready = (self._ready[part.id] for part in parts)
        start = max(batch.start, *batch_waits_for(self._actual, resource.free_at, setup, ready))
        end = start + max(part.time_on(resource) or 0 for part in parts)
        self._resources[resource.id] = resource.model_copy(
            update={"free_at": end, "last_class": parts[0].class_}
        )
        self._resources = _held_up(self._resources, resource, end)
        self._ready.update({part.id: end for part in parts})
        self.tasks += (task_for(part, resource.id, start) for part in parts)
        steps = [_Step(0, start), _Step(batch.end - batch.start, end)]
        self._under_way["resources", resource.id] = _Activity(batch.start, steps, batch.end)

    def _drive(self, trip: Trip) -> None:
        """A vehicle that is early waits where the plan has it wait, or for a window to open."""
        expected = self._expected
        actual = self._actual
        vehicle = self._vehicles[trip.vehicle]
        load = all_parts(self._orders[stop.order] for stop in trip.stops)
        prepared = (self._ready[part.id] for part in load)
        departs = max(trip.departs, *trip_waits_for(actual, vehicle, vehicle.free_at, prepared))
        steps = [_Step(0, departs)]
        stops = []
        # The last stop so far and its hand-over: as it is, and as it was planned.
        before = None
        since = departs
        planned_before = None
        planned_since = trip.departs
        planned_leaves = trip.departs
        for stop in trip.stops:
            planned = self._planned[stop.order]
            order = self._orders[stop.order]
            planned_arrival = arrival(expected, vehicle, planned_before, planned_since, planned)
            waits_until = stop.delivered
            if planned_arrival == stop.delivered:
                waits_until = min(stop.delivered, order.window[0] if order.window else -NEVER)
            delivered = max(arrival(actual, vehicle, before, since, order), waits_until)
            stops.append(Stop(order=order.id, delivered=delivered))
            steps.append(_Step(planned_arrival - planned_leaves, delivered, waits_until))
            steps.append(_Step(planned.service, delivered + order.service))
            before = order
            since = delivered
            planned_before = planned
            planned_since = stop.delivered
            planned_leaves = stop.delivered + planned.service
        back = arrival(actual, vehicle, before, since, None)
        planned_back = arrival(expected, vehicle, planned_before, planned_since, None)
        steps.append(_Step(planned_back - planned_leaves, back))
        self._vehicles[vehicle.id] = vehicle.model_copy(update={"free_at": back})
        self._vehicles = _held_up(self._vehicles, vehicle, back)
        self.trips.append(Trip(vehicle=vehicle.id, departs=departs, stops=tuple(stops)))
        self._under_way["vehicles", vehicle.id] = _Activity(trip.departs, steps, planned_back)


def _held_up(units: dict[str, Unit], busy: Unit, until: int) -> dict[str, Unit]:
    if busy.shift_of is None:
        return units
    return {unit.id: unit for unit in held_up(units.values(), {busy.id: until})}


def require_same_day(expected: State, actual: State, source: object = "actual") -> None:
    """Raises InputError unless the two differ in nothing but times that chance can change."""
    if fault := next(_differences(expected, actual), None):
        raise InputError(
            f"{source}: {fault}; an actual day may differ from the expected one only in "
            "processing, service, setups, travel, profiles and cancellations"
        )


def _differences(expected: State, actual: State) -> Iterator[str]:
    for field in _SAME_IN_BOTH:
        if getattr(expected, field) != getattr(actual, field):
            yield f"{field}: is {getattr(actual, field)}, not {getattr(expected, field)}"
    yield from _differences_in("resource", expected.resources, actual.resources)
    yield from _differences_in("vehicle", expected.vehicles, actual.vehicles)
    yield from _differences_in("order", expected.orders, actual.orders)
    orders = orders_by_id(actual)
    for order in expected.orders:
        yield from _differences_in(f"order {order.id!r}: item", order.items, orders[order.id].items)
    parts = parts_by_id(actual)
    for part in all_parts(expected.orders):
        if _able(expected, part) != _able(expected, parts[part.id]):
            yield f"order {part.id!r}: processing: has other stages or resources"


def _differences_in(kind: str, expected: Iterable[Any], actual: Iterable[Any]) -> Iterator[str]:
    ours = {record.id: record for record in expected}
    theirs = {record.id: record for record in actual}
    yield from (f"{kind} {name!r}: is missing" for name in ours if name not in theirs)
    yield from (f"{kind} {name!r}: was not expected" for name in theirs if name not in ours)
    for name, record in ours.items():
        for field, value in vars(record).items():
            if field not in _MAY_DIFFER and (other := getattr(theirs[name], field)) != value:
                yield f"{kind} {name!r}: {field.rstrip('_')}: is {other}, not {value}"


def _able(state: State, part: Order) -> tuple[list[bool], list[bool]]:
    skipped = [stage is None for stage in part.processing]
    return skipped, [part.time_on(unit) is None for unit in state.resources]
