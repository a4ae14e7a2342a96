"""How soon a set of orders can all be prepared, if nothing else is.

That is a bin-packing problem: a depth-first search puts the tasks on the machines, the longest
first, to see whether all can end by a given time. Where there are batches, each class's tasks fill
them from the longest down, which no other batching beats, and each batch counts as its first task.

Tasks of 5, 4 and 3 on two machines that are free at 0 cannot end by 6, half of their sum, but by 7.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Ints, hash_table_size, mix
from dofp_opt.formulations.trips.encoding.resources import Machines, numbered
from dofp_opt.model.limits import NEVER

_CACHED = 1 << 18  # answers, at most


class Packer(NamedTuple):
    """What the packing search knows beforehand, and what it works in."""

    most_steps: int  # after which the tasks are taken to fit
    precision: int  # in ticks, to which a time is searched
    soonest: Ints  # (all work + 1,): so much work is not done sooner
    by_size: Ints  # the parts that have a task, the longest first
    work: Ints  # (parts, machines): where there are batches, each task's least on every machine
    code: Ints  # (parts,): sets with as many of each sort of task have the same sum of these
    model: Ints  # (machines,): equal for machines that are alike in all but their free time
    cache: Ints  # (entries, 2): a sum of codes, and when such a set can be prepared
    tasks: Ints  # (parts + 1,): the set in hand, the longest first
    choice: Ints  # (parts + 1,): each task's machine
    batched: Ints  # (parts + 1,): by class, the places left in its last batch
    families_before: Ints  # (parts + 1,): that machine's families before it got the task
    busy: Ints  # (machines,): the work that it has got
    families: Ints  # (machines,): a bit for each family that it has got


def packer_for(machines: Machines, soonest: Ints, precision: int) -> Packer:
    size, machine_count = machines.work.shape
    work = machines.work
    if machines.largest_batch > 1:
        work = np.repeat(machines.least[:, None], machine_count, axis=1)
    like = numbered((bit, *times) for bit, times in zip(machines.family_bit, work, strict=True))
    radix = np.cumprod([1, *(np.bincount(like) + 1)])
    by_size = np.lexsort((like, -machines.least))
    pairs = zip(machines.twin, machines.lead, strict=True)
    return Packer(
        most_steps=thresholds.MOST_PACKING_STEPS,
        precision=precision,
        soonest=soonest,
        by_size=by_size[machines.least[by_size] > 0],
        work=work,
        code=radix[like],
        model=numbered((twin, *(lead - lead[0])) for twin, lead in pairs),
        cache=np.zeros((hash_table_size(min(_CACHED, 2 << size)), 2), np.int64),
        tasks=np.zeros(size + 1, np.int64),
        choice=np.zeros(size + 1, np.int64),
        batched=np.zeros(size + 1, np.int64),
        families_before=np.zeros(size + 1, np.int64),
        busy=np.zeros(machine_count, np.int64),
        families=np.zeros(machine_count, np.int64),
    )


@entry
def prepared_by(packer: Packer, machines: Machines, orders: int, at_least: int) -> int:
    """A lower bound, and no less than `at_least`. NEVER if the machines' shifts are too short.

    It is exact to the `precision`, unless the search is cut short.
    """
    count = code = 0
    for class_ in range(len(packer.batched)):
        packer.batched[class_] = 0
    for part in packer.by_size:
        if orders >> machines.owner[part] & 1:
            if not packer.batched[machines.class_[part]]:
                packer.batched[machines.class_[part]] = machines.largest_batch
                packer.tasks[count] = part
                count += 1
                code = code + packer.code[part]
            packer.batched[machines.class_[part]] -= 1
    if not count:
        return at_least
    cached = packer.cache[mix(code, code) & len(packer.cache) - 1]
    if cached[0] != code:
        if _may_fit(packer, machines, count, at_least + packer.precision - 1):
            # It adds nothing to `at_least`.
            cached[0] = code
            cached[1] = 0
            return at_least
        if machines.has_shifts and not _may_fit(packer, machines, count, NEVER // 2):
            cached[0] = code
            cached[1] = NEVER
            return NEVER
        too_soon = at_least + packer.precision - 1
        step = packer.precision
        while not _may_fit(packer, machines, count, too_soon + step):
            too_soon = too_soon + step
            step = 2 * step
        while step > packer.precision:
            step //= 2
            if not _may_fit(packer, machines, count, too_soon + step):
                too_soon += step
        cached[0] = code
        cached[1] = too_soon + 1
    return max(cached[1], at_least)


@kernel
def _may_fit(packer: Packer, machines: Machines, count: int, time: int) -> bool:
    """False only if these tasks cannot all end by then. The longest are placed first."""
    machine_count = len(machines.free)
    left = 0
    busy = packer.busy
    families = packer.families
    choice = packer.choice
    for machine in range(machine_count):
        busy[machine] = families[machine] = 0
    for index in range(count):
        left += machines.least[packer.tasks[index]]
    shortest = machines.least[packer.tasks[count - 1]]
    depth = 0
    nodes = 0
    choice[0] = -1
    while 0 <= depth < count and nodes < packer.most_steps:
        part = packer.tasks[depth]
        machine = choice[depth]
        if machine >= 0:
            busy[machine] -= packer.work[part, machine]
            families[machine] = packer.families_before[depth]
            left += machines.least[part]
        elif not _has_room(
            packer, machines, time, left, count - depth, shortest, machines.least[part]
        ):
            machine = machine_count
        elif depth and packer.code[part] == packer.code[packer.tasks[depth - 1]]:
            machine = choice[depth - 1] - 1  # like tasks take the machines in rising order
        machine += 1
        while machine < machine_count and not _takes(packer, machines, machine, part, time):
            machine += 1
        if machine >= machine_count:
            depth -= 1
            continue
        choice[depth] = machine
        packer.families_before[depth] = families[machine]
        busy[machine] += packer.work[part, machine]
        families[machine] |= machines.family_bit[part]
        left -= machines.least[part]
        depth += 1
        nodes += 1
        choice[depth] = -1
    return depth >= 0


@inlined
def _has_room(
    packer: Packer,
    machines: Machines,
    time: int,
    work: int,
    tasks: int,
    shortest: int,
    longest: int,
) -> bool:
    for machine in range(len(machines.free)):
        begins = machines.lead[machine, packer.families[machine]] + packer.busy[machine]
        gap = min(time, machines.until[machine]) - begins
        if gap >= shortest:
            places = min(gap // shortest, len(packer.tasks))
            work -= min(gap, places * longest)
            tasks -= places
    return work <= 0 and tasks <= 0


@inlined
def _takes(packer: Packer, machines: Machines, machine: int, part: int, time: int) -> bool:
    """Whether the task fits, and no machine before this one is in just the same position."""
    busy = packer.busy
    families = packer.families
    lead = machines.lead[machine, families[machine] | machines.family_bit[part]]
    work = packer.work[part, machine]
    if work == NEVER or lead + busy[machine] + work > min(time, machines.until[machine]):
        return False
    for other in range(machine):
        if (
            packer.model[other] == packer.model[machine]
            and families[other] == families[machine]
            and machines.lead[other, 0] + busy[other] == machines.lead[machine, 0] + busy[machine]
        ):
            return False
    return True
