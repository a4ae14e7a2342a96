"""For the paths: remembers what was still to pay from a node, with the vehicles free at some times.

That is a bound for any later visit at which no vehicle is free sooner. A node may have thousands of
entries. To compare them quickly each has a digest, with a few bits of each time below a guard bit:

    this visit, with the guards set    1 101  1 011
    an entry                         - 0 100  0 110
                                     = 1 001  0 101    a guard is gone: that vehicle is sooner now
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import inlined, record
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable

_BLOCK = record(  # where a node's entries are
    start=np.int32,
    count=np.int32,
    room=np.int32,
)
_NUMBER_BYTES = 8
_DIGEST_BITS = 63  # of an integer, without its sign
_MOST_DIGESTED = 15  # vehicles, which leaves each three bits and a guard


class Memory(NamedTuple):
    """A node's entries lie side by side. When they fill their room, they move to twice as much."""

    blocks: Records  # (nodes,) of _BLOCK
    taken: Ints  # (1,): the entries that are in some block, or were
    free: Ints  # (entries, vehicles)
    digests: Ints  # (entries,)
    to_go: Floats  # (entries,): a bound on what is still to pay
    origin: int  # no vehicle is free sooner
    shift: int  # the low bits of a time that the digest drops
    width: int  # of each time in a digest, with its guard
    guards: int


def memory_for(nodes: int, vehicles: int, table: BundleTable) -> Memory:
    """Pages that are never written take no memory."""
    entries = thresholds.PATH_MEMORY_BYTES // (_NUMBER_BYTES * (vehicles + 2))
    digested = min(vehicles, _MOST_DIGESTED)
    width = min(_DIGEST_BITS // digested, _DIGEST_BITS // 2)
    ticks = table.vehicle_price_from.shape[1]
    return Memory(
        blocks=np.zeros(nodes, _BLOCK),
        taken=np.zeros(1, np.int64),
        free=np.empty((entries, vehicles), np.int64),
        digests=np.empty(entries, np.int64),
        to_go=np.empty(entries),
        origin=table.origin,
        shift=max(ticks.bit_length() - (width - 1), 0),
        width=width,
        guards=sum(1 << (vehicle + 1) * width - 1 for vehicle in range(digested)),
    )


@inlined
def recall(memory: Memory, node: int, free: Ints, budget: float) -> float:
    """A known bound above the budget; or else 0. The newest entries are the likeliest."""
    block = memory.blocks[node]
    digest = _digest(memory, free)
    for entry in range(block.start + block.count - 1, block.start - 1, -1):
        # With `&` there is one branch, which is seldom taken. That is several times as fast.
        is_likely = _may_be_no_later(memory, memory.digests[entry], digest)
        if is_likely & (memory.to_go[entry] > budget) and _is_no_later(memory.free[entry], free):
            return memory.to_go[entry]
    return 0.0


@inlined
def remember(memory: Memory, node: int, free: Ints, to_go: float) -> None:
    """Takes the place of the entries that say no more than this. A full memory keeps nothing."""
    block = memory.blocks[node]
    digest = _digest(memory, free)
    for entry in range(block.start + block.count - 1, block.start - 1, -1):
        is_likely = _may_be_no_later(memory, digest, memory.digests[entry])
        if is_likely & (memory.to_go[entry] <= to_go) and _is_no_later(free, memory.free[entry]):
            block.count -= 1
            _copy(memory, block.start + block.count, entry)
    if block.count == block.room:
        _enlarge(memory, block)
    if block.count < block.room:
        entry = block.start + block.count
        block.count += 1
        memory.digests[entry] = digest
        memory.to_go[entry] = to_go
        for vehicle in range(len(free)):
            memory.free[entry, vehicle] = free[vehicle]


@inlined
def _enlarge(memory: Memory, block: np.record) -> None:
    start = memory.taken[0]
    room = max(2 * block.room, 1)
    if start + room <= len(memory.digests):
        for index in range(block.count):
            _copy(memory, block.start + index, start + index)
        block.start = start
        block.room = room
        memory.taken[0] += room


@inlined
def _copy(memory: Memory, source: int, target: int) -> None:
    memory.digests[target] = memory.digests[source]
    memory.to_go[target] = memory.to_go[source]
    for vehicle in range(memory.free.shape[1]):
        memory.free[target, vehicle] = memory.free[source, vehicle]


@inlined
def _digest(memory: Memory, free: Ints) -> int:
    digest = 0
    largest = (1 << memory.width - 1) - 1
    for vehicle in range(min(len(free), _MOST_DIGESTED)):
        rounded = (free[vehicle] - memory.origin) >> memory.shift
        digest |= min(rounded, largest) << vehicle * memory.width
    return digest


@inlined
def _may_be_no_later(memory: Memory, one: int, other: int) -> bool:
    return ((other | memory.guards) - one) & memory.guards == memory.guards


@inlined
def _is_no_later(one: Ints, other: Ints) -> bool:
    vehicle = len(one) - 1
    while vehicle >= 0 and one[vehicle] <= other[vehicle]:
        vehicle -= 1
    return vehicle < 0
