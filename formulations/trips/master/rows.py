"""The rows of the master problem beside those that serve each order once.

Each says that the chosen trips use at most `room` of something.
docs/exact.md says why each kind holds for every lawful plan.
"""

from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import entry, inlined, record
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, as_int
from dofp_opt.formulations.trips.encoding.workload import TimeSlots

VEHICLES = 0  # trips of one vehicle type that are under way at a moment
BUDGET = 1  # emissions of one vehicle
CLAIM = 2  # whole tasks that must be done by a moment
ENERGY = 3  # work of one stage that must lie in an interval
SUBSET = 4  # trips that serve two of three orders: a subset-row cut
INSIDE = 5  # legs between orders of a set
ENTRIES = 6  # legs into a set
REPEAT = 7  # orders that follow the same stop as in one given plan, less those it leaves out

# The marks of a subset-row cut.
REMEMBERED = 1
MEMBER = 2
LEFT_OUT = -1  # in a REPEAT row, in place of a predecessor

ROW = record(
    kind=int,
    index=int,  # the vehicle type or the stage
    begin=int,  # of an interval
    moment=int,  # or the end of an interval
    room=float,  # infinite for a branching row of another node
    idle=int,  # nodes and rounds of cuts since it last had a dual
    local=bool,  # it comes from branching, and holds in some nodes only
)
TRIP = record(
    vehicle_type=int,
    departs=int,
    returns=int,
    cost=float,
    reduced=float,  # at the duals that it was last priced with
    work=int,  # as claim rows count it
    emitted=float,
)
# Orders in the order of their visits, filled up with -1. Shape: (trips, most stops + 1).
Routes = NDArray[np.int16]


class MasterRows(NamedTuple):
    table: Records  # (rows,) of ROW
    marks: NDArray[np.int16]  # (rows, orders + 1): the set, the cut, or each order's predecessor


class TripTable(NamedTuple):
    table: Records  # (trips,) of TRIP
    routes: Routes


Table = TypeVar("Table", MasterRows, TripTable)


def new_rows(kind: int, room: Floats | Ints, size: int, **fields: Ints | int) -> MasterRows:
    """As many rows as `room` has entries, with no marks, for a state of `size` orders."""
    table = np.zeros(len(room), ROW)
    table["kind"] = kind
    table["room"] = room
    for name, values in fields.items():
        table[name] = values
    return MasterRows(table, np.zeros((len(room), size + 1), np.int16))


def chosen(records: Table, which: NDArray[np.bool_] | Ints) -> Table:
    return type(records)(records[0][which], records[1][which])


def joined(*parts: Table) -> Table:
    tables, others = zip(*((part[0], part[1]) for part in parts), strict=True)
    return type(parts[0])(np.concatenate(tables), np.concatenate(others))


def usage(rows: MasterRows, trips: TripTable, slots: TimeSlots) -> Floats:
    """What each trip uses of each row. Shape: (trips, rows)."""
    matrix = np.empty((len(trips.table), len(rows.table)))
    _fill_usage(matrix, rows.table, rows.marks, trips.table, trips.routes, slots)
    return matrix


@entry
def _fill_usage(
    matrix: Floats, rows: Records, marks: Routes, trips: Records, routes: Routes, slots: TimeSlots
) -> None:
    for number in range(len(trips)):
        trip = trips[number]
        route = routes[number]
        for index in range(len(rows)):
            row = rows[index]
            if row.kind == VEHICLES:
                is_away = trip.departs <= row.moment < trip.returns
                used = 1.0 if is_away and trip.vehicle_type == row.index else 0.0
            elif row.kind == BUDGET:
                used = trip.emitted if trip.vehicle_type == row.index else 0.0
            elif row.kind == CLAIM:
                used = claim(slots, row.moment, trip.departs, trip.work)
            elif row.kind == ENERGY:
                used = _energy_of_route(slots, row, trip.departs, route)
            elif row.kind == SUBSET:
                used = _pairs_of_members(marks[index], route)
            else:
                used = _counted_legs(row.kind, marks[index], route)
            matrix[number, index] = used


@inlined
def slot_of(slots: TimeSlots, time: int) -> int:
    return (time - slots.opening) // slots.step


@inlined
def claim(slots: TimeSlots, moment: int, departs: int, work: int) -> int:
    """The trip's work, less what the machines can do between the moment and its departure."""
    last = len(slots.room) - 1
    before = min(max(slot_of(slots, moment), 0), last)
    after = min(max(slot_of(slots, departs), 0), last)
    if after - before > slots.reach:
        return 0
    return max(work - max(slots.room[after] - slots.room[before], 0), 0)


@inlined
def energy(slots: TimeSlots, row: np.record, departs: int, order: int) -> int:
    """The part of an order's task that lies in the row's interval, wherever the task is put."""
    slot = slot_of(slots, departs)
    if slot - slot_of(slots, row.moment) > slots.reach:
        return 0
    work = slots.work[row.index, order]
    due = slots.opening + (slot + 1) * slots.step - 1
    if_first = slots.head[row.index, order] + work - row.begin
    if_last = row.moment - (due - slots.tail[row.index, order] - work)
    return max(min(work, row.moment - row.begin, if_first, if_last), 0)


@inlined
def _energy_of_route(slots: TimeSlots, row: np.record, departs: int, route: Routes) -> int:
    total = place = 0
    while route[place] >= 0:
        total += energy(slots, row, departs, route[place])
        place += 1
    return total


@inlined
def _pairs_of_members(marks: Routes, route: Routes) -> int:
    """Every second visit to a member counts. A stop outside the cut's memory forgets the first."""
    pairs = waiting = place = 0
    while route[place] >= 0:
        mark = marks[route[place]]
        if mark == MEMBER:
            pairs = pairs + waiting
            waiting = 1 - waiting
        elif mark != REMEMBERED:
            waiting = 0
        place += 1
    return pairs


@inlined
def _counted_legs(kind: int, marks: Routes, route: Routes) -> int:
    count = 0
    place = 0
    before = len(marks) - 1
    while route[place] >= 0:
        order = as_int(route[place])
        if kind == REPEAT:
            if marks[order] == LEFT_OUT:
                count -= 1
            elif marks[order] == before:
                count += 1
        elif marks[order] != 0 and (marks[before] != 0) == (kind == INSIDE):
            count += 1
        before = order
        place += 1
    return count
