"""Meets deadlines by a depth-first search that goes forward in time. See `sequencing`.

The machine that is free first takes its next batch, or retires. A batch is a set of tasks, one bit
for each place in the order of their deadlines. On most machines it has one task.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel, record, trailing_zeros
from dofp_opt.formulations.trips.arrays import (
    Ints,
    Records,
    bit_count,
    hash_table_size,
    highest_bit,
    lowest_bit,
    mix,
    without_lowest,
)
from dofp_opt.formulations.trips.dispatch.sequencing import Sequencing
from dofp_opt.formulations.trips.encoding.resources import Machines
from dofp_opt.model.limits import NEVER

_MOVE = record(
    left=int,  # a bit for each task that was still to do
    machine=int,
    was_free=int,  # that machine, before the move
    had_family=int,
    phase=int,  # of trying: first the batches that need no setup, then the rest, then retiring
    batch=int,
    key=int,  # of the position before the move
)
_DEAD_END = record(
    key=int,  # of a position, without the free time of its first machine
    free=int,  # from which on that machine is too late
)
_SAME_FAMILY, _OTHER_FAMILY, _RETIRE = range(3)
_REMEMBERED = 1 << 18  # dead ends, at most
_DEAD_ENDS_A_SET = 16  # of tasks, for which a smaller table has room
_FAMILY_BITS = 20  # in a key, below those of the machine's kind


class Chronology(NamedTuple):
    """What the search works in."""

    free: Ints  # (machines,): NEVER once it has retired
    family: Ints  # (machines,): of its last batch
    moves: Records  # (parts + machines + 1,) of _MOVE
    dead_ends: Records  # a hash table of _DEAD_END
    longest_first: Ints  # (parts,): the places in `tasks`, if there are batches
    batched: Ints  # (classes,): the places left in each one's last batch


def chronology_for(machines: Machines) -> Chronology:
    size, machine_count = machines.work.shape
    return Chronology(
        free=np.zeros(machine_count, np.int64),
        family=np.zeros(machine_count, np.int64),
        moves=np.zeros(size + machine_count + 1, _MOVE),
        dead_ends=np.zeros(hash_table_size(min(_REMEMBERED, _DEAD_ENDS_A_SET << size)), _DEAD_END),
        longest_first=np.zeros(size, np.int64),
        batched=np.zeros(size, np.int64),
    )


@kernel
def meets_by_time(
    search: Chronology, sequencing: Sequencing, machines: Machines, count: int, stop: Ints
) -> bool:
    """For the first `count` tasks. The answer means nothing once `stop` is set."""
    sequencing.calls[0] += 1
    for machine in range(len(machines.free)):
        search.free[machine] = machines.free[machine]
        search.family[machine] = machines.last_family[machine]
    if machines.largest_batch > 1:
        _sort_by_length(search, sequencing, machines, count)
    depth = 0
    left = (1 << count) - 1
    while left and not stop[0]:
        sequencing.steps[0] += 1
        if _open_move(search, sequencing, machines, search.moves[depth], left):
            depth += 1
        while depth and not _next_move(search, sequencing, machines, search.moves[depth - 1]):
            depth -= 1
        if not depth:
            return False
        left = search.moves[depth - 1].left & ~search.moves[depth - 1].batch
    return True


@inlined
def _sort_by_length(
    search: Chronology, sequencing: Sequencing, machines: Machines, count: int
) -> None:
    places = search.longest_first
    tasks = sequencing.tasks
    for place in range(count):
        at = place
        while at and machines.least[tasks[places[at - 1]]] < machines.least[tasks[place]]:
            places[at] = places[at - 1]
            at -= 1
        places[at] = place
    if count < len(places):
        places[count] = -1


@inlined
def _open_move(
    search: Chronology, sequencing: Sequencing, machines: Machines, move: np.record, left: int
) -> bool:
    """Chooses the machine that moves next. False if the position is plainly lost."""
    free = search.free
    family = search.family
    first = 0
    for machine in range(len(free)):
        if free[machine] < free[first]:
            first = machine
    key = mix(mix(sequencing.calls[0], left), machines.twin[first] << _FAMILY_BITS | family[first])
    for machine in range(len(free)):
        if machine != first:
            key += mix(machines.twin[machine] << _FAMILY_BITS | family[machine], free[machine])
    known = search.dead_ends[key & len(search.dead_ends) - 1]
    if free[first] == NEVER or (known.key == key and known.free <= free[first]):
        return False
    move.left = left
    move.key = key
    move.phase = _SAME_FAMILY
    move.batch = 0
    move.machine = first
    move.was_free = free[first]
    move.had_family = family[first]
    return _has_room(search, sequencing, machines, left)


@inlined
def _has_room(search: Chronology, sequencing: Sequencing, machines: Machines, left: int) -> bool:
    """Whether the work that is due by each deadline could fit, with one setup for each family."""
    families = work = setups = count = longest = due_by_now = 0
    shortest = NEVER
    release = NEVER
    for family in search.family:
        if family < len(machines.least_setup):  # or no task is of that family
            families |= 1 << family
    while left:
        part = sequencing.tasks[trailing_zeros(left)]
        due_by_now |= lowest_bit(left)
        left = without_lowest(left)
        if not families >> machines.family[part] & 1:
            families |= 1 << machines.family[part]
            setups += machines.least_setup[machines.family[part]]
        work = work + machines.least[part]
        count += 1
        shortest = min(shortest, machines.least[part])
        longest = max(longest, machines.least[part])
        due = sequencing.due[part]
        release = min(release, machines.release[part])
        if left and sequencing.due[sequencing.tasks[trailing_zeros(left)]] == due:
            continue
        if machines.largest_batch > 1:
            work, count = _least_batches(search, sequencing, machines, due_by_now)
        room = room_with_setups = places = widest = 0
        for machine in range(len(search.free)):
            free = search.free[machine]
            until = min(due, machines.until[machine])
            gap = until - max(free, release)
            if gap >= shortest:
                room = room + gap
                room_with_setups = room_with_setups + until - free
                places = places + gap // shortest
                widest = max(widest, gap)
        if room < work or room_with_setups < work + setups or places < count or widest < longest:
            return False
    return True


@inlined
def _least_batches(
    search: Chronology, sequencing: Sequencing, machines: Machines, tasks: int
) -> tuple[int, int]:
    """Their time and number. The best batching fills each with the longest tasks left."""
    batched = search.batched
    work = 0
    count = 0
    for class_ in range(len(batched)):
        batched[class_] = 0
    for place in search.longest_first:
        if place < 0:
            break
        if tasks >> place & 1:
            part = sequencing.tasks[place]
            if not batched[machines.class_[part]]:
                batched[machines.class_[part]] = machines.largest_batch
                work = work + machines.least[part]
                count += 1
            batched[machines.class_[part]] -= 1
    return work, count


@inlined
def _next_move(
    search: Chronology, sequencing: Sequencing, machines: Machines, move: np.record
) -> bool:
    """Makes the next move that is worth trying, in place of the last. Or else undoes that."""
    machine = move.machine
    while move.phase < _RETIRE:
        move.batch = _next_batch(sequencing, machines, move)
        if not move.batch:
            move.phase = move.phase + 1 if machines.has_setups else _RETIRE
        elif _start_batch(search, sequencing, machines, move):
            return True
    if move.phase == _RETIRE and (machines.has_setups or not machines.are_alike):
        move.phase = move.phase + 1
        search.free[machine] = NEVER
        search.family[machine] = move.had_family
        return True
    search.free[machine] = move.was_free
    search.family[machine] = move.had_family
    dead_end = search.dead_ends[move.key & len(search.dead_ends) - 1]
    dead_end.key = move.key
    dead_end.free = move.was_free
    return False


@inlined
def _next_batch(sequencing: Sequencing, machines: Machines, move: np.record) -> int:
    """The next batch in lexical order that has one class and suits the phase; or 0."""
    batch = move.batch
    last = highest_bit(batch)
    if bit_count(batch) == machines.batch_size[move.machine]:
        batch ^= last
    while True:
        later = move.left & -(2 * last) if last else move.left
        while later:
            part = sequencing.tasks[trailing_zeros(later)]
            if batch:
                first = sequencing.tasks[trailing_zeros(batch)]
                suits = machines.class_[part] == machines.class_[first]
            else:
                needs_setup = machines.family[part] != move.had_family
                suits = needs_setup == (move.phase == _OTHER_FAMILY)
            if suits and machines.work[part, move.machine] < NEVER:
                return batch | lowest_bit(later)
            later = without_lowest(later)
        if not batch:
            return 0
        last = highest_bit(batch)
        batch ^= last


@inlined
def _start_batch(
    search: Chronology, sequencing: Sequencing, machines: Machines, move: np.record
) -> bool:
    """Puts the move's batch on its machine. False if it is late, or another batch is as good."""
    first = sequencing.tasks[trailing_zeros(move.batch)]
    machine = move.machine
    start = move.was_free + machines.setup[move.had_family, machines.family[first]]
    length = 0
    size = 0
    room = machines.room[machine]
    members = move.batch
    while members:
        part = sequencing.tasks[trailing_zeros(members)]
        members = without_lowest(members)
        start = max(start, machines.release[part])
        size += 1
        room -= machines.size[part]
        length = max(length, machines.work[part, machine])
    if room < 0 or start + length > min(sequencing.due[first], machines.until[machine]):
        return False
    has_place = size < machines.batch_size[machine] and not machines.has_detours
    if _is_dominated(sequencing, machines, move, start, length, has_place, room):
        return False
    search.free[machine] = start + length
    search.family[machine] = machines.family[first]
    members = move.batch
    while members:
        part = sequencing.tasks[trailing_zeros(members)]
        members = without_lowest(members)
        sequencing.machine[part] = machine
        sequencing.starts[part] = start
        sequencing.ends[part] = start + length
    return True


@inlined
def _is_dominated(
    sequencing: Sequencing,
    machines: Machines,
    move: np.record,
    start: int,
    length: int,
    has_place: bool,
    room: int,
) -> bool:
    """Whether another task could join the batch, or change places with a less urgent member.

    The batch has so much `room` left.
    """
    class_ = machines.class_[sequencing.tasks[trailing_zeros(move.batch)]]
    others = move.left & ~move.batch
    while others and (has_place or lowest_bit(others) < move.batch):
        bit = lowest_bit(others)
        other = sequencing.tasks[trailing_zeros(bit)]
        others = others ^ bit
        if machines.class_[other] != class_ or machines.work[other, move.machine] > length:
            continue
        if machines.release[other] > start or start + length > sequencing.due[other]:
            continue
        if has_place and machines.size[other] <= room:
            return True
        members = move.batch & -bit
        while members:
            member = sequencing.tasks[trailing_zeros(members)]
            members = without_lowest(members)
            is_released = machines.release[member] <= max(machines.release[other], move.was_free)
            has_room = machines.size[other] - machines.size[member] <= room
            if machines.fits_instead[member, other] and is_released and has_room:
                return True
    return False
