"""Whether the orders that are left can be split into loads, within a slack of reduced cost."""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import kernel
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, record

_LEVEL = record(start=int, end=int, next=int, left=int, order=int, slack=float)
_ALLOWANCE = 20_000  # loads looked at, before the search gives up


class Cover(NamedTuple):
    """A stack of lists of loads, each by rising reduced cost. The caller fills the first."""

    orders: Ints
    reduced: Floats
    levels: Records


def cover_for(size: int, loads: int) -> Cover:
    room = 2 * loads + _ALLOWANCE + 1
    return Cover(np.empty(room, np.int64), np.empty(room), np.zeros(size + 2, _LEVEL))


@kernel
def may_cover(cover: Cover, count: int, left: int, slack: float) -> bool:
    """False only if no choice of the first `count` loads has each of the orders `left` once."""
    orders, reduced, levels = cover
    levels[0].start, levels[0].end = 0, count
    depth, allowance = 0, _ALLOWANCE
    while left and allowance > 0:
        # Lists the loads that still fit, and notes the orders that few of them have.
        above, level = levels[depth], levels[depth + 1]
        index, end = np.uint64(above.start), np.uint64(above.end)
        once = twice = thrice = dearest = 0
        while index < np.uint64(above.end) and reduced[index] <= slack:
            orders[end], reduced[end] = orders[index], reduced[index]
            end += np.uint64(orders[index] & ~left == 0)
            index += np.uint64(1)
        allowance -= np.int64(index) - above.start + 1
        for load in orders[above.end : end]:
            dearest = load & ~once or dearest
            once, twice, thrice = once | load, twice | once & load, thrice | twice & load
        if once == left:
            rare = once & ~twice or twice & ~thrice or dearest
            level.start, level.end, level.next = above.end, end, above.end
            level.left, level.order, level.slack = left, rare & -rare, slack
            depth += 1
        while depth:
            level = levels[depth]
            while level.next < level.end and not orders[level.next] & level.order:
                level.next += 1
            if level.next < level.end:
                left, slack = level.left & ~orders[level.next], level.slack - reduced[level.next]
                level.next += 1
                break
            depth -= 1
        else:
            return False
    return True
