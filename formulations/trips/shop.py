"""Preparation as one stage of parallel machines, with setups between families of orders.

A state with more than that is relaxed. Of several stages the last is kept, and the others only
delay its tasks. A resource that takes batches becomes a machine for each place in a batch.
"""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips.arrays import NEVER, Ints
from dofp_opt.model import Order, Resource, State
from dofp_opt.model.setups import setup_matrix

_TRACKED_FAMILIES = 6


class Shop(NamedTuple):
    """An order without a task has `least` 0. `work` is NEVER where a machine may not do it."""

    release: Ints
    work: Ints
    least: Ints
    family: Ints
    free: Ints
    last_family: Ints
    twin: Ints  # equal for machines with the same work times
    setup: Ints  # [family before, family after]; those that only machines have are rows alone
    shortcut: Ints  # the least setup time by way of any other families
    family_bit: Ints
    lead: Ints  # [machine, family bits]: a bound on its finish, less its work
    opening: int  # no task starts sooner
    has_setups: bool
    ordered: bool  # whether each machine may take a family's tasks by deadline


@dataclass(frozen=True)
class Preparation:
    """`ready` is when each order would be prepared if it went first."""

    shop: Shop
    ready: Ints
    overhead: Ints  # the part of each task's work that is really setup
    resource_ids: list[str]

    @property
    def all_done(self) -> int:
        """When any schedule without needless idling has ended."""
        shop = self.shop
        longest = np.where(shop.work < NEVER, shop.work, 0).max(axis=1, initial=0)
        begin = max(shop.release.max(), shop.free.max(initial=0))
        return int(begin + (longest + shop.setup.max())[shop.least > 0].sum())


def preparation_of(state: State, tick: int) -> Preparation:
    orders = state.orders
    stage = max((len(order.processing) - 1 for order in orders if order.open_stages), default=-1)
    machines = _machines(state, stage)
    times = [
        [order.time_on(unit) if stage in order.open_stages else None for unit in machines]
        for order in orders
    ]
    work = np.array([[time // tick if time else NEVER for time in row] for row in times], np.int64)
    has_task = np.array([stage in order.open_stages for order in orders])
    release = np.array([_release(state, order, stage, tick) for order in orders])
    free = np.array([(unit.free_at - state.time) // tick for unit in machines], np.int64)

    family, last_family, setup, overhead = _families(state, stage, machines, tick)
    work, release = np.minimum(work + overhead[:, None], NEVER), release - overhead
    opening = int(release[has_task].min()) if has_task.any() else 0
    shortcut = setup.copy()
    for via in np.unique(family[has_task]):
        rows = np.flatnonzero(shortcut.any(axis=1))
        shortcut[rows] = np.minimum(shortcut[rows], shortcut[rows, via, None] + shortcut[via])
    if any(unit.batch_size > 1 for unit in machines):
        setup = shortcut  # a place in a batch sits out some batches
    tracked = [name for name, _ in Counter(family[has_task]).most_common(_TRACKED_FAMILIES)]
    bits = {name: 1 << place for place, name in enumerate(tracked)}
    first_start = np.maximum(free[:, None] + shortcut[last_family], opening)
    all_released = release[has_task].max(initial=0) <= max(opening, free.min(initial=NEVER))

    shop = Shop(
        release=release,
        work=work,
        least=np.where(has_task, work.min(axis=1, initial=NEVER), 0),
        family=family,
        free=free,
        last_family=last_family,
        twin=numbered(map(tuple, work.T)),
        setup=setup,
        shortcut=shortcut,
        family_bit=np.array([bits.get(name, 0) for name in family]) * has_task,
        lead=_leads(np.maximum(free, opening), first_start, shortcut, tracked),
        opening=opening,
        has_setups=bool(setup.any()),
        ordered=bool(all_released and (setup == shortcut).all() and not setup.diagonal().any()),
    )
    alone = np.maximum(first_start[:, family].T, release[:, None]) + work
    ready = np.where(has_task, alone.min(axis=1, initial=NEVER), release)
    return Preparation(shop, ready, overhead, [unit.id for unit in machines])


def numbered(values: Iterable[Hashable]) -> Ints:
    """Equal values get equal numbers, from 0 up."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int64)


def _machines(state: State, stage: int) -> list[Resource]:
    """Of those that differ in free time alone, no more are kept than there are orders."""
    counts: Counter[Hashable] = Counter()
    machines = []
    for unit in sorted(state.resources, key=lambda unit: unit.free_at):
        if unit.stage == stage:
            kind = (unit.last_class, *(order.time_on(unit) for order in state.orders))
            places = min(unit.batch_size, len(state.orders) - counts[kind])
            counts[kind] += places
            machines += [unit] * places
    return machines


def _release(state: State, order: Order, kept_stage: int, tick: int) -> int:
    """When the order's other stages would end if it never queued."""
    time = max(order.ready_at, state.time)
    for stage in range(order.stages_started, min(len(order.processing), kept_stage)):
        ends = [
            max(time, unit.free_at) + work
            for unit in state.resources
            if unit.stage == stage and (work := order.time_on(unit))
        ]
        if not ends:
            return NEVER
        time = min(ends)
    return (time - state.time) // tick


def _families(
    state: State, stage: int, machines: list[Resource], tick: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Each order's family, each machine's last one, the setups, and each order's overhead.

    That is the setup which a task needs whatever came before it. It is moved into the work, where
    every bound sees it. Without other setups there is one family.
    """
    wanted = list(dict.fromkeys(o.class_ for o in state.orders if stage in o.open_stages))
    names = list(dict.fromkeys([*wanted, *(unit.last_class for unit in machines)]))
    setup = setup_matrix(state, names, wanted) // tick
    least = {name: setup[:, place].min() for place, name in enumerate(wanted)}
    overhead = [least[order.class_] if stage in order.open_stages else 0 for order in state.orders]
    setup -= np.array(list(least.values()), np.int64)
    if not setup.any():
        names, wanted, setup = [], [], np.zeros((1, 1), np.int64)
    number = {name: place for place, name in enumerate(names)}
    column = {name: number[name] for name in wanted}
    family = np.array([column.get(order.class_, 0) for order in state.orders])
    last_family = np.array([number.get(unit.last_class, 0) for unit in machines], np.int64)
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
