"""Every stage of preparation as bare intervals of work, for the master problem's energy rows.

Setups are left out, each task takes its shortest time, and a resource that takes batches counts
as one machine for each place in a batch. So every lawful plan fits these intervals.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.model import Order, Resource, State
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import all_parts

_NO_RESOURCE = NEVER // 64  # a time that stands for never, and of which many can be added up


class Stages(NamedTuple):
    """Times are in ticks. The columns are parts or, after `by_order`, orders.

    One with no task at a stage has no `work` there.
    """

    work: Ints  # (stages, orders)
    head: Ints  # (stages, orders): the task starts no sooner
    tail: Ints  # (stages, orders): the work of later stages, between its end and the departure
    free: Ints  # (resources,): when each can start
    until: Ints  # (resources,): and by when it must end
    stage: Ints  # (resources,)
    places: Ints  # (resources,): how many tasks it can do at once


def stages_of(state: State, tick: int) -> Stages:
    parts = all_parts(state.orders)
    count = max((len(part.processing) for part in parts if part.open_stages), default=0)
    work, head = np.zeros((2, count, len(parts)), np.int64)
    for index, part in enumerate(parts):
        ready = max(part.ready_at, state.time)
        for stage in part.open_stages:
            options = [
                (max(ready, resource.free_at), time)
                for resource in state.resources
                if resource.stage == stage and (time := part.time_on(resource))
            ] or [(state.time + _NO_RESOURCE, 0)]
            head[stage, index] = (min(start for start, _ in options) - state.time) // tick
            work[stage, index] = min(time for _, time in options) // tick
            ready = min(start + time for start, time in options)
    resources = state.resources
    return Stages(
        work=work,
        head=head,
        tail=work[::-1].cumsum(axis=0)[::-1] - work,
        free=np.array([max(unit.free_at - state.time, 0) // tick for unit in resources], np.int64),
        until=shift_ends(state, resources, tick),
        stage=np.array([unit.stage for unit in resources], np.int64),
        places=np.array([largest_batch(unit, parts) for unit in resources], np.int64),
    )


def by_order(stages: Stages, owner: Ints) -> Stages:
    """At each stage, an order's longest task stands for it. `owner` has each part's order."""
    firsts = np.flatnonzero(np.diff(owner, prepend=-1))
    longest = np.zeros((len(stages.work), len(firsts)), np.int64)
    for stage, work in enumerate(stages.work):
        longest[stage] = np.lexsort((-work, owner))[firsts]
    return stages._replace(
        work=np.take_along_axis(stages.work, longest, axis=1),
        head=np.take_along_axis(stages.head, longest, axis=1),
        tail=np.take_along_axis(stages.tail, longest, axis=1),
    )


def largest_batch(resource: Resource, parts: Sequence[Order]) -> int:
    """The most of these parts that one batch can have."""
    fitting = len(parts)
    if resource.room is not None:
        sizes = sorted(part.size for part in parts)
        fitting = max(1, int((np.cumsum(sizes) <= resource.room).sum()))
    return min(resource.batch_size, fitting)


def shift_ends(state: State, resources: Sequence[Resource], tick: int) -> Ints:
    ends = [
        NEVER if unit.until is None else (unit.until - state.time) // tick for unit in resources
    ]
    return np.array(ends, np.int64)


def machine_time(stages: Stages, stage: int, begins: Ints, ends: Ints) -> Ints:
    """The time that a stage's machines have in each of these intervals."""
    own = stages.stage == stage
    starts = np.maximum(stages.free[own], begins[:, None])
    return np.maximum(np.minimum(stages.until[own], ends[:, None]) - starts, 0) @ stages.places[own]
