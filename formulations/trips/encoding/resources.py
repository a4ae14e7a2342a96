"""Preparation as one stage of parallel machines, with setups between families of parts.

A state with several stages is relaxed: the busiest is kept, and no order queues at the others. The
earlier ones delay its release. The shortest way through the later ones delays the machines' clock.
Where its machines have different tables of setups, each setup is the shortest of those.

A part is an order, or one of its items. Only `owner` here, and `ready`, know of orders.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.encoding.stages import Stages, largest_batch, shift_ends
from dofp_opt.model import Order, Resource, State
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import all_parts, parts_of
from dofp_opt.model.setups import setup_matrix, setup_tables


class Machines(NamedTuple):
    """Times are in ticks. A family is a class of parts, as far as setups tell classes apart."""

    owner: Ints  # (parts,): its order
    release: Ints  # (parts,): its task starts no sooner
    work: Ints  # (parts, machines): NEVER where the machine may not do it
    least: Ints  # (parts,): the least of those; 0 if it has no task
    family: Ints  # (parts,)
    class_: Ints  # (parts,): equal for those that may share a batch; without batches, the family
    fits_instead: NDArray[np.bool_]  # (parts, parts): the first is nowhere longer, nor larger
    size: Ints  # (parts,): 0 if no machine's room is limited
    room: Ints  # (machines,)
    batch_size: Ints  # (machines,)
    largest_batch: int
    free: Ints  # (machines,)
    until: Ints  # (machines,): its tasks end by then
    last_family: Ints  # (machines,)
    twin: Ints  # (machines,): equal for machines with the same work times, batches and shift
    setup: Ints  # (family before, family after); a family that only machines have has no column
    shortcut: Ints  # likewise: the least setup time by way of any other families
    least_setup: Ints  # (families,): into each, from any other
    family_bit: Ints  # (parts,): for the commonest families, and else 0
    lead: Ints  # (machines, sets of family bits): a bound on its finish, less its work
    opening: int  # no task starts sooner
    has_setups: bool
    has_shifts: bool  # whether some machine has an `until`
    has_detours: bool  # whether a task in between can shorten a setup
    are_alike: bool  # whether all machines are twins
    ordered: bool  # whether each machine may take a family's tasks by deadline, releases apart


@dataclass(frozen=True)
class KeptStage:
    """The machines, and what it takes to read their schedule as one of the state."""

    machines: Machines
    ready: Ints  # (orders,): when each would be prepared if it went first
    overhead: Ints  # (parts,): the part of its work that is really setup
    resource_ids: list[str]  # by machine

    @property
    def all_done(self) -> int:
        """When any schedule without needless idling has ended."""
        machines = self.machines
        longest = np.where(machines.work < NEVER, machines.work, 0).max(axis=1, initial=0)
        begin = max(machines.release.max(), machines.free.max(initial=0))
        return int(begin + (longest + machines.setup.max())[machines.least > 0].sum())


def kept_stage_of(state: State, stages: Stages, tick: int) -> KeptStage:
    parts = all_parts(state.orders)
    owner = np.repeat(np.arange(len(state.orders)), [len(parts_of(o)) for o in state.orders])
    stage = _busiest(stages)
    units, work = _machines(state, parts, stage, tick)
    has_task = np.array([stage in part.open_stages for part in parts])
    tail = int(stages.tail[stage, has_task].min()) if has_task.any() else 0
    release = _releases(state, parts, stage, tick) + tail
    free = np.array([(unit.free_at - state.time) // tick + tail for unit in units], np.int64)
    until = np.minimum(shift_ends(state, units, tick) + tail, NEVER)

    family, last_family, setup, overhead = _families(state, parts, stage, units, tick)
    work = np.minimum(work + overhead[:, None], NEVER)
    release = release - overhead
    opening = int(release[has_task].min()) if has_task.any() else 0
    shortcut = _shortcuts(setup, family[has_task])
    batch_size = np.array([largest_batch(unit, parts) for unit in units], np.int64)
    largest = int(batch_size.max(initial=1))
    room = np.array([NEVER if unit.room is None else unit.room for unit in units], np.int64)
    size = np.array([part.size for part in parts]) * (room < NEVER).any()
    twin = numbered(zip(batch_size, room, until, map(tuple, work.T), strict=True))
    # Only the dispatch search compares tasks.
    few = np.column_stack([work, size])[: thresholds.MOST_DISPATCHED + 1]
    tracked = [
        name for name, _ in Counter(family[has_task]).most_common(thresholds.TRACKED_FAMILIES)
    ]
    bits = {name: 1 << place for place, name in enumerate(tracked)}
    first_start = np.maximum(free[:, None] + shortcut[last_family], opening)

    machines = Machines(
        owner=owner,
        release=release,
        work=work,
        least=np.where(has_task, work.min(axis=1, initial=NEVER), 0),
        family=family,
        free=free,
        until=until,
        last_family=last_family,
        twin=twin,
        class_=numbered(part.class_ for part in parts) if largest > 1 else family,
        fits_instead=np.asarray((few[:, None] <= few).all(axis=2)),
        size=size,
        room=room,
        batch_size=batch_size,
        largest_batch=largest,
        least_setup=np.where(np.eye(*setup.shape) > 0, NEVER, shortcut).min(axis=0),
        has_detours=bool((setup != shortcut).any()),
        are_alike=not twin.any(),
        setup=setup,
        shortcut=shortcut,
        family_bit=np.array([bits.get(name, 0) for name in family]) * has_task,
        lead=_leads(np.maximum(free, opening), first_start, shortcut, tracked),
        opening=opening,
        has_setups=bool(setup.any()),
        has_shifts=bool((until < NEVER).any()),
        ordered=bool(largest == 1 and (setup == shortcut).all() and not setup.diagonal().any()),
    )
    ready = np.zeros(len(state.orders), np.int64)
    np.maximum.at(ready, owner, _releases(state, parts, len(stages.work), tick))
    return KeptStage(machines, ready, overhead, [unit.id for unit in units])


def _busiest(stages: Stages) -> int:
    """The stage with the most work for each place on its resources; of equals, the last."""
    places = np.bincount(stages.stage, stages.places, len(stages.work))[: len(stages.work)]
    loads = stages.work.sum(axis=1) / np.maximum(places, 1)
    return max(range(len(loads)), key=lambda stage: (loads[stage], stage), default=-1)


def numbered(values: Iterable[Hashable]) -> Ints:
    """Equal values get equal numbers, from 0 up."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)


def _machines(
    state: State, parts: list[Order], stage: int, tick: int
) -> tuple[list[Resource], Ints]:
    """A stage's resources, and `Machines.work` without setups.

    Of those that differ in free time alone, no more are kept than there are parts.
    """
    counts: Counter[Hashable] = Counter()
    units = []
    for unit in sorted(state.resources, key=lambda unit: unit.free_at):
        if unit.stage == stage:
            speeds = (part.time_on(unit) for part in parts)
            kind = (unit.last_class, unit.setups, unit.batch_size, unit.room, unit.until, *speeds)
            counts[kind] += 1
            if counts[kind] <= len(parts):
                units.append(unit)
    times = [
        [part.time_on(unit) if stage in part.open_stages else None for unit in units]
        for part in parts
    ]
    work = [[time // tick if time else NEVER for time in row] for row in times]
    return units, np.array(work, np.int64)


def _releases(state: State, parts: list[Order], before: int, tick: int) -> Ints:
    """When each part would be through the stages before this one, if it never queued."""
    times = np.array([max(part.ready_at - state.time, 0) // tick for part in parts])
    for stage in range(before):
        units, work = _machines(state, parts, stage, tick)
        family, last_family, setup, overhead = _families(state, parts, stage, units, tick)
        has_task = np.array([stage in part.open_stages for part in parts])
        free = np.array([(unit.free_at - state.time) // tick for unit in units], np.int64)
        set_up = free + _shortcuts(setup, family[has_task])[last_family][:, family].T
        ends = np.maximum(set_up + overhead[:, None], times[:, None]) + work
        ends[ends > shift_ends(state, units, tick)] = NEVER
        times = np.where(has_task, ends.min(axis=1, initial=NEVER), times)
    return times


def _shortcuts(setup: Ints, families: Ints) -> Ints:
    """The least setup times by way of any of these families."""
    shortcut = setup.copy()
    for via in np.unique(families):
        rows = np.flatnonzero(shortcut.any(axis=1))
        shortcut[rows] = np.minimum(shortcut[rows], shortcut[rows, via, None] + shortcut[via])
    return shortcut


def _families(
    state: State, parts: list[Order], stage: int, units: list[Resource], tick: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each part's family, each machine's last one, the setups, and each part's overhead.

    That is the setup which a task needs whatever came before it. It is moved into the work, where
    every bound sees it. Without other setups there is one family.
    """
    wanted = list(dict.fromkeys(part.class_ for part in parts if stage in part.open_stages))
    names = list(dict.fromkeys([*wanted, *(unit.last_class for unit in units)]))
    tables = [setup_matrix(table, names, wanted) for table in setup_tables(state, units)]
    setup = np.minimum.reduce(tables) // tick
    least = {name: setup[:, place].min() for place, name in enumerate(wanted)}
    overhead = [least[part.class_] if stage in part.open_stages else 0 for part in parts]
    setup -= np.array(list(least.values()), np.int64)
    if not setup.any():
        names = []
        wanted = []
        setup = np.zeros((1, 1), np.int64)
    number = {name: place for place, name in enumerate(names)}
    column = {name: number[name] for name in wanted}
    family = np.array([column.get(part.class_, 0) for part in parts])
    last_family = np.array([number.get(unit.last_class, 0) for unit in units], np.int64)
    return family, last_family, setup, np.array(overhead, np.int64)


def _leads(begin: Ints, first_start: Ints, shortcut: Ints, tracked: list[int]) -> Ints:
    """The quickest way for each machine through each set of families, as if work took no time."""
    ending_in = np.full((1 << len(tracked), len(tracked), len(begin)), NEVER)
    for chosen in range(1, len(ending_in)):
        for place, name in enumerate(tracked):
            if chosen == 1 << place:
                ending_in[chosen, place] = first_start[:, name]
            elif chosen >> place & 1:
                before = ending_in[chosen ^ 1 << place] + shortcut[tracked, name][:, None]
                ending_in[chosen, place] = before.min(axis=0)
    lead = ending_in.min(axis=1, initial=NEVER)
    lead[0] = begin
    return np.ascontiguousarray(lead.T)
