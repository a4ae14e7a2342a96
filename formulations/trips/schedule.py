"""Decides exactly whether the machines can meet a deadline for each task.

Tasks are inserted into the machines' sequences by deadline, so a conflict shows at the first
deadline that it concerns. A partial sequence is timed with the shortcut setups, which no later
insertion can undercut; a complete one with the real setups.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel
from dofp_opt.formulations.trips.arrays import NEVER, Ints, mix
from dofp_opt.formulations.trips.shop import Shop

_REMEMBERED = 1 << 18


class Schedule(NamedTuple):
    """The caller fills `tasks` by deadline, and `due`. `sequence` and `ends` are the answer."""

    tasks: Ints
    due: Ints
    ends: Ints
    sequence: Ints
    length: Ints
    busy: Ints  # when a machine would finish, if it never waited for a release
    shape: Ints  # a hash of all that matters about a machine's sequence
    choice: Ints
    dead_ends: Ints
    calls: Ints
    steps: Ints


def schedule_for(shop: Shop) -> Schedule:
    size, machines = shop.work.shape
    tasks, due, ends = np.zeros((3, size), np.int64)
    length, busy, shape = np.zeros((3, machines), np.int64)
    calls, steps = np.zeros((2, 1), np.int64)
    sequence, choice = np.zeros((machines, size), np.int64), np.zeros((size + 1, 3), np.int64)
    dead_ends = np.zeros(min(_REMEMBERED, 16 << size), np.int64)
    return Schedule(
        tasks, due, ends, sequence, length, busy, shape, choice, dead_ends, calls, steps
    )


@kernel
def meets_deadlines(schedule: Schedule, shop: Shop, count: int, stop: Ints) -> bool:
    """For the first `count` tasks. The answer means nothing once `stop` is set."""
    machines = len(shop.free)
    schedule.calls[0] += 1
    for machine in range(machines):
        schedule.length[machine] = 0
        _retime(schedule, shop, shop.shortcut, machine)
    depth, fresh = 0, True
    while depth >= 0 and not stop[0]:
        choice = schedule.choice[depth]
        if not fresh:
            _remove(schedule, shop, choice[1], choice[2])
        elif depth == count:
            lawful = True
            for machine in range(machines):
                lawful = lawful and _retime(schedule, shop, shop.setup, machine)
            if lawful:
                return True
            for machine in range(machines):
                _retime(schedule, shop, shop.shortcut, machine)
            depth, fresh = depth - 1, False
            continue
        elif _is_new(schedule, shop, depth) and _has_room(schedule, shop, depth, count):
            choice[0], choice[1], choice[2] = 0, 0, schedule.length[0] + 1
            schedule.steps[0] += 1
        else:
            depth, fresh = depth - 1, False
            continue
        fresh = _insert_next(schedule, shop, schedule.tasks[depth], choice)
        depth += 1 if fresh else -1
    return False


@inlined
def _insert_next(schedule: Schedule, shop: Shop, order: int, choice: Ints) -> bool:
    """Moves `choice` (round, machine, place) on to the next that fits. Round 0 needs no setup."""
    family = shop.family[order]
    while choice[0] < 2:
        machine = choice[1]
        sequence, length = schedule.sequence[machine], schedule.length[machine]
        if schedule.busy[machine] + shop.work[order, machine] <= schedule.due[order]:
            for place in range(choice[2] - 1, -1, -1):
                before = shop.family[sequence[place - 1]] if place else shop.last_family[machine]
                if shop.ordered and place < length:
                    after = shop.family[sequence[place]]
                    if after == family:
                        break  # a family's tasks keep the order of their deadlines
                    if place and after == before:
                        continue  # a task that is due later never splits a run
                if (before != family) == choice[0] and _insert(
                    schedule, shop, order, machine, place
                ):
                    choice[2] = place
                    return True
        choice[1] = (machine + 1) % len(shop.free)
        choice[0] += choice[1] == 0
        choice[2] = schedule.length[choice[1]] + 1
    return False


@inlined
def _insert(schedule: Schedule, shop: Shop, order: int, machine: int, place: int) -> bool:
    sequence = schedule.sequence[machine]
    for index in range(schedule.length[machine], place, -1):
        sequence[index] = sequence[index - 1]
    sequence[place] = order
    schedule.length[machine] += 1
    if _retime(schedule, shop, shop.shortcut, machine):
        return True
    _remove(schedule, shop, machine, place)
    return False


@inlined
def _remove(schedule: Schedule, shop: Shop, machine: int, place: int) -> None:
    sequence = schedule.sequence[machine]
    schedule.length[machine] -= 1
    for index in range(place, schedule.length[machine]):
        sequence[index] = sequence[index + 1]
    _retime(schedule, shop, shop.shortcut, machine)


@inlined
def _retime(schedule: Schedule, shop: Shop, setup: Ints, machine: int) -> bool:
    """Starts each task as soon as it can. False if one is late."""
    time = busy = shop.free[machine]
    family, shape, slack = shop.last_family[machine], shop.twin[machine], NEVER
    if shop.has_setups:
        shape = machine
    for place in range(schedule.length[machine]):
        order = schedule.sequence[machine, place]
        if shop.family[order] != family:
            shape, slack = mix(mix(shape, time), slack) + family, NEVER
        change, family = setup[family, shop.family[order]], shop.family[order]
        time = max(time + change, shop.release[order]) + shop.work[order, machine]
        busy = max(busy + change, shop.opening) + shop.work[order, machine]
        if time > schedule.due[order]:
            return False
        schedule.ends[order] = time
        if shop.has_setups:
            slack = min(slack, schedule.due[order] - time)
    schedule.busy[machine] = max(busy, shop.opening)
    schedule.shape[machine] = mix(mix(mix(shape, time), slack), family)
    return True


@inlined
def _is_new(schedule: Schedule, shop: Shop, depth: int) -> bool:
    """False if this call has been in the same position before, and so has failed there."""
    if not shop.ordered:
        return True
    key = mix(schedule.calls[0], depth)
    for shape in schedule.shape:
        key += shape
    slot = key & len(schedule.dead_ends) - 1
    known, schedule.dead_ends[slot] = schedule.dead_ends[slot], key
    return known != key


@inlined
def _has_room(schedule: Schedule, shop: Shop, depth: int, count: int) -> bool:
    """Whether the work still to place could fit before each deadline, without setups."""
    work, shortest = 0, NEVER
    for index in range(depth, count):
        order = schedule.tasks[index]
        work, shortest = work + shop.least[order], min(shortest, shop.least[order])
        due = schedule.due[order]
        if index + 1 == count or schedule.due[schedule.tasks[index + 1]] > due:
            room = places = 0
            for busy in schedule.busy:
                if due - busy >= shortest:
                    room += due - busy
                    places += (due - busy) // shortest
            if room < work or places <= index - depth:
                return False
    return True
