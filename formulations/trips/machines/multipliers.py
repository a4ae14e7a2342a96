"""The Lagrangian bound, in which a multiplier v takes the place of each order's "exactly once":

    L(v) = sum of v  +  each place's least sum of (cost - v) along a path
                     +  each order's min(0, overflow cost - v)

No schedule costs less, whatever v is. L is concave, with the subgradient 1 - (times that the paths
have the order). It is raised by the r-algorithm (Shor, 1985): steps along the subgradient, in a
space that shrinks in each direction in which the subgradient has swung.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined, kernel, record
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.machines.network import STOP, Network
from dofp_opt.formulations.trips.machines.paths import find_paths, first_arc

_DILATION = 2.0  # by which the space shrinks
# A line search of one step makes the next shorter, and every third step of one makes it longer.
_SHORTER = 0.95
_LONGER = 1.2
_STEPS_TO_LENGTHEN = 3
_MEMORY = 0.97  # the share of its weight that a path keeps in `usage`, at each evaluation
_ROUNDING = 1e-11  # of the multipliers' sizes: far more than floating point can add to L

USAGE = record(  # of one order by the recent paths, as weighted sums
    weight=float,
    end=float,
    end_squared=float,
    cost=float,
    cost_squared=float,
)
_PROGRESS = record(
    bound=float,  # the best L so far
    step=float,
    steps=int,  # along the direction in hand
)


class Ascent(NamedTuple):
    """The state of the r-algorithm. `best` are the multipliers of `progress.bound`."""

    progress: Records  # (1,) of _PROGRESS
    best: Floats  # (orders,), like the next five
    multipliers: Floats
    slope: Floats  # the subgradient at those
    slope_before: Floats  # and where the line search began
    direction: Floats
    spare: Floats
    space: Floats  # (orders, orders): from the shrunken space to that of the multipliers
    usage: Records  # (orders,) of USAGE

    @property
    def bound(self) -> float:
        return float(self.progress["bound"][0])


def ascent_from(multipliers: Floats, work: Ints, step: float) -> Ascent:
    """The first `step` is its length. A task with more `work` has a larger multiplier."""
    scales = np.sqrt((work + 1) / (work + 1).mean())
    return Ascent(
        progress=np.array([(-np.inf, step, 0)], _PROGRESS),
        best=multipliers.copy(),
        multipliers=multipliers.copy(),
        slope=np.zeros_like(scales),
        slope_before=np.zeros_like(scales),
        direction=np.zeros_like(scales),
        spare=np.zeros_like(scales),
        space=np.diag(scales),
        usage=np.zeros(len(multipliers), USAGE),
    )


@entry
def ascend(ascent: Ascent, network: Network, evaluations: int, limit: float, stop: Ints) -> None:
    """Evaluates L so many times, or until it passes the limit."""
    progress = ascent.progress[0]
    size = len(ascent.best)
    for _ in range(evaluations):
        bound = _evaluate(ascent, network)
        if bound > progress.bound:
            progress.bound = bound
            for order in range(size):
                ascent.best[order] = ascent.multipliers[order]
        if progress.bound > limit or stop[0]:
            return
        rise = 0.0
        for order in range(size):
            rise += ascent.direction[order] * ascent.slope[order]
        if rise <= 0:
            _turn(ascent)
        progress.steps += 1
        if progress.steps % _STEPS_TO_LENGTHEN == 0:
            progress.step *= _LONGER
        for order in range(size):
            ascent.multipliers[order] += progress.step * ascent.direction[order]


@inlined
def _evaluate(ascent: Ascent, network: Network) -> float:
    """L at the multipliers, less a margin for rounding. Sets `slope`, and adds to `usage`."""
    find_paths(network, ascent.multipliers)
    bound = magnitude = 0.0
    for order in range(len(ascent.best)):
        usage = ascent.usage[order]
        multiplier = ascent.multipliers[order]
        usage.weight *= _MEMORY
        usage.end *= _MEMORY
        usage.end_squared *= _MEMORY
        usage.cost *= _MEMORY
        usage.cost_squared *= _MEMORY
        bound += min(multiplier, network.overflow[order])
        magnitude += abs(multiplier)
        ascent.slope[order] = 1.0
        if multiplier > network.overflow[order]:
            _count(ascent, order, len(network.cost) - 1, network.overflow[order])
    for place in range(len(network.sources)):
        index = first_arc(network, place)
        bound += network.arcs[index].to_go
        while index != STOP:
            arc = network.arcs[index]
            _count(ascent, arc.order, arc.end, arc.cost)
            index = arc.next
    return bound - _ROUNDING * (magnitude + abs(bound))


@inlined
def _count(ascent: Ascent, order: int, end: int, cost: float) -> None:
    usage = ascent.usage[order]
    ascent.slope[order] -= 1
    usage.weight += 1
    usage.end += end
    usage.end_squared += float(end) ** 2
    usage.cost += cost
    usage.cost_squared += cost**2


@inlined
def _turn(ascent: Ascent) -> None:
    """Ends a line search: shrinks the space along the swing of the slope, and picks a direction."""
    progress = ascent.progress[0]
    size = len(ascent.best)
    if progress.steps == 1:
        progress.step *= _SHORTER
    if progress.steps:
        for order in range(size):
            ascent.slope_before[order] -= ascent.slope[order]
        _steepest(ascent, ascent.slope_before)
        for row in range(size):
            shrinkage = (1 - 1 / _DILATION) * ascent.direction[row]
            for column in range(size):
                ascent.space[row, column] -= shrinkage * ascent.spare[column]
    _steepest(ascent, ascent.slope)
    for order in range(size):
        ascent.slope_before[order] = ascent.slope[order]
    progress.steps = 0


@kernel
def _steepest(ascent: Ascent, slope: Floats) -> None:
    """With B the `space`: sets `spare` to B'slope at length 1, and `direction` to B times that."""
    size = len(slope)
    length = 0.0
    for column in range(size):
        ascent.spare[column] = 0.0
    for row in range(size):
        for column in range(size):
            ascent.spare[column] += ascent.space[row, column] * slope[row]
    for column in range(size):
        length += ascent.spare[column] ** 2
    for column in range(size):
        ascent.spare[column] = ascent.spare[column] / np.sqrt(length) if length > 0 else 0.0
    for row in range(size):
        total = 0.0
        for column in range(size):
            total += ascent.space[row, column] * ascent.spare[column]
        ascent.direction[row] = total
