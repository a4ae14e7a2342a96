"""How soon a set of orders can all be prepared, if nothing else is."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel
from dofp_opt.formulations.trips.arrays import NEVER, Ints, mix
from dofp_opt.formulations.trips.shop import Shop, numbered

_MOST_NODES = 3000
_CACHED = 1 << 18


class Packer(NamedTuple):
    """Sets with the same numbers of like tasks have the same sum of `code`, and share an answer."""

    soonest: Ints  # a first bound, by work
    by_size: Ints
    code: Ints
    model: Ints  # equal for machines that are alike in all but their free time
    cache: Ints
    tasks: Ints
    choice: Ints
    families_before: Ints
    busy: Ints
    families: Ints


def packer_for(shop: Shop, soonest: Ints) -> Packer:
    size, machines = shop.work.shape
    like = numbered((bit, *work) for bit, work in zip(shop.family_bit, shop.work, strict=True))
    radix = np.cumprod([1, *(np.bincount(like) + 1)])
    by_size = np.lexsort((like, -shop.least))
    pairs = zip(shop.twin, shop.lead, strict=True)
    return Packer(
        soonest,
        by_size[shop.least[by_size] > 0],
        radix[like],
        numbered((twin, *(lead - lead[0])) for twin, lead in pairs),
        np.zeros((min(_CACHED, 2 << size), 2), np.int64),
        *np.zeros((3, size + 1), np.int64),
        *np.zeros((2, machines), np.int64),
    )


@kernel
def prepared_by(packer: Packer, shop: Shop, orders: int, at_least: int) -> int:
    """A lower bound, and no less than `at_least`. It is exact unless the search is cut short."""
    count = code = 0
    for order in packer.by_size:
        if orders >> order & 1:
            packer.tasks[count] = order
            count += 1
            code += packer.code[order]
    if not count:
        return at_least
    cached = packer.cache[mix(code, code) & len(packer.cache) - 1]
    if cached[0] != code:
        if _may_fit(packer, shop, count, at_least):
            return at_least
        too_soon, step = at_least, 1
        while not _may_fit(packer, shop, count, too_soon + step):
            too_soon, step = too_soon + step, 2 * step
        while step > 1:
            step //= 2
            if not _may_fit(packer, shop, count, too_soon + step):
                too_soon += step
        cached[0], cached[1] = code, too_soon + 1
    return max(cached[1], at_least)


@kernel
def _may_fit(packer: Packer, shop: Shop, count: int, time: int) -> bool:
    """False only if these tasks cannot all end by then. The longest are placed first."""
    machines, left = len(shop.free), 0
    busy, families, choice = packer.busy, packer.families, packer.choice
    for machine in range(machines):
        busy[machine] = families[machine] = 0
    for index in range(count):
        left += shop.least[packer.tasks[index]]
    shortest = shop.least[packer.tasks[count - 1]]
    depth, nodes, choice[0] = 0, 0, -1
    while 0 <= depth < count and nodes < _MOST_NODES:
        order, machine = packer.tasks[depth], choice[depth]
        if machine >= 0:
            busy[machine] -= shop.work[order, machine]
            families[machine] = packer.families_before[depth]
            left += shop.least[order]
        elif not _has_room(packer, shop, time, left, count - depth, shortest, shop.least[order]):
            machine = machines
        elif depth and packer.code[order] == packer.code[packer.tasks[depth - 1]]:
            machine = choice[depth - 1] - 1  # like tasks go to the machines in order
        machine += 1
        while machine < machines and not _takes(packer, shop, machine, order, time):
            machine += 1
        if machine >= machines:
            depth -= 1
            continue
        choice[depth], packer.families_before[depth] = machine, families[machine]
        busy[machine] += shop.work[order, machine]
        families[machine] |= shop.family_bit[order]
        left -= shop.least[order]
        depth, nodes = depth + 1, nodes + 1
        choice[depth] = -1
    return depth >= 0


@inlined
def _has_room(
    packer: Packer, shop: Shop, time: int, work: int, tasks: int, shortest: int, longest: int
) -> bool:
    for machine in range(len(shop.free)):
        gap = time - shop.lead[machine, packer.families[machine]] - packer.busy[machine]
        if gap >= shortest:
            places = min(gap // shortest, len(packer.tasks))
            work -= min(gap, places * longest)
            tasks -= places
    return work <= 0 and tasks <= 0


@inlined
def _takes(packer: Packer, shop: Shop, machine: int, order: int, time: int) -> bool:
    """Whether the task fits, and no machine before this one is in just the same position."""
    busy, families = packer.busy, packer.families
    lead = shop.lead[machine, families[machine] | shop.family_bit[order]]
    if (
        shop.work[order, machine] == NEVER
        or lead + busy[machine] + shop.work[order, machine] > time
    ):
        return False
    for other in range(machine):
        if (
            packer.model[other] == packer.model[machine]
            and families[other] == families[machine]
            and shop.lead[other, 0] + busy[other] == shop.lead[machine, 0] + busy[machine]
        ):
            return False
    return True
