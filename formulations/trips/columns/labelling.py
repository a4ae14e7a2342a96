"""Labelling: finds routes of negative reduced cost, and proves how low a reduced cost can be.

A label is the beginning of a trip. Labels grow by one stop a round, and one that another beats in
every respect is dropped. Routes are ng-routes (Baldacci, Mingozzi and Roberti, 2011): each stop
remembers only those stops before it that are among its neighbours. Every real route is one. If B is
not among C's neighbours, then A B C B is one too, as C forgets B.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import entry, inlined
from dofp_opt.formulations.trips.arrays import Floats, Ints, Records, as_int
from dofp_opt.formulations.trips.columns.completion import Completion, bucket_of
from dofp_opt.formulations.trips.encoding.instance import Routing, is_within, window_cost
from dofp_opt.formulations.trips.master.duals import Duals, period_of, price_of_cuts, visit_cuts
from dofp_opt.formulations.trips.master.rows import Routes
from dofp_opt.model.limits import NEVER

CUT_WORDS = 4  # of a label's memory of subset-row cuts

LABEL = np.dtype(
    [
        ("reduced", float),  # with the hand-over at `time`, and without the charge for its work
        ("time", int),
        ("load", int),
        ("memory", np.int32),  # a bit for each neighbour of its order that it may not go to
        ("work", np.int32),
        ("until", int),  # up to then, a later hand-over costs less than waiting after it would
        ("slope", float),  # namely so much a tick
        ("promise", float),  # a bound on the reduced cost of any trip that begins so
        ("driven", int),  # time of driving and service, if shelf lives or the trip limit it
        ("left", np.int32),  # load, in the completion table's units
        ("order", np.int32),
        ("parent", int),
        ("cuts", int, (CUT_WORDS,)),
    ],
    align=True,
)


class Labelling(NamedTuple):
    """What the kernel works in. It is a beam search: what it drops counts in the bound."""

    neighbours: Ints  # (orders, most neighbours): itself first, and filled up with -1
    bit: Ints  # (orders, orders): the second's bit in the memory of the first, or 0
    width: int  # the most labels of one order that a round keeps
    labels: Records  # those that were kept; the last is the one being built
    rivals: Records  # (orders, room): some of earlier rounds, and then those of this round
    settled: Ints  # (orders,): how many rivals are of earlier rounds
    filled: Ints  # (orders,): how many there are
    open: Ints  # (orders,): the places in the completion's orders that this departure can carry
    routes: Routes  # the best found, in one of several rows for each last stop
    reduced: Floats  # (routes,)
    lowest: Floats  # (2,): the least reduced cost per stop: of what was found, and was dropped
    effort: Ints  # (1,): comparisons and extensions so far


@entry
def label_routes(
    search: Labelling, routing: Routing, duals: Duals, completion: Completion, turn: int, stop: Ints
) -> None:
    """For each of the completion's departures. `turn` counts the departures before these."""
    size = len(routing.demand)
    for number in range(len(completion.departures)):
        departs = completion.departures[number]
        count = 0
        for place in range(len(completion.orders)):
            order = completion.orders[place]
            search.settled[order] = search.filled[order] = 0
            if duals.ready[order] <= departs <= duals.leave_by[order]:
                search.open[count] = place
                count += 1
        period = period_of(duals, departs)
        root = search.labels[0]
        root.reduced = duals.vehicle_price[period]
        root.slope = 0.0
        root.time = departs
        # Waiting at the facility is free.
        root.until = max(departs, routing.last_opening if routing.wait_rate else 0)
        root.load = 0
        root.work = 0
        root.driven = 0
        root.left = len(completion.after) - 1
        root.memory = 0
        root.order = size
        root.parent = -1
        for word in range(CUT_WORDS):
            root.cuts[word] = 0
        begin = 0
        end = 1
        stops = 0
        while begin < end and stops < routing.fitting_stops:
            stops += 1
            for parent in range(begin, end):
                if stop[0]:
                    return
                _extend(search, routing, duals, completion, number, period, count, parent, stops)
            begin = end
            end = _settle(search, completion, count, end, stops)
            for index in range(begin, end):
                row = (turn + number) * size % len(search.reduced) + search.labels[index].order
                _finish(search, routing, duals, period, index, stops, row)


@inlined
def _extend(
    search: Labelling,
    routing: Routing,
    duals: Duals,
    completion: Completion,
    departure: int,
    period: int,
    count: int,
    parent: int,
    stops: int,
) -> None:
    """Offers a label for each next stop after which the reduced cost may still be negative."""
    label = search.labels[parent]
    new = search.labels[-1]
    last = as_int(label.order)
    counts_work = duals.charge[period, -1] > 0
    counts_driving = routing.has_shelf_lives or routing.longest < NEVER
    search.effort[0] += count
    for place in search.open[:count]:
        order = completion.orders[place]
        shift = routing.service[last] + routing.travel[last, order]
        arrives = max(label.time + shift, routing.earliest[order])
        left = label.left - completion.weight[order]
        work = label.work + duals.work[order] if counts_work else as_int(label.work)
        if left < 0 or arrives > routing.latest[order] or work >= duals.charge.shape[1]:
            continue
        floor = completion.floor[departure, work]
        bucket = bucket_of(completion, arrives)
        least = _least(label) + duals.leg[last, order] - completion.slope * duals.work[order]
        if least + floor + completion.best[left, place, bucket] >= 0:
            continue
        new.load = label.load + routing.load[order]
        new.driven = label.driven + shift if counts_driving else label.driven
        if new.driven > min(routing.shelf_life[order], routing.longest):
            continue
        if not is_within(routing, new.load, routing.room):
            continue
        if parent and label.memory & search.bit[last, order]:
            continue
        new.order = order
        new.parent = parent
        new.left = left
        new.work = work
        new.memory = _remembered(search, label, order) if parent else 1
        added = duals.leg[last, order] - duals.gain[period, order]
        added += visit_cuts(duals, order, label.cuts, new.cuts)
        new.until = arrives
        while _next_piece(label, new, routing, shift, added) or new.time == arrives:
            rest = completion.after[left, place, bucket_of(completion, new.time)]
            new.promise = _least(new) + floor + rest
            if new.promise < 0:
                _offer(search, routing, duals, stops)
            if new.until == new.time:
                break


@inlined
def _least(label: np.record) -> float:
    return label.reduced + min(label.slope, 0.0) * (label.until - label.time)


@inlined
def _reduced_at(label: np.record, routing: Routing, time: int) -> float:
    """With a hand-over at this later time, or with waiting until then."""
    waited = routing.wait_rate * max(time - label.until, 0)
    return label.reduced + label.slope * (min(time, label.until) - label.time) + waited


@inlined
def _remembered(search: Labelling, label: np.record, order: int) -> int:
    memory = 1
    bits = as_int(label.memory)
    place = 0
    while bits:
        if bits & 1:
            memory |= search.bit[order, search.neighbours[label.order, place]]
        bits = bits >> 1
        place += 1
    return memory


@inlined
def _next_piece(
    label: np.record, new: np.record, routing: Routing, shift: int, added: float
) -> bool:
    """Moves the new label on to the next stretch of hand-over times over which its cost is linear.

    False if the stretch is no better than waiting; the label is then that of its first time.
    """
    order = as_int(new.order)
    time = new.until
    flat_from = label.until + shift
    before = _reduced_at(label, routing, time - shift)
    new.time = time
    new.reduced = before + added + window_cost(routing, order, time)
    slope = routing.wait_rate
    until = routing.latest[order]
    if time < flat_from:
        slope = label.slope
        until = min(until, flat_from)
    if time < routing.opens[order]:
        slope = slope - routing.early_rate[order]
        until = min(until, routing.opens[order])
    elif time < routing.closes[order]:
        until = min(until, routing.closes[order])
    else:
        slope += routing.late_rate[order]
    falls = slope < routing.wait_rate and until > time
    new.slope = slope if falls else 0.0
    new.until = until if falls else time
    return falls


@inlined
def _dominates(routing: Routing, duals: Duals, one: np.record, other: np.record) -> bool:
    if one.time > other.time or one.memory & ~other.memory:
        return False
    if not is_within(routing, one.load, other.load):
        return False
    if one.work > other.work or one.left < other.left or one.driven > other.driven:
        return False
    # Both costs are convex and the other's has one piece, so its two ends decide.
    lead = other.reduced - one.reduced
    if one.slope or other.slope or routing.wait_rate:
        at_end = _reduced_at(other, routing, other.until) - _reduced_at(one, routing, other.until)
        lead = min(other.reduced - _reduced_at(one, routing, other.time), at_end)
    for word in range(duals.cut_members.shape[1]):
        if lead < 0:
            return False
        lead -= price_of_cuts(duals, word, one.cuts[word] & ~other.cuts[word])
    return lead >= 0


@inlined
def _offer(search: Labelling, routing: Routing, duals: Duals, stops: int) -> None:
    """Keeps the label being built, unless a rival is as good or the beam is full."""
    new = search.labels[-1]
    rivals = search.rivals[new.order]
    settled = search.settled[new.order]
    filled = search.filled[new.order]
    search.effort[0] += filled
    for index in range(filled - 1, -1, -1):
        rival = rivals[index]
        if (rival.reduced <= new.reduced or rival.slope) and _dominates(routing, duals, rival, new):
            return
    worst = index = settled
    while index < filled:
        rival = rivals[index]
        if (new.reduced <= rival.reduced or new.slope) and _dominates(routing, duals, new, rival):
            filled -= 1
            rivals[index] = rivals[filled]
        else:
            if rival.promise > rivals[worst].promise:
                worst = index
            index += 1
    if filled - settled < search.width:
        rivals[filled] = new
        filled += 1
    else:
        search.lowest[1] = min(search.lowest[1], max(new.promise, rivals[worst].promise) / stops)
        if new.promise < rivals[worst].promise:
            rivals[worst] = new
    search.filled[new.order] = filled


@inlined
def _settle(search: Labelling, completion: Completion, count: int, end: int, stops: int) -> int:
    """Moves the round's rivals to the labels, and returns how many of those there are now."""
    for place in search.open[:count]:
        order = completion.orders[place]
        for index in range(search.settled[order], search.filled[order]):
            label = search.rivals[order, index]
            if end < len(search.labels) - 1:
                search.labels[end] = label
                end += 1
            else:
                search.lowest[1] = min(search.lowest[1], label.promise / stops)
        kept = min(search.filled[order], search.rivals.shape[1] - search.width)
        search.settled[order] = search.filled[order] = kept
    return end


@inlined
def _finish(
    search: Labelling, routing: Routing, duals: Duals, period: int, index: int, stops: int, row: int
) -> None:
    """Drives home from a label, and keeps its route if it is the best so far for this row."""
    label = search.labels[index]
    back = routing.service[label.order] + routing.travel[label.order, -1]
    if label.driven + back > routing.longest:
        return
    time = min(label.until if label.slope < 0 else label.time, routing.horizon - back)
    reduced = np.inf
    returning = period_of(duals, time + back)
    while time >= label.time:
        reduced = min(
            reduced,
            label.reduced + label.slope * (time - label.time) - duals.vehicle_price[returning],
        )
        returning -= 1
        time = duals.times[returning] - back if returning >= 0 else -NEVER
    reduced += duals.leg[label.order, -1] + duals.charge[period, label.work]
    search.lowest[0] = min(search.lowest[0], reduced / stops)
    if reduced < search.reduced[row]:
        search.reduced[row] = reduced
        for place in range(search.routes.shape[1] - 1, -1, -1):
            search.routes[row, place] = label.order if place < stops else -1
            if place < stops:
                label = search.labels[label.parent]
