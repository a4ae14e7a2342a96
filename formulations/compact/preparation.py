"""The compact MILP's tasks. A resource's batches form a chain, each led by its longest task."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

from dofp_opt.formulations.compact.chains import Link, arrivals, by_pair, equal_if, pass_times_on
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, Rows, add_families, binaries, sums, within
from dofp_opt.model import Order


def add(model: Model, frame: Frame) -> None:
    options = [
        (order.id, resource.id)
        for resource in frame.state.resources
        for order, _ in frame.orders_for(resource)
    ]
    model.start = within(frame.starts, whole=True)
    model.end = within(frame.ends, whole=True)
    model.prepares = binaries(options)
    model.first_batch = binaries(options)
    model.next_batch = binaries(
        (one.id, other.id, stage)
        for one, other, stage in _pairs(frame)
        if frame.ends[one.id, stage].first + frame.state.setup(one.class_, other.class_)
        <= frame.starts[other.id, stage].last
    )
    model.leads = binaries(
        (one.id, other.id, stage)
        for one, other, stage in _pairs(frame)
        if _may_lead(frame, one, other, stage)
    )
    model.is_led = sums(frame.tasks, (((j, s), x) for (_, j, s), x in model.leads.items()))
    families = [one_resource, batch_sequence, same_resource, durations, setups, batches]
    add_families(model, frame, families)


def _pairs(frame: Frame) -> Iterator[tuple[Order, Order, int]]:
    for stage, orders in frame.stages.items():
        for one, other in permutations(orders, 2):
            yield one, other, stage


def _may_lead(frame: Frame, one: Order, other: Order, stage: int) -> bool:
    return one.class_ == other.class_ and any(
        resource.batch_size > 1
        and (shorter := other.time_on(resource))
        and (time, one.id) > (shorter, other.id)
        for resource, time in frame.resources_for(one, stage)
    )


def _leaving(links: Any, frame: Frame, name: str, stage: int) -> list[Any]:
    keys = ((name, other.id, stage) for other in frame.stages[stage])
    return [links[key] for key in keys if key in links]


def one_resource(model: Model, frame: Frame) -> Rows:
    """Each task has one resource that may do it, and each resource at most one first batch."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        yield sum(model.prepares[name, resource.id] for resource, _ in options) == 1
    for resource in frame.state.resources:
        keys = [(order.id, resource.id) for order, _ in frame.orders_for(resource)]
        yield sum(model.first_batch[key] for key in keys) <= 1
        for key in keys:
            yield model.first_batch[key] <= model.prepares[key]


def batch_sequence(model: Model, frame: Frame) -> Rows:
    """A task is first, follows another or is led by one. Only a leader has a successor."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        is_first = sum(model.first_batch[name, resource.id] for resource, _ in options)
        keys = ((other.id, name, stage) for other in frame.stages[stage])
        follows = sum(model.next_batch[key] for key in keys if key in model.next_batch)
        is_led = model.is_led[name, stage] + model.zero
        yield is_first + follows + is_led == 1
        yield sum(_leaving(model.next_batch, frame, name, stage)) + is_led <= 1


def same_resource(model: Model, frame: Frame) -> Rows:
    """Linked tasks have the same resource."""
    links = [*model.next_batch.items(), *model.leads.items()]
    for ((i, stage), (j, _)), used in by_pair(
        ((i, s), (j, s), x) for (i, j, s), x in links
    ).items():
        for resource in frame.state.resources:
            keys = [(i, resource.id), (j, resource.id)]
            if resource.stage == stage and any(key in model.prepares for key in keys):
                one, other = (
                    model.prepares[k] if k in model.prepares else model.zero for k in keys
                )
                yield from equal_if(used, one, other)


def durations(model: Model, frame: Frame) -> Rows:
    """A task takes its resource's time for it; longer only if another task leads it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        own = sum(time * model.prepares[name, resource.id] for resource, time in options)
        longest = max((t for unit, _ in options for _, t in frame.orders_for(unit)), default=0)
        lasts = model.end[name, stage] - model.start[name, stage]
        yield lasts >= own
        yield lasts <= own + longest * model.is_led[name, stage]


def setups(model: Model, frame: Frame) -> Rows:
    """A batch starts after the one before it, or its resource's last, and the setup between."""
    state, orders = frame.state, frame.orders
    model.frees_for = within(
        {(i, j, s): (0, frame.ends[i, s].last) for i, j, s in model.next_batch}
    )
    links = [
        Link(
            before=(i, stage),
            after=(j, stage),
            used=used,
            passed=model.frees_for[i, j, stage],
            lag=state.setup(orders[i].class_, orders[j].class_),
            latest=frame.starts[j, stage].last,
        )
        for (i, j, stage), used in model.next_batch.items()
    ]
    yield from pass_times_on(model.end, links)
    after_batch = arrivals(links)
    for name, stage in frame.tasks:
        order, earliest = orders[name], frame.starts[name, stage].first
        as_first = sum(
            max(earliest, unit.free_at + state.setup(unit.last_class, order.class_))
            * model.first_batch[name, unit.id]
            for unit, _ in frame.resources_for(order, stage)
        )
        as_led = earliest * model.is_led[name, stage]
        yield model.start[name, stage] >= after_batch[name, stage] + as_first + as_led


def batches(model: Model, frame: Frame) -> Rows:
    """A leader's tasks start and end with it, lead no others, and fit in its resource."""
    for (leader, member, stage), used in model.leads.items():
        yield used + model.is_led[leader, stage] <= 1
        for times in (model.start, model.end):
            yield from equal_if(used, times[leader, stage], times[member, stage])
    for name, stage in frame.tasks:
        if members := _leaving(model.leads, frame, name, stage):
            yield sum(members) <= sum(
                min(resource.batch_size - 1, len(members)) * model.prepares[name, resource.id]
                for resource, _ in frame.resources_for(frame.orders[name], stage)
            )
