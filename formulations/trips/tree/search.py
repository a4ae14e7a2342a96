"""The search tree. The node of least bound comes next, so the proved bound rises all along."""

import heapq
from dataclasses import replace
from itertools import count
from math import inf

import numpy as np

from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.columns.generation import Relaxation, generate_columns
from dofp_opt.formulations.trips.columns.pricers import ListPricer
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.master.restrictions import allowed_routes
from dofp_opt.formulations.trips.master.rows import LEFT_OUT, REPEAT, Routes, new_rows
from dofp_opt.formulations.trips.timetables import Timetabler
from dofp_opt.formulations.trips.tree.branching import (
    Branching,
    choose_branching,
    on_departure,
    partly_left_out,
)
from dofp_opt.formulations.trips.tree.combining import Combiner
from dofp_opt.formulations.trips.tree.cutting import tighten
from dofp_opt.formulations.trips.tree.narrowing import Narrower, fix_by_reduced_cost
from dofp_opt.formulations.trips.tree.node import Leaf, Node, root_node

# A round of cuts is weak if it closes less than this share of the gap. So many end the cutting.
_WEAK_AT_ROOT = 0.02
_ROUNDS_AT_ROOT = 3
_WEAK = 0.05
_ROUNDS = 1
_MORE_TIME = 4  # times as much, for each further attempt at a leaf


class TreeSearch:
    """For any number of orders."""

    def __init__(
        self, instance: Instance, bounds: Bounds, timetabler: Timetabler, deadline: Deadline
    ) -> None:
        self._instance = instance
        self._bounds = bounds
        self._deadline = deadline
        self._timetabler = timetabler
        self._narrower = Narrower(deadline)
        self._combiner = Combiner(bounds, timetabler, deadline)
        self._open: list[tuple[float, int, Node | Leaf]] = []
        self._numbers = count()
        self._stuck = inf  # the least bound of the nodes that rounding errors leave no way to split

    def search(self) -> None:
        """Raises HighsError or OutOfTimeError if it gets no further."""
        bounds = self._bounds
        self._push(root_node(self._instance, bounds.best_routes(), bounds.bound))
        while self._open and not bounds.settled:
            node = heapq.heappop(self._open)[2]
            if isinstance(node, Leaf):
                self._time(node)
            elif node.bound <= self._limit(node):
                self._process(node)
            self._report(inf)

    def _limit(self, node: Node) -> float:
        return min(node.ceiling, self._bounds.limit)

    def _push(self, node: Node | Leaf) -> None:
        """Of equal bounds, the newest comes first."""
        heapq.heappush(self._open, (node.bound, -next(self._numbers), node))

    def _least_bound(self, in_hand: float) -> float:
        """Of the open nodes and the one in hand."""
        return min(in_hand, self._stuck, self._open[0][0] if self._open else inf)

    def _report(self, in_hand: float) -> None:
        bound = self._least_bound(in_hand)
        if bound > self._bounds.limit:
            self._bounds.refute(self._bounds.limit)
        elif bound > self._bounds.bound:
            self._bounds.prove(bound)

    def _process(self, node: Node) -> None:
        """Solves and cuts until the node is pruned, or has children."""
        node.master.restrict(node.decisions)
        if isinstance(node.pricer, ListPricer):
            allowed = allowed_routes(node.master.restrictions, node.pricer.routes)
            node.pricer = ListPricer(self._instance, node.pricer.routes[allowed])
        weak, rounds = (_WEAK, _ROUNDS) if node.decisions else (_WEAK_AT_ROOT, _ROUNDS_AT_ROOT)
        before = -inf
        while relaxation := self._solve(node):
            if (routes := _whole_routes(node)) is not None:
                if branching := self._split_off(node, routes):
                    return self._branch(node, branching)
                continue
            if not node.decisions:
                self._combiner.combine(node, relaxation)
            if node.bound > (limit := self._limit(node)):
                return None
            fix_by_reduced_cost(node, relaxation, limit)
            if listed := self._narrower.listed(node, relaxation, limit):
                return self._push(listed)
            gap = limit + 1 - relaxation.bound
            if relaxation.bound - before < weak * gap:
                rounds -= 1
            before = relaxation.bound
            if not (rounds and tighten(node)):
                return self._divide(node)
        return None

    def _solve(self, node: Node) -> Relaxation | None:
        """None if that prunes the node."""
        relaxation = generate_columns(
            node.master,
            node.pricer,
            self._deadline,
            lambda: self._limit(node),
            lambda bound: self._report(max(bound, node.bound)),
        )
        node.bound = max(node.bound, relaxation.bound)
        return relaxation if node.bound <= self._limit(node) else None

    def _divide(self, node: Node) -> None:
        """Cuts no longer help. At the root, the cheapest plans are split off, if they are few."""
        if not (relaxation := self._solve(node)):
            return
        limit = self._limit(node)
        if not node.decisions and (cheap := self._narrower.guessed(node, relaxation, limit)):
            self._push(replace(node, bound=cheap.ceiling + 1))
            self._push(cheap)
        elif _whole_routes(node) is not None:
            self._push(node)
        else:
            is_listed = isinstance(node.pricer, ListPricer)
            gap = limit + 1 - relaxation.bound
            branching = choose_branching(
                node.master, node.decisions, is_listed, gap, self._deadline
            )
            self._branch(node, branching)

    def _branch(self, node: Node, branching: Branching | None) -> None:
        if branching is None:
            self._stuck = min(self._stuck, node.bound)
        for side in branching.sides if branching else ():
            self._push(replace(node, decisions=(*node.decisions, side)))

    def _split_off(self, node: Node, routes: Routes) -> Branching | None:
        """Leaves the plans on these routes to CP-SAT, and cuts them off from the master.

        Returns a way to branch, if the solution also spreads a route over several departures.
        """
        size = self._instance.size
        trips, amounts = node.master.solution()
        # The row holds in every node, so the leaf also takes plans from those of lower bounds.
        self._time(Leaf(self._least_bound(node.bound), routes, thresholds.LEAF_SECONDS))
        row = new_rows(REPEAT, np.array([(routes >= 0).sum() - 1]), size)
        row.marks[:] = LEFT_OUT
        row.marks[0, routes] = np.roll(routes, 1, axis=1) % (size + 1)
        node.master.add_rows(row)
        return on_departure(trips, amounts, size)

    def _time(self, leaf: Leaf) -> None:
        """A leaf that CP-SAT does not settle comes back in its turn, with more time."""
        if leaf.bound <= self._bounds.limit:
            least = self._timetabler.time_routes(
                leaf.routes, min(leaf.seconds, self._deadline.left)
            )
            self._deadline.check()
            if least <= self._bounds.limit:
                self._push(Leaf(max(leaf.bound, least), leaf.routes, _MORE_TIME * leaf.seconds))


def _whole_routes(node: Node) -> Routes | None:
    """Those of the master's solution, if they serve each order once, or leave it out wholly."""
    routes = np.unique(node.master.solution()[0].routes, axis=0)
    stops = routes[routes >= 0]
    required = np.flatnonzero(node.master.restrictions.penalty == inf)
    is_plan = 0 < len(stops) == len(np.unique(stops)) and np.isin(required, stops).all()
    return routes if is_plan and not len(partly_left_out(node.master)) else None
