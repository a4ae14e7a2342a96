"""The preparation half of the paper's MILP.

`z[order, resource, time]` is 1 if the order's task starts there and then. `held[order, stage]` is
the time for which a task waits for a longer one in its batch.

A number in brackets is that of the equation in the paper.
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, Rows, add_families, binaries, sums, within
from dofp_opt.model import Order, Resource


def add(model: Model, frame: Frame) -> None:
    options = [
        (order.id, resource, time)
        for resource in frame.state.resources
        for order, time in frame.parts_for(resource)
    ]
    choices = [
        ((name, resource.id, t), (name, resource.stage), time)
        for name, resource, time in options
        for t in frame.starts[name, resource.stage].times
    ]
    model.z = z = binaries(key for key, _, _ in choices)
    model.prepares = sums(
        ((name, resource.id) for name, resource, _ in options), ((key[:2], z[key]) for key in z)
    )
    model.start = sums(frame.tasks, ((task, key[2] * z[key]) for key, task, _ in choices))
    model.held = within({task: (0, _longest_batch(frame, *task)) for task in frame.tasks})
    model.end = sums(
        frame.tasks,
        [(task, (key[2] + time) * z[key]) for key, task, time in choices]
        + [(task, model.held[task]) for task in frame.tasks],
    )
    families = [assigned_once, resource_capacity, resource_availability, started_work, batches]
    add_families(model, frame, families)


def _longest_batch(frame: Frame, name: str, stage: int) -> int:
    batching = [u for u, _ in frame.resources_for(frame.orders[name], stage) if u.batch_size > 1]
    return max((time for unit in batching for _, time in frame.parts_for(unit)), default=0)


def _moments(
    model: Model, frame: Frame, resource: Resource
) -> Iterator[tuple[int, list[tuple[Order, int, Any]]]]:
    """Each time at which the resource may start a task, with (order, duration, z) for those."""
    options = frame.parts_for(resource)
    times = {t for order, _ in options for t in frame.starts[order.id, resource.stage].times}
    for t in sorted(times):
        keys = [(order, time, (order.id, resource.id, t)) for order, time in options]
        yield t, [(order, time, model.z[key]) for order, time, key in keys if key in model.z]


def assigned_once(model: Model, frame: Frame) -> Rows:
    """(11) Each task starts once, on a resource that may do it."""
    for name, stage in frame.tasks:
        options = frame.resources_for(frame.orders[name], stage)
        yield sum(model.prepares[name, resource.id] for resource, _ in options) == 1


def resource_capacity(model: Model, frame: Frame) -> Rows:
    """(12) A resource works on one order at a time, or on as many as its batch size."""
    for resource in frame.state.resources:
        running: list[tuple[int, Any]] = []
        for t, starting in _moments(model, frame, resource):
            running = [(end, z) for end, z in running if end > t]
            running += [(t + time, z) for _, time, z in starting]
            yield sum(z for _, z in running) <= resource.batch_size


def resource_availability(model: Model, frame: Frame) -> Rows:
    """(13) A task starts after the end of the batch just before it, and the setup between them.

    `busy_until` and `set_for` carry that batch's end and class forward in time. Without setups
    and batches, `resource_capacity` has said it all.
    """
    state = frame.state
    moments = [
        (resource, list(_moments(model, frame, resource)))
        for resource in state.resources
        if state.setups or resource.batch_size > 1
    ]
    ends = {}
    for resource, own in moments:
        longest = max((time for _, time in frame.parts_for(resource)), default=0)
        for t, _ in own:
            ends[resource.id, t] = resource.free_at, max(resource.free_at, t + longest)
    model.busy_until = within(ends)
    wanted = dict.fromkeys(order.class_ for order in state.orders)
    classes = {
        unit.id: [class_ for class_ in wanted | {unit.last_class: None} if class_ in state.setups]
        for unit, _ in moments
    }
    model.set_for = within({(name, t, c): (0, 1) for name, t in ends for c in classes[name]})
    for resource, own in moments:
        free_at = end = latest_end = resource.free_at
        was = {class_: int(class_ == resource.last_class) for class_ in classes[resource.id]}
        for t, starting in own:
            now_end = model.busy_until[resource.id, t]
            now = {class_: model.set_for[resource.id, t, class_] for class_ in was}
            yield now_end >= end
            for class_ in was:
                others = sum(z for order, _, z in starting if order.class_ != class_)
                yield now[class_] >= was[class_] - others
            for order, time, z in starting:
                setups = {class_: state.setup(class_, order.class_) for class_ in was}
                excess = max(0, latest_end + max(setups.values(), default=0) - t)
                setup = sum(setups[class_] * was[class_] for class_ in was)
                yield end + setup <= t + excess * (1 - z)
                yield now_end >= free_at + max(0, t + time - free_at) * z
                if order.class_ in now:
                    yield now[order.class_] >= z
            end = now_end
            latest_end = now_end.ub
            was = now


def started_work(model: Model, frame: Frame) -> Rows:
    """(14) A resource starts nothing before the work that it has begun is done."""
    for resource in frame.state.resources:
        for t, starting in _moments(model, frame, resource):
            if t < resource.free_at:
                yield sum(z for _, _, z in starting) == 0


def batches(model: Model, frame: Frame) -> Rows:
    """Tasks that start together have one class, and each is `held` until the longest ends.

    `lasts[resource, time, duration]` is 1 if the batch that starts then takes that long.
    """
    batching = [resource for resource in frame.state.resources if resource.batch_size > 1]
    moments = [(unit, *moment) for unit in batching for moment in _moments(model, frame, unit)]
    model.lasts = binaries(
        dict.fromkeys(
            (unit.id, t, time) for unit, t, starting in moments for _, time, _ in starting
        )
    )
    for unit, t, starting in moments:
        for (one, _, z), (other, _, other_z) in combinations(starting, 2):
            if one.class_ != other.class_:
                yield z + other_z <= 1
        lasts = {time: model.lasts[unit.id, t, time] for _, time, _ in starting}
        yield sum(lasts.values()) <= 1
        for length, chosen in lasts.items():
            yield chosen <= sum(z for _, time, z in starting if time == length)
        for order, time, z in starting:
            held = model.held[order.id, unit.stage]
            beyond = sum((length - time) * x for length, x in lasts.items() if length > time)
            yield z <= sum(chosen for length, chosen in lasts.items() if length >= time)
            yield held >= beyond - held.ub * (1 - z)
            yield held <= beyond + held.ub * (1 - z)
    for (name, stage), held in model.held.items():
        if held.ub:
            options = frame.resources_for(frame.orders[name], stage)
            batched = sum(model.prepares[name, u.id] for u, _ in options if u.batch_size > 1)
            yield held <= held.ub * batched
