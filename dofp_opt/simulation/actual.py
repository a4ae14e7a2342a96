"""A day as it really goes: carries out what a dispatcher has made final, by the actual times.

Only this module reads those. It tells the dispatcher what someone who watches the day would know:
that something has ended, or that it is overdue and by a guess how much.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dofp_opt.model import InputError, Order, Plan, State, Stop, Task, Trip
from dofp_opt.model.limits import NEVER
from dofp_opt.model.timeline import Batch, back_at, batches, orders_by_id

_MAY_DIFFER = {"processing", "service", "cancelled_at", "location", "meta"}  # in an order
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
        self._expected, self._actual = expected, actual
        self._planned, self._orders = orders_by_id(expected), orders_by_id(actual)
        self._resources = {resource.id: resource for resource in actual.resources}
        self._vehicles = {vehicle.id: vehicle for vehicle in actual.vehicles}
        self._ready = {order.id: order.ready_at for order in actual.orders}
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
        orders = [self._orders[order.id] for order in batch.orders]
        set_up = resource.free_at + self._actual.setup(resource.last_class, orders[0].class_)
        start = max(batch.start, set_up, *(self._ready[order.id] for order in orders))
        end = start + max(order.time_on(resource) or 0 for order in orders)
        self._resources[resource.id] = resource.model_copy(
            update={"free_at": end, "last_class": orders[0].class_}
        )
        self._ready.update({order.id: end for order in orders})
        self.tasks += (Task(order=order.id, resource=resource.id, start=start) for order in orders)
        steps = [_Step(0, start), _Step(batch.end - batch.start, end)]
        self._under_way["resources", resource.id] = _Activity(batch.start, steps, batch.end)

    def _drive(self, trip: Trip) -> None:
        """A vehicle that is early waits where the plan has it wait, or for a window to open."""
        vehicle, travel = self._vehicles[trip.vehicle], self._expected.travel
        loads_at = max(vehicle.free_at, *(self._ready[stop.order] for stop in trip.stops))
        departs = clock = max(trip.departs, loads_at + vehicle.loading)
        steps, stops = [_Step(0, departs)], []
        planned_place, place, planned_clock = 0, 0, trip.departs
        for stop in trip.stops:
            planned, order = self._planned[stop.order], self._orders[stop.order]
            leg, waits_until = travel[planned_place, planned.location], stop.delivered
            if planned_clock + leg == stop.delivered:
                waits_until = min(stop.delivered, order.window[0] if order.window else -NEVER)
            clock = max(clock + self._actual.travel[place, order.location], waits_until)
            stops.append(Stop(order=order.id, delivered=clock))
            steps += _Step(leg, clock, waits_until), _Step(planned.service, clock + order.service)
            clock, planned_clock = clock + order.service, stop.delivered + planned.service
            planned_place, place = planned.location, order.location
        back, home = clock + self._actual.travel[place, 0], travel[planned_place, 0]
        steps.append(_Step(home, back))
        self._vehicles[vehicle.id] = vehicle.model_copy(update={"free_at": back})
        self.trips.append(Trip(vehicle=vehicle.id, departs=departs, stops=tuple(stops)))
        self._under_way["vehicles", vehicle.id] = _Activity(
            trip.departs, steps, planned_clock + home
        )


def require_same_day(expected: State, actual: State, source: object = "actual") -> None:
    """Raises InputError unless the two differ in nothing but times that chance can change."""
    if fault := next(_differences(expected, actual), None):
        raise InputError(
            f"{source}: {fault}; an actual day may differ from the expected one only in "
            "processing, service, setups, travel and cancellations"
        )


def _differences(expected: State, actual: State) -> Iterator[str]:
    for field in _SAME_IN_BOTH:
        if getattr(expected, field) != getattr(actual, field):
            yield f"{field}: is {getattr(actual, field)}, not {getattr(expected, field)}"
    for kind in ("resource", "vehicle", "order"):
        ours, theirs = (
            {r.id: r for r in getattr(state, f"{kind}s")} for state in (expected, actual)
        )
        yield from (f"{kind} {name!r}: is missing" for name in ours if name not in theirs)
        yield from (f"{kind} {name!r}: was not expected" for name in theirs if name not in ours)
        for name, record in ours.items():
            for field, value in vars(record).items():
                if field not in _MAY_DIFFER and (other := getattr(theirs[name], field)) != value:
                    yield f"{kind} {name!r}: {field.rstrip('_')}: is {other}, not {value}"
            if kind == "order" and _able(expected, record) != _able(expected, theirs[name]):
                yield f"order {name!r}: processing: has other stages or resources"


def _able(state: State, order: Order) -> tuple[int, list[bool]]:
    return len(order.processing), [order.time_on(unit) is None for unit in state.resources]
