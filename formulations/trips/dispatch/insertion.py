"""Meets deadlines by inserting the tasks, the most urgent first. See `sequencing`.

A conflict then shows at the first deadline that it concerns. A machine's sequence is a list of
runs, each of one family. A task ends its family's last run, or makes a new one after that: tasks of
a family keep the order of their deadlines, and one that is due later never splits a run. After
[a a][b], a further a gives [a a a][b] or [a a][b][a].
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel, record
from dofp_opt.formulations.trips.arrays import Ints, Records, as_int, hash_table_size, mix
from dofp_opt.formulations.trips.dispatch.sequencing import Sequencing
from dofp_opt.formulations.trips.encoding.resources import Machines, numbered
from dofp_opt.model.limits import NEVER

_RUN = record(
    family=int,
    work=int,
    due=int,  # it must end by then
    first=int,  # the place in `tasks` of the task that began it
)
_QUEUE = record(
    runs=int,  # how many
    ends=int,
    shape=int,  # a hash of all that matters about them
)
_MOVE = record(
    phase=int,
    machine=int,  # -1 before the first of a phase
    place=int,  # of the run that takes the task
    run=int,  # that run's `first`
    was_due=int,  # the run, before the move
    had_ended=int,  # the machine, likewise
    had_shape=int,
)
_GROUP = record(  # of the tasks with one deadline
    due=int,
    end=int,  # the place in `tasks` after its last
    work=int,  # with that of the groups before
    shortest=int,
    longest=int,
    key=int,  # a hash of the tasks and deadlines up to here
)
_IN_A_RUN, _AS_A_NEW_RUN, _EXHAUSTED = range(3)  # the phases of a move
# The most entries of the two tables, and how many a smaller one has for each set of tasks.
_REMEMBERED = 1 << 16
_CONFLICTS = 1 << 20
_ENTRIES_A_SET = 16


class Insertion(NamedTuple):
    """What the search works in."""

    sort: Ints  # (parts,): equal for tasks that differ in nothing but their deadline
    runs: Records  # (machines, parts) of _RUN
    queues: Records  # (machines,) of _QUEUE
    moves: Records  # (parts + 1,) of _MOVE
    groups: Records  # (parts + 1,) of _GROUP; after the last comes one that has no `end`
    dead_ends: Ints  # a hash table of the positions that have failed in this call
    conflicts: Ints  # a hash table of the groups' keys that have failed in any


def insertion_for(machines: Machines) -> Insertion:
    size, machine_count = machines.work.shape
    return Insertion(
        sort=numbered(zip(machines.family, map(tuple, machines.work), strict=True)),
        runs=np.zeros((machine_count, size), _RUN),
        queues=np.zeros(machine_count, _QUEUE),
        moves=np.zeros(size + 1, _MOVE),
        groups=np.zeros(size + 1, _GROUP),
        dead_ends=np.zeros(hash_table_size(min(_REMEMBERED, _ENTRIES_A_SET << size)), np.int64),
        conflicts=np.zeros(hash_table_size(min(_CONFLICTS, _ENTRIES_A_SET << size)), np.int64),
    )


@kernel
def meets_by_insertion(
    search: Insertion, sequencing: Sequencing, machines: Machines, count: int, stop: Ints
) -> bool:
    """For the first `count` tasks, as if all were released. Only the answer's times mind releases.

    The answer means nothing once `stop` is set.
    """
    if not _group_tasks(search, sequencing, machines, count):
        return False
    sequencing.calls[0] += 1
    for machine in range(len(machines.free)):
        search.queues[machine].runs = 0
        _retime(search, machines, machine)
    depth = done = group = deepest = 0
    while depth < count and not stop[0]:
        move = search.moves[depth]
        if _is_new(search, sequencing, depth):
            sequencing.steps[0] += 1
            crowded = _first_crowded(search, machines, group, depth, done)
            deepest = max(deepest, group, crowded)
            move.phase = _IN_A_RUN if crowded < 0 else _EXHAUSTED
            move.machine = -1
        else:
            move.phase = _EXHAUSTED
        while not _insert_next(search, sequencing, machines, depth):
            if not depth:
                key = search.groups[deepest].key
                search.conflicts[key & len(search.conflicts) - 1] = key
                return False
            depth -= 1
            done -= machines.least[sequencing.tasks[depth]]
            if group > 0 and depth < search.groups[group - 1].end:
                group -= 1
            _remove(search, sequencing, machines, depth)
        done = done + machines.least[sequencing.tasks[depth]]
        depth += 1
        if depth == search.groups[group].end:
            group += 1
    _read_times(search, sequencing, machines, depth)
    return True


@inlined
def _group_tasks(search: Insertion, sequencing: Sequencing, machines: Machines, count: int) -> bool:
    """False if the tasks up to some deadline are known to be in conflict."""
    number = work = key = 0
    shortest = NEVER
    longest = 0
    for place in range(count):
        part = sequencing.tasks[place]
        least = machines.least[part]
        due = sequencing.due[part]
        shortest = min(shortest, least)
        longest = max(longest, least)
        work = work + least
        key += mix(due, search.sort[part])
        if place + 1 == count or sequencing.due[sequencing.tasks[place + 1]] > due:
            if search.conflicts[key & len(search.conflicts) - 1] == key:
                return False
            group = search.groups[number]
            number += 1
            group.due = due
            group.end = place + 1
            group.work = work
            group.key = key
            group.shortest = shortest
            group.longest = longest
            shortest = NEVER
            longest = 0
    search.groups[number].end = 0
    return True


@inlined
def _is_new(search: Insertion, sequencing: Sequencing, depth: int) -> bool:
    """False if this call has been in the same position before, and so has failed there."""
    key = mix(sequencing.calls[0], depth)
    for machine in range(len(search.queues)):
        key += search.queues[machine].shape
    address = key & len(search.dead_ends) - 1
    known = search.dead_ends[address]
    search.dead_ends[address] = key
    return known != key


@inlined
def _first_crowded(
    search: Insertion, machines: Machines, number: int, depth: int, done: int
) -> int:
    """The first group, from this one on, for whose tasks there is no room; or else -1."""
    shortest = NEVER
    longest = 0
    while search.groups[number].end:
        group = search.groups[number]
        shortest = min(shortest, group.shortest)
        longest = max(longest, group.longest)
        # Division is slow.
        room = 0
        places = 0
        rate = 1 / shortest
        for machine in range(len(search.queues)):
            gap = max(min(group.due, machines.until[machine]) - search.queues[machine].ends, 0)
            tasks = as_int(min((gap + 0.5) * rate, group.end))
            room = room + min(gap, tasks * longest)
            places = places + tasks
        if room < group.work - done or places < group.end - depth:
            return number
        number += 1
    return -1


@inlined
def _insert_next(search: Insertion, sequencing: Sequencing, machines: Machines, depth: int) -> bool:
    """Moves on to the next phase, machine and place at which this depth's task fits."""
    move = search.moves[depth]
    part = sequencing.tasks[depth]
    family = machines.family[part]
    due = sequencing.due[part]
    while move.phase < _EXHAUSTED:
        if move.machine < 0 or move.phase == _IN_A_RUN or move.place == 0:
            move.machine = _next_machine(search, machines, part, due, move.machine)
            if move.machine < 0:
                move.phase = move.phase + 1 if machines.has_setups else _EXHAUSTED
                continue
            move.place = search.queues[move.machine].runs + 1
        machine = move.machine
        place = move.place - 1
        runs = search.runs[machine]
        count = search.queues[machine].runs
        if move.phase == _IN_A_RUN:
            while place and runs[place - 1].family != family:
                place -= 1
            if not place and machines.last_family[machine] != family:
                continue
        elif (runs[place - 1].family if place else machines.last_family[machine]) == family:
            move.place = 0
            continue
        move.place = place
        move.run = depth
        move.had_ended = search.queues[machine].ends
        move.had_shape = search.queues[machine].shape
        work = machines.work[part, machine]
        own_due = min(due, machines.until[machine])
        if place and move.phase == _IN_A_RUN:
            move.place = place - 1
            run = runs[place - 1]
            move.run = run.first
            move.was_due = run.due
            run.work = run.work + work
            run.due = min(run.due + work, own_due)
        else:
            for later in range(count, place, -1):
                runs[later] = runs[later - 1]
            run = runs[place]
            search.queues[machine].runs = count + 1
            run.family = family
            run.work = work
            run.due = own_due
            run.first = depth
        if _retime(search, machines, machine):
            return True
        _remove(search, sequencing, machines, depth)
    return False


@inlined
def _next_machine(search: Insertion, machines: Machines, part: int, due: int, last: int) -> int:
    """By when they end, the next that has time for the task and is unlike the last; or -1."""
    queues = search.queues
    best = -1
    best_ends = NEVER
    after, shape = (queues[last].ends, queues[last].shape) if last >= 0 else (-NEVER, 0)
    for machine in range(len(queues)):
        ends = queues[machine].ends
        is_later = ends > after or (
            ends == after and machine > last and queues[machine].shape != shape
        )
        in_time = ends + machines.work[part, machine] <= min(due, machines.until[machine])
        if is_later and ends < best_ends and in_time:
            best = machine
            best_ends = ends
    return best


@inlined
def _remove(search: Insertion, sequencing: Sequencing, machines: Machines, depth: int) -> None:
    move = search.moves[depth]
    queue = search.queues[move.machine]
    runs = search.runs[move.machine]
    queue.ends = move.had_ended
    queue.shape = move.had_shape
    if move.run == depth:
        queue.runs -= 1
        for later in range(move.place, queue.runs):
            runs[later] = runs[later + 1]
    else:
        runs[move.place].work -= machines.work[sequencing.tasks[depth], move.machine]
        runs[move.place].due = move.was_due


@inlined
def _retime(search: Insertion, machines: Machines, machine: int) -> bool:
    """Starts each run as soon as it can. False if one is late."""
    queue = search.queues[machine]
    time = machines.free[machine]
    family = machines.last_family[machine]
    shape = machine if machines.has_setups else machines.twin[machine]
    for place in range(queue.runs):
        run = search.runs[machine, place]
        time = max(time + machines.setup[family, run.family], machines.opening) + run.work
        if time > run.due:
            return False
        if machines.has_setups:
            shape = mix(mix(shape, time), run.due) + run.family
        family = run.family
    queue.ends = max(time, machines.opening)
    queue.shape = mix(shape, queue.ends)
    return True


@inlined
def _read_times(search: Insertion, sequencing: Sequencing, machines: Machines, count: int) -> None:
    for machine in range(len(search.queues)):
        time = machines.free[machine]
        family = machines.last_family[machine]
        for place in range(search.queues[machine].runs):
            run = search.runs[machine, place]
            time = max(time + machines.setup[family, run.family], machines.opening)
            family = run.family
            for depth in range(run.first, count):
                if search.moves[depth].run == run.first:
                    part = sequencing.tasks[depth]
                    time = max(time, machines.release[part])
                    sequencing.machine[part] = machine
                    sequencing.starts[part] = time
                    time += machines.work[part, machine]
                    sequencing.ends[part] = time
