"""For a state with `prepare_late`: puts tasks off until they are needed. Trips and costs stay.

Preparation has no cost, so a solver may as well bake at dawn for the afternoon. Two steps take
turns here. Each leaves the plan lawful, and moves no task sooner:

    slide   every batch ends as late as its place in the sequence allows
    jump    single tasks move to a later gap, or into a later batch, on any resource
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from dofp_opt.model import Order, Plan, Resource, State, certify
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import parts_of
from dofp_opt.model.sequences import Sequences, batch_at, batches_by_stage, start_of, tasks_of
from dofp_opt.model.timeline import Batch, orders_by_id
from dofp_opt.model.timing_network import Event, TimingNetwork

_MOST_TURNS = 6  # Later ones seldom move anything.

Key = tuple[str, int]  # of a task: its part's id, and its stage


def prepared_late(state: State, plan: Plan) -> Plan:
    """The lawful plan, with its tasks put off if the state asks for that."""
    if state.prepare_late is None or not plan.tasks:
        return plan
    wanted = _wanted_ends(state, plan, state.prepare_late)
    plan = _slid(state, plan, wanted)
    for _ in range(_MOST_TURNS):
        jumped = _with_batches(plan, _Queues(state, plan, wanted).after_jumps())
        if set(jumped.tasks) == set(plan.tasks):
            break
        plan = _slid(state, jumped, wanted)
    certify(state, plan, "preparing late")
    return plan


def _wanted_ends(state: State, plan: Plan, margin: int) -> dict[Key, int]:
    """Of each part's last task."""
    orders = orders_by_id(state)
    loading = {vehicle.id: vehicle.loading for vehicle in state.vehicles}
    return {
        (part.id, part.open_stages[-1]): trip.departs - loading[trip.vehicle] - margin
        for trip in plan.trips
        for stop in trip.stops
        for part in parts_of(orders[stop.order])
        if part.open_stages
    }


def _with_batches(plan: Plan, batches: list[Batch]) -> Plan:
    return plan.replace(tasks=tasks_of(sorted(batches, key=lambda batch: batch.start)))


def _slid(state: State, plan: Plan, wanted: dict[Key, int]) -> Plan:
    """To end later only keeps things fresher, so shelf lives need no rule here."""
    network = TimingNetwork()
    batches = batches_by_stage(state, plan)
    preparation = Sequences(state).preparation(batches, network.event)
    for first, then, *_ in preparation.rules:
        network.in_order(first, then)
    for batch in batches:
        network.in_order(batch.start, Event(start_of(batch)))
        for part in batch.parts:
            if (key := (part.id, batch.resource.stage)) in wanted:
                network.in_order(preparation.ends[key], max(wanted[key], batch.end))
    times = network.latest()
    return _with_batches(plan, [batch_at(batch, times) for batch in batches]) if times else plan


class _Queues:
    """Each resource's batches, by start."""

    def __init__(self, state: State, plan: Plan, wanted: dict[Key, int]) -> None:
        self._state = state
        self._due = dict(wanted)  # the latest end of each task
        self._queues: dict[str, list[Batch]] = {resource.id: [] for resource in state.resources}
        for batch in batches_by_stage(state, plan):
            self._queues[batch.resource.id].append(batch)

    def after_jumps(self) -> list[Batch]:
        """Last stages first, as their starts are when the stages before are due."""
        for stage in sorted({unit.stage for unit in self._state.resources}, reverse=True):
            resources = [unit for unit in self._state.resources if unit.stage == stage]
            tasks = [
                (part, unit.id, batch.end)
                for unit in resources
                for batch in self._queues[unit.id]
                for part in batch.parts
            ]
            tasks.sort(key=lambda task: self._due[task[0].id, stage], reverse=True)
            for part, resource, end in tasks:
                self._jump(part, self._queues[resource], end, resources)
            self._pass_on_due_times(resources)
        return [batch for queue in self._queues.values() for batch in queue]

    def _pass_on_due_times(self, resources: list[Resource]) -> None:
        for batch in (batch for unit in resources for batch in self._queues[unit.id]):
            for part in batch.parts:
                for before, stage in pairwise(part.open_stages):
                    if stage == batch.resource.stage:
                        self._due[part.id, before] = batch.start

    def _jump(self, part: Order, queue: list[Batch], end: int, resources: list[Resource]) -> None:
        """Moves the task of this queue that ends at `end`, if there is a later place for it."""
        place = bisect_left(queue, end, key=lambda batch: batch.end)
        own = queue[place]
        if not self._may_leave(queue, place):
            return
        others = tuple(other for other in own.parts if other.id != part.id)
        queue[place : place + 1] = [_batch(own.resource, others, own.end)] if others else []
        offers = (offer for unit in resources for offer in self._offers(part, unit, own.end))
        later = (offer for offer in offers if offer.start >= own.start)
        self._put(max(later, key=lambda offer: (offer.end, len(offer.parts)), default=own))

    def _may_leave(self, queue: list[Batch], place: int) -> bool:
        """Without a batch in between, a setup may be longer."""
        if len(queue[place].parts) > 1 or place + 1 == len(queue):
            return True
        following = queue[place + 1]
        return self._set_up_by(following.resource, place, following.parts[0]) <= following.start

    def _set_up_by(self, resource: Resource, place: int, part: Order) -> int:
        """When the part could start, after the batches before this place in the queue."""
        if place == 0:
            return resource.free_at + self._state.setup(resource.last_class, part.class_, resource)
        before = self._queues[resource.id][place - 1]
        return before.end + self._state.setup(before.parts[0].class_, part.class_, resource)

    def _offers(self, part: Order, resource: Resource, after: int) -> Iterator[Batch]:
        """The batches that could hold the task on this resource, and end after this time."""
        if (time := part.time_on(resource)) is None:
            return
        queue = self._queues[resource.id]
        due = min(
            self._due[part.id, resource.stage], NEVER if resource.until is None else resource.until
        )
        for place in range(bisect_left(queue, due, key=lambda batch: batch.end), -1, -1):
            end = due
            if place < len(queue):
                following = queue[place]
                if after < following.end <= due and _may_join(following, part, time):
                    yield replace(following, parts=(*following.parts, part))
                setup = self._state.setup(part.class_, following.parts[0].class_, resource)
                end = min(due, following.start - setup)
            if end <= after:
                return
            if self._set_up_by(resource, place, part) <= end - time:
                yield _batch(resource, (part,), end)
                return

    def _put(self, batch: Batch) -> None:
        """In place of any batch that ends with it."""
        queue = self._queues[batch.resource.id]
        place = bisect_left(queue, batch.end, key=lambda other: other.end)
        replaces = place < len(queue) and queue[place].end == batch.end
        queue[place : place + replaces] = [batch]


def _batch(resource: Resource, parts: tuple[Order, ...], end: int) -> Batch:
    """What came before it is not kept up here."""
    start = end - max(part.time_on(resource) or 0 for part in parts)
    return Batch(resource, parts, start, end, previous_end=start, setup=0)


def _may_join(batch: Batch, part: Order, time: int) -> bool:
    resource = batch.resource
    size = part.size + sum(other.size for other in batch.parts)
    has_room = resource.room is None or size <= resource.room
    has_place = len(batch.parts) < resource.batch_size
    is_alike = part.class_ == batch.parts[0].class_ and time <= batch.end - batch.start
    return has_room and has_place and is_alike
