"""Branch and bound for the cheapest schedule. A node has a range for when each order is ready.

The node of least bound comes next, so the bound rises for as long as the search goes on. At each
node, rounds of `ascend` raise its bound, and after each round the arcs that are too dear go.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import inf

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.machines.multipliers import ascend, ascent_from
from dofp_opt.formulations.trips.machines.network import Network, Shop, tasks_of, with_arcs
from dofp_opt.formulations.trips.machines.paths import within
from dofp_opt.formulations.trips.machines.schedules import Schedule, list_schedule

# These two count evaluations for each order, as the r-algorithm needs about one a dimension.
_ROUND = 2
_PATIENCE = 8  # for a rise that counts. With less, children are no better than their parents
_LEAST_RISE = 0.02  # of the node's gap
_FIRST_STEP = 0.3  # of that gap
_ARCS_A_ROUND = 30_000_000  # at most, as fixing makes a large network's next round far quicker
_TIME_SHARE = 1e-3  # what the spread of an order's ends counts for, beside that of its costs


@dataclass(order=True)
class _Node:
    bound: float
    first: Ints = field(compare=False)  # (orders,): each is ready no sooner
    last: Ints = field(compare=False)  # and no later
    multipliers: Floats = field(compare=False)  # those of the bound


class ScheduleSearch:
    """Looks for schedules that cost less than `ceiling`, which its caller may lower at any time.

    Attributes:
        shop: As given.
        bound: No schedule costs less. It never passes the ceiling.
        ceiling: At most the cost of `schedule`.
        schedule: The best that it has found under the ceiling, if any.
        size: The arcs of the whole network.
        effort: The arcs and nodes looked at so far, some 20 million a second.
    """

    def __init__(self, shop: Shop, network: Network, ceiling: float, deadline: Deadline) -> None:
        self.shop = shop
        self._deadline = deadline
        self._least = np.minimum(network.cost[0], network.overflow)
        self._overflow = network.overflow
        self._network = network  # that of the node in hand
        self._usage: Records  # likewise
        self._open: list[_Node] = []
        self.bound = min(float(self._least.sum()), ceiling)
        self.ceiling = ceiling
        self.schedule: Schedule | None = None
        self.size = len(network.arcs)
        self.effort = 0

    def rounds(self) -> Iterator[None]:
        """Yields after each round of work, until the bound meets the ceiling."""
        self._try(np.argsort(self._network.rank))
        yield
        first = np.zeros(len(self._least), np.int64)
        root = _Node(self.bound, first, first + self.shop.horizon + 1, self._least)
        if len(self._network.arcs) > thresholds.MOST_PAIRED_ARCS:
            yield from self._solve(root, swaps_pairs=False)
        yield from self._solve(root, swaps_pairs=True)
        network = self._network
        self._branch(root)
        while self._open and self._is_open(self._open[0]):
            node = heapq.heappop(self._open)
            self._network = _restricted(network, node)
            self._fix(node)
            yield from self._solve(node, swaps_pairs=True)
            self._branch(node)
        self.bound = self.ceiling
        yield

    def _is_open(self, node: _Node) -> bool:
        """Costs are whole numbers."""
        return node.bound <= self.ceiling - 1

    def _fix(self, node: _Node) -> None:
        """The bound has a margin for rounding, which widens the gap."""
        self._network = within(self._network, node.multipliers, self.ceiling - 1 - node.bound)

    def _solve(self, node: _Node, *, swaps_pairs: bool) -> Iterator[None]:
        """Raises the node's bound until that stalls."""
        size = len(self._least)
        self._network = self._network._replace(swaps_pairs=swaps_pairs)
        step = _FIRST_STEP * (self.ceiling - node.bound)
        ascent = ascent_from(node.multipliers, self.shop.work.max(axis=1), step)
        self._usage = ascent.usage
        idle = 0
        while self._is_open(node) and idle < _PATIENCE * size:
            length = len(self._network.arcs) + len(self._network.first)
            evaluations = min(_ROUND * size, _ARCS_A_ROUND // length + 1)
            ascend(ascent, self._network, evaluations, self.ceiling - 1, self._deadline.stop)
            self._deadline.check()
            self.effort += evaluations * length
            self._try_ends(_means(ascent.usage, "end"))
            idle += evaluations
            if ascent.bound - node.bound >= _LEAST_RISE * (self.ceiling - node.bound):
                idle = 0
            if ascent.bound > node.bound:
                node.multipliers = ascent.best.copy()
                node.bound = ascent.bound
                self._fix(node)
            self.bound = min(node.bound, self._open[0].bound if self._open else inf, self.ceiling)
            yield

    def _branch(self, node: _Node) -> None:
        """Splits the range of the order whose cost differs most between the recent paths."""
        first, last = _ranges(self._network)
        if not self._is_open(node) or (last < first).any():
            return
        if (last == first).all():
            # These times may make no schedule. The bound then stops short, which is safe.
            self._try_ends(first)
            self.ceiling = min(self.ceiling, self._cost_of(first))
            return
        usage = self._usage
        spread = _deviations(usage, "cost") + _TIME_SHARE * _deviations(usage, "end")
        order = int(np.where(first < last, spread, -1).argmax())
        costs = self._network.cost[:, order]
        middle = int(np.searchsorted(costs, _means(usage, "cost")[order], "right")) - 1
        if not first[order] <= middle < last[order]:
            middle = int(np.clip(_means(usage, "end")[order], first[order], last[order] - 1))
        sooner = last.copy()
        later = first.copy()
        sooner[order] = middle
        later[order] = middle + 1
        heapq.heappush(self._open, _Node(node.bound, first, sooner, node.multipliers))
        heapq.heappush(self._open, _Node(node.bound, later, last, node.multipliers))

    def _try_ends(self, ends: Floats | Ints) -> None:
        """The schedule that starts the tasks in the order that these ends suggest."""
        self._try(np.argsort(ends - self.shop.work.max(axis=1)))

    def _try(self, sequence: Ints) -> None:
        schedule = list_schedule(self.shop, sequence)
        if (cost := self._cost_of(schedule.end)) < self.ceiling:
            self.ceiling = cost
            self.schedule = schedule

    def _cost_of(self, ends: Ints) -> float:
        costs = self._network.cost[ends, np.arange(len(ends))]
        return float(np.where(ends > self.shop.horizon, self._overflow, costs).sum())


def _means(usage: Records, name: str) -> Floats:
    return usage[name] / np.maximum(usage["weight"], np.finfo(float).tiny)


def _deviations(usage: Records, name: str) -> Floats:
    return np.sqrt(np.maximum(_means(usage, f"{name}_squared") - _means(usage, name) ** 2, 0))


def _ranges(network: Network) -> tuple[Ints, Ints]:
    """The first and the last time at which each order can still be ready."""
    tasks = tasks_of(network)
    overflow = len(network.cost) - 1
    first = np.full(len(network.overflow), overflow)
    last = np.where(network.overflow < inf, overflow, -1)
    ends = tasks["end"].astype(np.int64)
    np.minimum.at(first, tasks["order"], ends)
    np.maximum.at(last, tasks["order"], ends)
    return first, last


def _restricted(network: Network, node: _Node) -> Network:
    tasks = tasks_of(network)
    orders = tasks["order"]
    ends = tasks["end"]
    kept = (node.first[orders] <= ends) & (ends <= node.last[orders])
    overflow = np.where(node.last == len(network.cost) - 1, network.overflow, inf)
    return with_arcs(network._replace(overflow=overflow), tasks[kept])
