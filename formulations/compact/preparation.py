"""The preparation half of the compact MILP.

The longest task of a batch leads it; a task alone leads itself. Leaders are ordered in pairs.

    start[order, stage], end[order, stage]  the task's times
    prepares[order, resource]               1 if the resource does the order's task at its stage
    precedes[order, other, stage]           1 if both lead batches on one resource, in this order
    leads[order, other, stage]              1 if the other's task is in the batch that this leads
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
from dofp_opt.model import Order
from dofp_opt.model.setups import setup_matrix


def add(model: Model, frame: Frame) -> None:
    """Adds the variables, and the families of constraints below."""
    model.start = within(frame.starts, whole=True)
    model.end = within(frame.ends, whole=True)
    model.prepares = binaries(
        (order.id, resource.id)
        for resource in frame.state.resources
        for order, _ in frame.orders_for(resource)
    )
    model.precedes = binaries((one.id, other.id, stage) for one, other, stage in _pairs(frame))
    model.leads = binaries(
        (one.id, other.id, stage)
        for one, other, stage in _pairs(frame)
        if _may_lead(frame, one, other, stage)
    )
    model.is_led = sums(frame.tasks, (((j, s), x) for (_, j, s), x in model.leads.items()))
    families = [one_resource, batch_order, durations, setups, workload, batches, shift_ends]
    add_families(model, frame, families)


def _pairs(frame: Frame) -> Iterator[tuple[Order, Order, int]]:
    for stage, orders in frame.stages.items():
        for one, other in permutations(orders, 2):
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
    """For each resource of the stage, whether it prepares each of two orders."""
    for resource in frame.state.resources:
        keys = [(i, resource.id), (j, resource.id)]
        if resource.stage == stage and any(key in model.prepares for key in keys):
            yield [model.prepares[k] if k in model.prepares else model.zero for k in keys]  # noqa: SIM401


def _least_time(frame: Frame, order: Order, stage: int) -> int:
    return min((time for _, time in frame.resources_for(order, stage)), default=1)


def _least_setups(frame: Frame, stage: int) -> dict[tuple[str | None, str | None], int]:
    """The least time from one class to another, which may be through batches of other classes."""
    state = frame.state
    orders = frame.stages[stage]
    wanted = list(dict.fromkeys(order.class_ for order in orders))
    classes = list(dict.fromkeys([*wanted, *(unit.last_class for unit in state.resources)]))
    least = setup_matrix(state, classes, wanted)
    for order in orders:
        via = classes.index(order.class_)
        least = np.minimum(least, least[:, [via]] + _least_time(frame, order, stage) + least[via])
    return {(a, b): int(least[i, j]) for i, a in enumerate(classes) for j, b in enumerate(wanted)}


def one_resource(model: Model, frame: Frame) -> Rows:
    """Each task of a served order has one resource that may do it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        chosen = sum(model.prepares[name, resource.id] for resource, _ in options)
        yield chosen + left_out(model, name) == 1


def batch_order(model: Model, frame: Frame) -> Rows:
    """One task precedes another if, and only if, both lead batches on the same resource."""
    for stage, orders in frame.stages.items():
        for i, j in combinations((order.id for order in orders), 2):
            ordered = model.precedes[i, j, stage] + model.precedes[j, i, stage]
            led = model.is_led[i, stage], model.is_led[j, stage]
            yield from (ordered + is_led <= 1 for is_led in led)
            for one, other in _choices(model, frame, i, j, stage):
                yield ordered >= one + other - 1 - sum(led)
                yield from equal_if(ordered, one, other)


def durations(model: Model, frame: Frame) -> Rows:
    """A task takes its resource's time for it; longer only if another task leads it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        own = sum(time * model.prepares[name, resource.id] for resource, time in options)
        longest = max((t for unit, _ in options for _, t in frame.orders_for(unit)), default=0)
        lasts = model.end[name, stage] - model.start[name, stage]
        yield lasts >= own
        unused = frame.ends[name, stage].first - frame.starts[name, stage].first
        yield lasts <= own + longest * model.is_led[name, stage] + unused * left_out(model, name)


def setups(model: Model, frame: Frame) -> Rows:
    """A batch starts after all before it on its resource, and after the setup from the last one.

    A setup that other batches can cut short is owed in full unless they do come between: the
    pair is then `apart`, or the task `not_first`.
    """
    state = frame.state
    least = {stage: _least_setups(frame, stage) for stage in frame.stages}

    def saving(before: str | None, order: Order, stage: int) -> int:
        return state.setup(before, order.class_) - least[stage][before, order.class_]

    model.apart = binaries((a.id, b.id, s) for a, b, s in _pairs(frame) if saving(a.class_, b, s))
    model.not_first = binaries(
        (name, stage)
        for name, stage in frame.tasks
        if any(saving(unit.last_class, frame.orders[name], stage) for unit in state.resources)
    )
    places = sums(frame.tasks, (((j, s), x) for (_, j, s), x in model.precedes.items()))
    model.batches_before = places
    for one, other, stage in _pairs(frame):
        pair = (one.id, other.id, stage)
        before = (one.id, stage)
        after = (other.id, stage)
        setup = state.setup(one.class_, other.class_)
        excess = max(0, frame.ends[before].last + setup - frame.starts[after].first)
        if pair in model.apart:
            apart = model.apart[pair]
            count = len(frame.stages[stage])
            yield places[after] - places[before] >= 2 - (count + 1) * (1 - apart)
            setup -= saving(one.class_, other, stage) * apart
        yield model.start[after] >= model.end[before] + setup - excess * (1 - model.precedes[pair])
    for task in frame.tasks:
        order = frame.orders[task[0]]
        stage = task[1]
        earliest = frame.starts[task].first
        not_first = 0
        if task in model.not_first:
            not_first = model.not_first[task]
            yield not_first <= places[task] + model.is_led[task]
        for unit, _ in frame.resources_for(order, stage):
            wait = unit.free_at + state.setup(unit.last_class, order.class_) - earliest
            if wait > 0:
                saved = saving(unit.last_class, order, stage) * not_first
                yield (
                    model.start[task] >= earliest + wait * model.prepares[order.id, unit.id] - saved
                )


def workload(model: Model, frame: Frame) -> Rows:
    """A batch waits for the work before it. `setups` implies this, but its relaxation does not."""
    for name, stage in frame.tasks:
        orders = frame.stages[stage]
        opens = min(frame.starts[order.id, stage].first for order in orders)
        free = sum(
            max(opens, unit.free_at) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.orders[name], stage)
        )
        yield model.start[name, stage] >= free + sum(
            _least_time(frame, order, stage) * model.precedes[order.id, name, stage]
            for order in orders
            if order.id != name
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
            min(unit.batch_size - 1, len(frame.orders)) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.orders[name], stage)
        )


def shift_ends(model: Model, frame: Frame) -> Rows:
    """A task ends by the end of its resource's shift."""
    for name, stage in frame.tasks:
        last = frame.ends[name, stage].last
        cuts = [
            (last - max(unit.until, -1)) * model.prepares[name, unit.id]
            for unit, _ in frame.resources_for(frame.orders[name], stage)
            if unit.until is not None and unit.until < last
        ]
        if cuts:
            yield model.end[name, stage] <= last - sum(cuts)
