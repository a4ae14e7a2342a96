"""For the graph: whether the other orders can be split into bundles within a slack.

The slack is of reduced cost. A node that fails this test lies on no path worth finding. It is an
exact cover, searched as in Knuth's Algorithm X: always by an order that few bundles have.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, kernel, record, trailing_zeros
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import (
    Floats,
    Ints,
    Records,
    bit_count,
    lowest_bit,
    without_lowest,
)

# Each gap of the Shell sort is this fraction of the last. The lists are nearly sorted already.
_GAP_ABOVE = 3
_GAP_BELOW = 11

_LEVEL = record(
    start=int,  # its list of bundles
    end=int,
    next=int,  # the bundle to try next
    left=int,  # a bit for each order still to cover
    order=int,  # the bit of the order that this level covers
    slack=float,
)


class Cover(NamedTuple):
    """A stack of lists of bundles, each by rising reduced cost. The caller fills the first."""

    orders: Ints  # each listed bundle's
    reduced: Floats
    shares: Floats  # (orders,): no listed bundle's reduced cost is below the sum of its orders'
    levels: Records  # (orders + 2,) of _LEVEL
    allowance: int  # bundles to look at, before the search gives up


def cover_for(size: int, bundles: int) -> Cover:
    room = 2 * bundles + thresholds.MOST_COVER_STEPS + 1
    return Cover(
        orders=np.empty(room, np.int64),
        reduced=np.empty(room),
        shares=np.empty(size),
        levels=np.zeros(size + 2, _LEVEL),
        allowance=thresholds.MOST_COVER_STEPS,
    )


@kernel
def share_out(cover: Cover, count: int, left: int) -> float:
    """Sorts the first `count` bundles, and sets the `shares`. Returns those of the orders left."""
    orders = cover.orders
    reduced = cover.reduced
    shares = cover.shares
    gap = count
    while gap > 1:  # Shell sort
        gap = max(gap * _GAP_ABOVE // _GAP_BELOW, 1)
        for index in range(gap, count):
            bundle = orders[index]
            cost = reduced[index]
            place = index
            while place >= gap and reduced[place - gap] > cost:
                orders[place] = orders[place - gap]
                reduced[place] = reduced[place - gap]
                place -= gap
            orders[place] = bundle
            reduced[place] = cost
    for order in range(len(shares)):
        shares[order] = np.inf
    for index in range(count):
        members = orders[index]
        share = reduced[index] / bit_count(members)
        while members:
            order = trailing_zeros(members)
            shares[order] = min(shares[order], share)
            members = without_lowest(members)
    return share_of(cover, left)


@inlined
def share_of(cover: Cover, orders: int) -> float:
    total = 0.0
    while orders:
        total = total + cover.shares[trailing_zeros(orders)]
        orders = without_lowest(orders)
    return total


@kernel
def may_cover(cover: Cover, count: int, left: int, slack: float) -> bool:
    """False only if no choice of the first `count` bundles has each of the orders `left` once."""
    orders = cover.orders
    reduced = cover.reduced
    levels = cover.levels
    levels[0].start = 0
    levels[0].end = count
    depth = 0
    allowance = cover.allowance
    while left and allowance > 0:
        # Lists the bundles that still fit, and notes the orders that few of them have.
        above = levels[depth]
        level = levels[depth + 1]
        index = np.uint64(above.start)
        end = np.uint64(above.end)
        once = twice = thrice = dearest = 0
        while index < np.uint64(above.end) and reduced[index] <= slack:
            if not orders[index] & ~left:
                orders[end] = orders[index]
                reduced[end] = reduced[index]
                end += np.uint64(1)
            index += np.uint64(1)
        allowance -= np.int64(index) - above.start + 1
        for bundle in orders[above.end : end]:
            dearest = bundle & ~once or dearest
            thrice |= twice & bundle
            twice |= once & bundle
            once |= bundle
        if once == left:
            rare = once & ~twice or twice & ~thrice or dearest
            level.start = above.end
            level.next = above.end
            level.end = end
            level.left = left
            level.order = lowest_bit(rare)
            level.slack = slack
            depth += 1
        while depth:
            level = levels[depth]
            while level.next < level.end and not orders[level.next] & level.order:
                level.next += 1
            if level.next < level.end:
                left = level.left & ~orders[level.next]
                slack = level.slack - reduced[level.next]
                level.next += 1
                break
            depth -= 1
        else:
            return False
    return True
