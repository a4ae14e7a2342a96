"""The preparation half of the compact MILP.

The longest task of a batch leads it; a task alone leads itself. Leaders are ordered in pairs. A
part is an order, or one of its items.

    start[part, stage], end[part, stage]  the task's times
    prepares[part, resource]              1 if the resource does the part's task at its stage
    precedes[part, other, stage]          1 if both lead batches on one resource, in this order
    leads[part, other, stage]             1 if the other's task is in the batch that this leads
"""

from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

import numpy as np

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import (
    Model,
    Rows,
    add_families,
    binaries,
    equal_if,
    left_out,
    sums,
    within,
)
from dofp_opt.model import Order, Resource
from dofp_opt.model.parts import owner_of
from dofp_opt.model.setups import by_setups, setup_matrix
from dofp_opt.model.state import setups_on


def add(model: Model, frame: Frame) -> None:
    """Adds the variables, and the families of constraints below."""
    model.start = within(frame.starts, whole=True)
    model.end = within(frame.ends, whole=True)
    model.prepares = binaries(
        (part.id, resource.id)
        for resource in frame.state.resources
        for part, _ in frame.parts_for(resource)
    )
    model.precedes = binaries((one.id, other.id, stage) for one, other, stage in _pairs(frame))
    model.leads = binaries(
        (one.id, other.id, stage)
        for one, other, stage in _pairs(frame)
        if _may_lead(frame, one, other, stage)
    )
    model.is_led = sums(frame.tasks, (((j, s), x) for (_, j, s), x in model.leads.items()))
    families = [one_resource, batch_order, durations, setups, workload, batches, rooms, shift_ends]
    add_families(model, frame, families)


def _pairs(frame: Frame) -> Iterator[tuple[Order, Order, int]]:
    for stage, parts in frame.stages.items():
        for one, other in permutations(parts, 2):
            yield one, other, stage


def _may_lead(frame: Frame, one: Order, other: Order, stage: int) -> bool:
    """Whether both can share a batch in which `one` takes longest. Ids break ties."""
    return one.class_ == other.class_ and any(
        resource.batch_size > 1
        and (shorter := other.time_on(resource))
        and (time, one.id) > (shorter, other.id)
        for resource, time in frame.resources_for(one, stage)
    )


def _choices(model: Model, frame: Frame, i: str, j: str, stage: int) -> Iterator[list[Any]]:
    """For each resource of the stage, whether it prepares each of two parts."""
    for resource in frame.state.resources:
        keys = [(i, resource.id), (j, resource.id)]
        if resource.stage == stage and any(key in model.prepares for key in keys):
            yield [model.prepares[k] if k in model.prepares else model.zero for k in keys]  # noqa: SIM401


def _least_time(frame: Frame, part: Order, stage: int) -> int:
    return min((time for _, time in frame.resources_for(part, stage)), default=1)


def _left_out(model: Model, frame: Frame, name: str) -> Any:
    return left_out(model, owner_of(frame.parts[name]))


class _Changeovers:
    """The setups of those resources of a stage that go by one table."""

    def __init__(self, frame: Frame, resources: list[Resource]) -> None:
        self.resources = resources
        self._state = frame.state
        stage = resources[0].stage
        parts = frame.stages[stage]
        wanted = list(dict.fromkeys(part.class_ for part in parts))
        classes = list(dict.fromkeys([*wanted, *(unit.last_class for unit in resources)]))
        least = setup_matrix(setups_on(frame.state, resources[0]), classes, wanted)
        for part in parts:
            via = classes.index(part.class_)
            detour = least[:, [via]] + _least_time(frame, part, stage) + least[via]
            least = np.minimum(least, detour)
        self._least = {
            (a, b): int(least[i, j]) for i, a in enumerate(classes) for j, b in enumerate(wanted)
        }

    def direct(self, before: str | None, part: Order) -> int:
        return self._state.setup(before, part.class_, self.resources[0])

    def saving(self, before: str | None, part: Order) -> int:
        """By how much batches of other classes in between can cut the setup short."""
        return self.direct(before, part) - self._least[before, part.class_]

    def first_saving(self, part: Order) -> bool:
        return any(self.saving(unit.last_class, part) for unit in self.resources)


def _changeovers(frame: Frame, stage: int) -> list[_Changeovers]:
    resources = (unit for unit in frame.state.resources if unit.stage == stage)
    return [_Changeovers(frame, group) for group in by_setups(resources)]


def one_resource(model: Model, frame: Frame) -> Rows:
    """Each task of a served order has one resource that may do it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.parts[name], stage)
        chosen = sum(model.prepares[name, resource.id] for resource, _ in options)
        yield chosen + _left_out(model, frame, name) == 1


def batch_order(model: Model, frame: Frame) -> Rows:
    """One task precedes another if, and only if, both lead batches on the same resource."""
    for stage, parts in frame.stages.items():
        for i, j in combinations((part.id for part in parts), 2):
            ordered = model.precedes[i, j, stage] + model.precedes[j, i, stage]
            led = model.is_led[i, stage], model.is_led[j, stage]
            yield from (ordered + is_led <= 1 for is_led in led)
            for one, other in _choices(model, frame, i, j, stage):
                yield ordered >= one + other - 1 - sum(led)
                yield from equal_if(ordered, one, other)


def durations(model: Model, frame: Frame) -> Rows:
    """A task takes its resource's time for it; longer only if another task leads it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.parts[name], stage)
        own = sum(time * model.prepares[name, resource.id] for resource, time in options)
        longest = max((t for unit, _ in options for _, t in frame.parts_for(unit)), default=0)
        lasts = model.end[name, stage] - model.start[name, stage]
        yield lasts >= own
        unused = frame.ends[name, stage].first - frame.starts[name, stage].first
        yield lasts <= own + longest * model.is_led[name, stage] + unused * _left_out(
            model, frame, name
        )


def setups(model: Model, frame: Frame) -> Rows:
    """A batch starts after all before it on its resource, and after the setup from the last one.

    A setup that other batches can cut short is owed in full unless they do come between: the
    pair is then `apart`, or the task `not_first`.
    """
    tables = {stage: _changeovers(frame, stage) for stage in frame.stages}
    model.apart = binaries(
        (one.id, other.id, stage)
        for one, other, stage in _pairs(frame)
        if any(table.saving(one.class_, other) for table in tables[stage])
    )
    model.not_first = binaries(
        (name, stage)
        for name, stage in frame.tasks
        if any(table.first_saving(frame.parts[name]) for table in tables[stage])
    )
    places = sums(frame.tasks, (((j, s), x) for (_, j, s), x in model.precedes.items()))
    model.batches_before = places
    for one, other, stage in _pairs(frame):
        yield from _setup_between(model, frame, one, other, stage, tables[stage])
    for name, stage in frame.tasks:
        yield from _first_setup(model, frame, frame.parts[name], stage, tables[stage])


def _setup_between(
    model: Model, frame: Frame, one: Order, other: Order, stage: int, tables: list[_Changeovers]
) -> Rows:
    pair = (one.id, other.id, stage)
    before = (one.id, stage)
    after = (other.id, stage)
    apart = 0
    if pair in model.apart:
        apart = model.apart[pair]
        places = model.batches_before
        count = len(frame.stages[stage])
        yield places[after] - places[before] >= 2 - (count + 1) * (1 - apart)
    for table in tables:
        direct = table.direct(one.class_, other)
        setup = direct - table.saving(one.class_, other) * apart
        if len(tables) > 1:
            units = (unit for unit in table.resources if other.time_on(unit))
            setup -= direct * (1 - sum(model.prepares[other.id, unit.id] for unit in units))
        excess = max(0, frame.ends[before].last + direct - frame.starts[after].first)
        yield model.start[after] >= model.end[before] + setup - excess * (1 - model.precedes[pair])


def _first_setup(
    model: Model, frame: Frame, part: Order, stage: int, tables: list[_Changeovers]
) -> Rows:
    task = part.id, stage
    earliest = frame.starts[task].first
    not_first = 0
    if task in model.not_first:
        not_first = model.not_first[task]
        yield not_first <= model.batches_before[task] + model.is_led[task]
    for table in tables:
        for unit in (unit for unit in table.resources if part.time_on(unit)):
            wait = unit.free_at + table.direct(unit.last_class, part) - earliest
            if wait > 0:
                saved = table.saving(unit.last_class, part) * not_first
                waits = wait * model.prepares[part.id, unit.id]
                yield model.start[task] >= earliest + waits - saved


def workload(model: Model, frame: Frame) -> Rows:
    """A batch waits for the work before it. `setups` implies this, but its relaxation does not."""
    for name, stage in frame.tasks:
        parts = frame.stages[stage]
        opens = min(frame.starts[part.id, stage].first for part in parts)
        free = sum(
            max(opens, unit.free_at) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.parts[name], stage)
        )
        yield model.start[name, stage] >= free + sum(
            _least_time(frame, part, stage) * model.precedes[part.id, name, stage]
            for part in parts
            if part.id != name
        )


def batches(model: Model, frame: Frame) -> Rows:
    """A leader's tasks share its resource, start and end, lead no others, and fit in the batch."""
    model.batch_mates = sums(frame.tasks, (((i, s), x) for (i, _, s), x in model.leads.items()))
    for (leader, member, stage), used in model.leads.items():
        yield used + model.is_led[leader, stage] <= 1
        for times in (model.start, model.end):
            yield from equal_if(used, times[leader, stage], times[member, stage])
        for one, other in _choices(model, frame, leader, member, stage):
            yield from equal_if(used, one, other)
    for name, stage in frame.tasks if len(model.leads) else ():
        yield model.is_led[name, stage] + model.zero <= 1
        yield model.batch_mates[name, stage] + model.zero <= sum(
            min(unit.batch_size - 1, len(frame.parts)) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.parts[name], stage)
        )


def rooms(model: Model, frame: Frame) -> Rows:
    """The sizes of a leader and its batch mates fit in the room of their resource."""
    for name, stage in frame.tasks:
        part = frame.parts[name]
        units = [unit for unit, _ in frame.resources_for(part, stage)]
        mates = [other for other in frame.stages[stage] if (name, other.id, stage) in model.leads]
        whole = sum(other.size for other in mates)
        spare = {
            unit.id: whole if unit.room is None else min(whole, unit.room - part.size)
            for unit in units
        }
        if min(spare.values(), default=whole) < whole:
            sizes = sum(other.size * model.leads[name, other.id, stage] for other in mates)
            yield sizes <= sum(room * model.prepares[name, unit] for unit, room in spare.items())


def shift_ends(model: Model, frame: Frame) -> Rows:
    """A task ends by the end of its resource's shift."""
    for name, stage in frame.tasks:
        last = frame.ends[name, stage].last
        cuts = [
            (last - max(unit.until, -1)) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.parts[name], stage)
            if unit.until is not None and unit.until < last
        ]
        if cuts:
            yield model.end[name, stage] <= last - sum(cuts)
