"""Finds the moments and intervals at which a solution uses too many vehicles or too much work."""

from collections.abc import Iterator

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.encoding.stages import machine_time
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master import rows as kinds
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.rows import (
    MasterRows,
    TripTable,
    chosen,
    joined,
    new_rows,
    usage,
)

_STRIDE = 4  # Of the broken rows that are no peak, one in so many is added.
_LONGEST_INTERVAL = 4  # in tasks, for intervals that begin at a release
_MOST_INTERVALS = 20  # that a round adds for a stage
# The intervals that are looked at: so many beginnings, each with so many lengths.
_BEGINNINGS = 200
_LENGTHS = 24
# A row is broken if it is overrun by this share of its room, and this amount.
_RELATIVE_TOLERANCE = 1e-5
_TOLERANCE = 1e-4


def broken_moments(master: Master, fineness: int) -> MasterRows:
    """The worst broken rows of each stretch of time.

    Vehicles are looked at about `fineness` times a trip. At every tick, a solution would dodge
    each new row by leaving a tick later.
    """
    instance = master.instance
    workload = master.workload
    trips, amounts = master.solution()
    families = [
        *_vehicle_rows(instance, trips, amounts, fineness),
        *_preparation_rows(instance, workload, int(trips.table["departs"].max(initial=0))),
    ]
    broken = (chosen(rows, _peaks(_excess(rows, trips, amounts, master))) for rows in families)
    return joined(new_rows(0, np.zeros(0), instance.size), *broken)


def broken_intervals(master: Master, trips: TripTable, amounts: Floats) -> MasterRows:
    """The worst broken energy rows that begin at an order's release, one for each."""
    instance = master.instance
    stages = master.instance.stages
    found = [new_rows(0, np.zeros(0), instance.size)]
    for stage, (work, head) in enumerate(zip(stages.work, stages.head, strict=True)):
        begins = np.unique(head[work > 0])[1:]
        begins = begins[:: len(begins) // _BEGINNINGS + 1]
        lengths = np.unique(
            np.linspace(1, _LONGEST_INTERVAL * work.max(), _LENGTHS).astype(np.int64)
        )
        first = np.repeat(begins, len(lengths))
        last = np.add.outer(begins, lengths).ravel()
        room = machine_time(stages, stage, first, last)
        rows = new_rows(kinds.ENERGY, room, instance.size, index=stage, begin=first, moment=last)
        excess = _excess(rows, trips, amounts, master).reshape(len(begins), len(lengths))
        worst = np.arange(len(begins)) * len(lengths) + excess.argmax(axis=1)
        worst = worst[np.argsort(-excess.ravel()[worst])[:_MOST_INTERVALS]]
        found.append(chosen(rows, worst[excess.ravel()[worst] > 0]))
    return joined(*found)


def budget_rows(instance: Instance) -> MasterRows:
    limited = np.flatnonzero(instance.fleet.budget < np.inf)
    return new_rows(kinds.BUDGET, instance.fleet.budget[limited], instance.size, index=limited)


def _vehicle_rows(
    instance: Instance, trips: TripTable, amounts: Floats, fineness: int
) -> Iterator[MasterRows]:
    table = trips.table
    fleet = instance.fleet
    origin = int(instance.routing.ready.min())
    last = int(table["departs"].max(initial=origin))
    usual = int(amounts @ (table["returns"] - table["departs"]) / max(amounts.sum(), 1))
    step = 1 << max((last - origin) // thresholds.MOST_MOMENTS, usual // fineness).bit_length()
    moments = np.arange(origin + step - 1, last + step, step)
    for index in np.unique(table["vehicle_type"]):
        free = fleet.free[fleet.starts[index] : fleet.starts[index + 1]]
        room = np.searchsorted(free, moments, "right")
        yield new_rows(kinds.VEHICLES, room, instance.size, index=index, moment=moments)


def _preparation_rows(instance: Instance, workload: Workload, last: int) -> Iterator[MasterRows]:
    """Up to the `last` departure, while all the work could still be waiting."""
    stages = instance.stages
    size = instance.size
    slots = np.arange(len(workload.ends))[: workload.slot(np.array([last]))[0] + 1]
    slots = slots[workload.room[slots] < workload.weights.sum()]
    yield new_rows(kinds.CLAIM, workload.room[slots], size, moment=workload.ends[slots])
    for stage, (work, head) in enumerate(zip(stages.work, stages.head, strict=True)):
        begin = int(head[work > 0].min(initial=last))
        step = workload.slots.step
        end = min(last, begin + step * thresholds.MOST_MOMENTS)
        moments = np.arange(begin + step, end + step, step)
        room = machine_time(stages, stage, np.full(len(moments), begin), moments)
        moments = moments[room < work.sum()]
        room = room[room < work.sum()]
        yield new_rows(kinds.ENERGY, room, size, index=stage, begin=begin, moment=moments)


def _excess(rows: MasterRows, trips: TripTable, amounts: Floats, master: Master) -> Floats:
    """Above 0 only where a row is broken by more than the solver's tolerance."""
    used = amounts @ usage(rows, trips, master.workload.slots)
    return used - rows.table["room"] * (master.share + _RELATIVE_TOLERANCE) - _TOLERANCE


def _peaks(excess: Floats) -> Ints:
    """Both ends of every peak, and some of the rest."""
    before = np.append(0, excess)[:-1]
    after = np.append(excess, 0)[1:]
    is_peak = (excess >= before) & (excess >= after) & ((excess > before) | (excess > after))
    return np.flatnonzero((is_peak | (np.arange(len(excess)) % _STRIDE == 0)) & (excess > 0))
