"""Chooses how to split a node whose solution is fractional."""

from collections.abc import Iterator
from math import floor
from typing import NamedTuple

import numpy as np

from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.master import rows as kinds
from dofp_opt.formulations.trips.master.cuts import leg_flows, visits_of
from dofp_opt.formulations.trips.master.program import Master
from dofp_opt.formulations.trips.master.restrictions import Branch
from dofp_opt.formulations.trips.master.rows import MasterRows, TripTable, new_rows
from dofp_opt.model.limits import NEVER

_WHOLE = 1e-4  # an amount this near to a whole number counts as one
_TRIAL_ITERATIONS = 200
_TRIALS = 6  # candidates on pairs of orders; half as many again are on larger sets
_LEAST_WEIGHT = 1e-9  # of an order, so that fractions still count where all is free
_LEAST_RISE = 1e-6  # of a side's bound, so that the other side's still counts in their product
_FRACTIONAL = 0.1  # the least distance from a whole number of legs into a set that is worth a trial
_SIZE_POWER = 0.25  # A larger set promises a little more.
_SMALLEST_CLUSTER = 3  # Two orders are an edge.


class Branching(NamedTuple):
    """Every plan of the node obeys one of the two decisions, and the solution neither."""

    sides: tuple[Branch, Branch]
    promise: float  # by which candidates are picked for a trial


def choose_branching(
    master: Master,
    decisions: tuple[Branch, ...],
    is_listed: bool,
    gap: float,
    deadline: Deadline,
) -> Branching | None:
    """Strong branching: tries the likeliest candidates, if any, on the trips at hand."""
    trips, amounts = master.solution()
    instance = master.instance
    flows = leg_flows(trips.routes, amounts, instance.size)
    weights = instance.routing.leg_cost[-1, :-1] + np.abs(master.duals().orders) + _LEAST_WEIGHT
    pairs = _on_pairs(trips, amounts, weights) if is_listed else _on_edges(flows, weights)
    candidates = list(_on_service(master))
    candidates = candidates or [*_on_clusters(flows), *pairs] or list(_on_legs(flows))
    if not candidates:
        return on_departure(trips, amounts, instance.size)
    if len(candidates) == 1:
        return candidates[0]
    value = master.value
    basis = master.basis()

    def score(candidate: Branching) -> float:
        rises = []
        for side in candidate.sides:
            estimate = master.estimate((*decisions, side), basis, _TRIAL_ITERATIONS, deadline)
            rises.append(min(estimate - value, gap))
            if max(rises[0], _LEAST_RISE) * gap < best_score:
                return 0.0
        return float(np.prod(np.maximum(rises, _LEAST_RISE)))

    best = candidates[0]
    best_score = 0.0
    for candidate in candidates:
        if (scored := score(candidate)) > best_score:
            best = candidate
            best_score = scored
    master.restore(basis)
    return best


def on_departure(trips: TripTable, amounts: Floats, size: int) -> Branching | None:
    """Splits the times at which an order leaves, where they lie farthest apart."""
    visits = visits_of(trips.routes, size)
    departs = trips.table["departs"]
    means = (amounts * departs) @ visits / np.maximum(amounts @ visits, _WHOLE)
    spread = amounts @ (visits * np.abs(departs[:, None] - means))
    if spread.max(initial=0) < _WHOLE:
        return None
    order = int(spread.argmax())
    own = departs[visits[:, order] > 0]
    if own.min() == own.max():
        return None
    middle = int(np.clip(floor(means[order]), own.min(), own.max() - 1))
    sides = Branch(leaves=(order, 0, middle)), Branch(leaves=(order, middle + 1, NEVER))
    return Branching(sides, float(spread[order]))


def partly_left_out(master: Master) -> Ints:
    """The optional orders of which the solution serves a part."""
    is_part = np.minimum(master.left_out, 1 - master.left_out) > _WHOLE
    return np.flatnonzero(is_part & (master.restrictions.penalty < np.inf))


def _on_service(master: Master) -> Iterator[Branching]:
    """An optional order is served, or left out. All other branchings count on whole orders."""
    orders = partly_left_out(master)
    stops = range(master.instance.size + 1)
    shares = master.left_out[orders]
    promise = np.minimum(shares, 1 - shares) * master.restrictions.penalty[orders]
    for index in np.argsort(-promise, kind="stable")[:_TRIALS]:
        order = int(orders[index])
        left_out = Branch(banned=tuple((stop, order) for stop in stops))
        yield Branching((Branch(served=order), left_out), float(promise[index]))


def _fractional(values: Floats, weights: Floats) -> Iterator[tuple[int, int, float]]:
    """Pairs of orders whose value is near a half, with no order in two of them."""
    distance = np.triu(np.abs(values - np.round(values)), 1)
    ones, others = np.nonzero((distance > _WHOLE) & (values < 1))
    promise = distance[ones, others] * (weights[ones] + weights[others])
    used: set[int] = set()
    for index in np.argsort(-promise, kind="stable"):
        pair = int(ones[index]), int(others[index])
        if used.isdisjoint(pair) and len(used) < 2 * _TRIALS:
            used.update(pair)
            yield *pair, float(promise[index])


def _on_pairs(trips: TripTable, amounts: Floats, weights: Floats) -> Iterator[Branching]:
    """Two orders ride together or apart (Ryan and Foster, 1981)."""
    visits = visits_of(trips.routes, len(weights))
    for one, other, promise in _fractional(visits.T @ (visits * amounts[:, None]), weights):
        yield Branching(
            (Branch(pair=(one, other, True)), Branch(pair=(one, other, False))), promise
        )


def _on_edges(flows: Floats, weights: Floats) -> Iterator[Branching]:
    """Two orders are next to each other, in either direction, or not."""
    edges = (flows + flows.T)[:-1, :-1]
    for one, other, promise in _fractional(edges, weights):
        beside = Branch(row=_set_row(kinds.ENTRIES, np.array([one, other]), 1, len(weights)))
        yield Branching((beside, Branch(banned=((one, other), (other, one)))), promise)


def _on_clusters(flows: Floats) -> Iterator[Branching]:
    """The number of legs into a set of orders that the solution joins, or into all orders."""
    size = len(flows) - 1
    found = []
    for members in _clusters(flows):
        entries = len(members) - flows[np.ix_(members, members)].sum()
        if (distance := abs(entries - round(entries))) > _FRACTIONAL:
            promise = distance * (2 if len(members) == size else 1) * len(members) ** _SIZE_POWER
            found.append((promise, floor(entries), members))
    for promise, entries, members in sorted(found, key=lambda entry: -entry[0])[: _TRIALS // 2]:
        fewer = _set_row(kinds.ENTRIES, members, entries, size)
        more = _set_row(kinds.INSIDE, members, len(members) - entries - 1, size)
        yield Branching((Branch(row=fewer), Branch(row=more)), promise)


def _clusters(flows: Floats) -> Iterator[Ints]:
    """The sets that arise when orders are merged along ever lighter edges, and all served ones."""
    edges = np.triu((flows + flows.T)[:-1, :-1], 1)
    cluster = np.arange(len(edges))
    ones, others = np.nonzero(edges > _WHOLE)
    for index in np.argsort(-edges[ones, others], kind="stable"):
        kept = cluster[ones[index]]
        merged = cluster[others[index]]
        if kept != merged:
            cluster[cluster == merged] = kept
            if _SMALLEST_CLUSTER <= len(members := np.flatnonzero(cluster == kept)) < len(edges):
                yield members
    yield np.flatnonzero(flows.sum(axis=0)[:-1] > _WHOLE)


def _on_legs(flows: Floats) -> Iterator[Branching]:
    """The last resort: one directed leg is driven or not. Whole legs make whole routes."""
    distance = np.abs(flows - np.round(flows))
    tail, head = map(int, np.unravel_index(distance.argmax(), distance.shape))
    if distance[tail, head] > _WHOLE:
        facility = len(flows) - 1
        stops = range(len(flows))
        rivals = [(tail, stop) for stop in stops if stop != head and tail != facility]
        rivals += [(stop, head) for stop in stops if stop != tail and head != facility]
        yield Branching((Branch(banned=tuple(rivals)), Branch(banned=((tail, head),))), 0.0)


def _set_row(kind: int, members: Ints, room: int, size: int) -> MasterRows:
    row = new_rows(kind, np.array([room]), size, local=True)
    row.marks[0, members] = 1
    return row
