"""Small random changes to a schedule, which ruin and recreate would seldom make.

`annealing` applies each at a random order, `index`. Each returns whether it applied.
"""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.rng import randrange
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    add_stop,
    add_task,
    remove_stop,
    remove_task,
)
from dofp_opt.model.limits import NEVER


@inlined
def _trip_start(schedule: Schedule, index: int) -> int:
    while not schedule.stops[index].starts_trip:
        index = schedule.stops[index].previous
    return index


@kernel
def _may_take(problem: Problem, schedule: Schedule, index: int, vehicle: int) -> bool:
    """Whether the vehicle may carry every order from this stop on."""
    while index and problem.access[index, vehicle]:
        index = schedule.stops[index].next
    return index == 0


@kernel
def _transfer(schedule: Schedule, index: int, end: int, vehicle: int, after: int) -> int:
    """Moves whole trips, from one stop up to another. Returns the last stop moved."""
    stops = schedule.stops
    starts_trip = True
    while index != end:
        following = stops[index].next
        next_starts = stops[following].starts_trip
        remove_stop(schedule, index)
        add_stop(schedule, index, vehicle, after, starts_trip)
        after, index, starts_trip = index, following, next_starts
    return after


@kernel
def exchange_trips(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Gives a trip, or all from it on, to another vehicle, which may give its own in return."""
    stops = schedule.stops
    first = _trip_start(schedule, index)
    own, other = stops[first].vehicle, randrange(rng, len(schedule.routes))
    if own == other:
        return _swap_with_trip_before(schedule, first)
    skips = randrange(rng, 3) == 0
    theirs, their_place = schedule.routes[other].first, 0
    while theirs and stops[theirs].delivered - stops[theirs].lead < stops[first].departs:
        theirs, their_place = stops[theirs].next, theirs
    if their_place and not (skips and (theirs == 0 or stops[theirs].starts_trip)):
        theirs = _trip_start(schedule, their_place)
        their_place = stops[theirs].previous
    if not (
        _may_take(problem, schedule, first, other) and _may_take(problem, schedule, theirs, own)
    ):
        return False
    own_end = their_end = 0
    variant = randrange(rng, 3)  # 0 swaps all later trips too, 1 one trip each, 2 gives only
    if variant:
        own_end = _next_trip(schedule, first)
        their_end = _next_trip(schedule, theirs) if variant == 1 and theirs else theirs
    own_place = stops[first].previous
    _transfer(schedule, first, own_end, other, their_place)
    _transfer(schedule, theirs, their_end, own, own_place)
    return True


@inlined
def _next_trip(schedule: Schedule, first: int) -> int:
    index = schedule.stops[first].next
    while index and not schedule.stops[index].starts_trip:
        index = schedule.stops[index].next
    return index


@inlined
def _swap_with_trip_before(schedule: Schedule, first: int) -> bool:
    stop = schedule.stops[first]
    if not stop.previous:
        return False
    place = schedule.stops[_trip_start(schedule, stop.previous)].previous
    _transfer(schedule, first, _next_trip(schedule, first), stop.vehicle, place)
    return True


@kernel
def change_trip(schedule: Schedule, index: int, rng: Array) -> bool:
    """Splits a trip at a stop, joins it to the trip before, or turns it round from there."""
    stop = schedule.stops[index]
    schedule.routes[stop.vehicle].dirty = True
    if stop.previous and randrange(rng, 2):
        stop.starts_trip = not stop.starts_trip
        return True
    place, starts_trip, end = stop.previous, stop.starts_trip, _next_trip(schedule, index)
    if stop.next == end:
        return False
    head = index
    while stop.next != end:
        moved = stop.next
        remove_stop(schedule, moved)
        add_stop(schedule, moved, stop.vehicle, place, starts_trip)
        schedule.stops[head].starts_trip = False
        head = moved
    return True


@kernel
def move_task(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Moves one of an order's tasks to about the same time on some resource, or swaps it there."""
    order, tasks = problem.orders[index], schedule.tasks
    if not order.last_task:
        return False
    task = order.first_task + randrange(rng, order.last_task - order.first_task + 1)
    own, other = tasks[task].resource, randrange(rng, len(schedule.queues))
    if not problem.durations[task, other]:
        other = own
    place, joined = tasks[task].previous, tasks[task].joins
    time = tasks[task].end + (randrange(rng, 9) - 5) * (tasks[task].end - tasks[task].start) // 2
    remove_task(schedule, task)
    after, following = 0, schedule.queues[other].first
    while following and tasks[following].end <= time:
        after, following = following, tasks[following].next
    add_task(schedule, task, other, after, problem.batched and randrange(rng, 2) == 0)
    if following and following != place and problem.durations[following, own] and randrange(rng, 2):
        remove_task(schedule, following)
        add_task(schedule, following, own, place, joined)
    return True


@kernel
def change_earliness(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Accepts some earliness at a stop, so that waiting there does not delay a preparation."""
    stop, variant = schedule.stops[index], randrange(rng, 4)
    if variant < 2:  # none, or any
        stop.earliness = variant * NEVER
    else:
        early = max(0, problem.orders[index].opens - stop.delivered)
        step = 1 + randrange(rng, 1 + stop.lead // 4)
        stop.earliness = max(0, early - step if variant == 2 else early + step)
    return problem.orders[index].aim > 0


@kernel
def swap_tails(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Two resources swap all that they do from about the time of one of an order's tasks on."""
    order, tasks = problem.orders[index], schedule.tasks
    if not order.last_task:
        return False
    task = order.first_task + randrange(rng, order.last_task - order.first_task + 1)
    own, other = tasks[task].resource, randrange(rng, len(schedule.queues))
    if own == other:
        return False
    time = tasks[task].start + (randrange(rng, 5) - 2) * (tasks[task].end - tasks[task].start) // 2
    their_place, theirs = 0, schedule.queues[other].first
    while theirs and tasks[theirs].start < time:
        their_place, theirs = theirs, tasks[theirs].next
    if not (_may_do(problem, schedule, task, other) and _may_do(problem, schedule, theirs, own)):
        return False
    own_place = tasks[task].previous
    _hand_over(schedule, task, other, their_place)
    _hand_over(schedule, theirs, own, own_place)
    return True


@inlined
def _may_do(problem: Problem, schedule: Schedule, task: int, resource: int) -> bool:
    """Whether the resource may do every task from this one on."""
    while task and problem.durations[task, resource]:
        task = schedule.tasks[task].next
    return task == 0


@kernel
def _hand_over(schedule: Schedule, task: int, resource: int, after: int) -> None:
    """Moves a task, and all after it in its queue."""
    joins = False
    while task:
        following = schedule.tasks[task].next
        next_joins = schedule.tasks[following].joins
        remove_task(schedule, task)
        add_task(schedule, task, resource, after, joins)
        after, task, joins = task, following, next_joins
