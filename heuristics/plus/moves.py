"""Small random changes to a schedule, which ruin and recreate would seldom make.

`annealing` applies each at a random order, `index`. Each returns whether it applied.
"""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem, drive
from dofp_opt.heuristics.shared.rng import coin, randrange
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    add_stop,
    add_task,
    mark_queue,
    mark_route,
    remove_stop,
    remove_task,
)
from dofp_opt.heuristics.shared.trip_length import first_of_trip
from dofp_opt.model.limits import NEVER

# Each move draws one of its variants, all with the same chance.
_ALL_LATER_TRIPS, _ONE_TRIP_EACH, _ONE_TRIP_GIVEN = range(3)  # of `exchange_trips`
_SWAP_VARIANTS = 4  # of `swap_orders`. Those after the next two swap both
_TASKS_ONLY, _STOPS_ONLY = range(2)
_NEVER_EARLY, _FREELY_EARLY, _LESS_EARLY, _MORE_EARLY = range(4)  # of `change_earliness`
_LATER_PLACE_ONE_IN = 3  # exchanges go after the other vehicle's trip of that time, not before it
# How far from its own time a task may go, in halves of its length. Sooner is more often a gain.
_MOVED_SOONER = 5
_MOVED_LATER = 3
_TAILS_APART = 2  # likewise, either way: where the other resource's queue is cut
_EARLINESS_STEPS = 4  # A step is at most the drive to the stop, divided by this.


@kernel
def _may_take(problem: Problem, schedule: Schedule, index: int, vehicle: int) -> bool:
    """Whether the vehicle may carry every order from this stop on."""
    while index and problem.access[index, vehicle]:
        index = schedule.stops[index].next
    return index == 0


@kernel
def transfer(
    schedule: Schedule, index: int, end: int, vehicle: int, after: int, starts_trip: bool
) -> None:
    """Moves the stops from one up to another. `starts_trip` is for the first of them."""
    stops = schedule.stops
    while index != end:
        following = stops[index].next
        next_starts = stops[following].starts_trip
        remove_stop(schedule, index)
        add_stop(schedule, index, vehicle, after, starts_trip)
        after = index
        index = following
        starts_trip = next_starts


@kernel
def exchange_trips(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Gives a trip, or all from it on, to another vehicle, which may give its own in return."""
    stops = schedule.stops
    first = first_of_trip(schedule.stops, index)
    own = stops[first].vehicle
    other = randrange(rng, len(schedule.routes))
    if own == other:
        return _swap_with_trip_before(schedule, first)
    skips = randrange(rng, _LATER_PLACE_ONE_IN) == 0
    theirs = schedule.routes[other].first
    their_place = 0
    while theirs and stops[theirs].delivered - stops[theirs].lead < stops[first].departs:
        their_place = theirs
        theirs = stops[theirs].next
    if their_place and not (skips and (theirs == 0 or stops[theirs].starts_trip)):
        theirs = first_of_trip(schedule.stops, their_place)
        their_place = stops[theirs].previous
    if not (
        _may_take(problem, schedule, first, other) and _may_take(problem, schedule, theirs, own)
    ):
        return False
    own_end = their_end = 0
    variant = randrange(rng, _ONE_TRIP_GIVEN + 1)
    if variant != _ALL_LATER_TRIPS:
        own_end = next_trip(schedule, first)
        their_end = next_trip(schedule, theirs) if variant == _ONE_TRIP_EACH and theirs else theirs
    own_place = stops[first].previous
    transfer(schedule, first, own_end, other, their_place, True)
    transfer(schedule, theirs, their_end, own, own_place, True)
    return True


@inlined
def next_trip(schedule: Schedule, first: int) -> int:
    index = schedule.stops[first].next
    while index and not schedule.stops[index].starts_trip:
        index = schedule.stops[index].next
    return index


@inlined
def _swap_with_trip_before(schedule: Schedule, first: int) -> bool:
    stop = schedule.stops[first]
    if not stop.previous:
        return False
    place = schedule.stops[first_of_trip(schedule.stops, stop.previous)].previous
    transfer(schedule, first, next_trip(schedule, first), stop.vehicle, place, True)
    return True


@kernel
def cross_routes(problem: Problem, schedule: Schedule, index: int, other: int) -> bool:
    """The vehicle drives on to the other order, and two routes swap their ends: a 2-opt* move.

    A [B] C D   and   W [X] Y    become    A B X Y   and   W C D    (Potvin and Rousseau, 1995)
    """
    stops = schedule.stops
    order = problem.orders[index]
    own = stops[index].vehicle
    theirs = stops[other].vehicle
    following = stops[index].next
    arrives = stops[index].earliest + order.service
    arrives += drive(problem, problem.vehicles[own], order.location, problem.orders[other].location)
    if own == theirs or arrives > problem.orders[other].deadline:
        return False
    if problem.restricted and not (
        _may_take(problem, schedule, other, own) and _may_take(problem, schedule, following, theirs)
    ):
        return False
    place = stops[other].previous
    starts_trip = stops[other].starts_trip or stops[following].starts_trip
    transfer(schedule, other, 0, own, index, False)
    transfer(schedule, following, 0, theirs, place, starts_trip)
    return True


@kernel
def swap_orders(problem: Problem, schedule: Schedule, index: int, other: int, rng: Array) -> bool:
    """Two orders take each other's stops, or tasks, or both."""
    stops = schedule.stops
    variant = randrange(rng, _SWAP_VARIANTS)
    if variant != _TASKS_ONLY:
        own = stops[index].vehicle
        theirs = stops[other].vehicle
        if not (problem.access[index, theirs] and problem.access[other, own]):
            return False
        _swap_stops(schedule, index, other)
    if variant != _STOPS_ONLY:
        _swap_preparation(problem, schedule, index, other)
    return True


@kernel
def resequence(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """The order's tasks go beside those of any other order, or change places with them."""
    other = 1 + randrange(rng, len(problem.orders) - 1)
    if other == index or schedule.stops[other].left_out:
        return False
    if coin(rng):
        _swap_preparation(problem, schedule, index, other)
    else:
        _prepare_beside(problem, schedule, index, other, rng)
    return True


@inlined
def _prepare_beside(
    problem: Problem, schedule: Schedule, index: int, other: int, rng: Array
) -> None:
    """Puts each task just before or after the other order's, where that resource may do it."""
    one = problem.orders[index]
    two = problem.orders[other]
    goes_after = not coin(rng)
    for step in range(min(one.last_task - one.first_task, two.last_task - two.first_task) + 1):
        task = one.last_task - step
        theirs = two.last_task - step
        beside = schedule.tasks[theirs]
        if problem.durations[task, beside.resource]:
            remove_task(schedule, task)
            after = theirs if goes_after else beside.previous
            add_task(schedule, task, beside.resource, after, problem.batched and goes_after)


@kernel
def swap_trips(problem: Problem, schedule: Schedule, index: int, other: int) -> bool:
    """Two trips take each other's places, and their tasks are dealt out again to suit."""
    stops = schedule.stops
    sooner = first_of_trip(stops, index)
    later = first_of_trip(stops, other)
    if stops[sooner].departs > stops[later].departs:
        sooner, later = later, sooner
    own = stops[sooner].vehicle
    theirs = stops[later].vehicle
    if stops[sooner].departs == stops[later].departs or (
        problem.restricted
        and not (
            _may_take(problem, schedule, sooner, theirs)
            and _may_take(problem, schedule, later, own)
        )
    ):
        return False
    while True:
        first = _by_readiness(problem, schedule, sooner, False)
        last = _by_readiness(problem, schedule, later, True)
        if not (first and last and stops[first].ready < stops[last].ready):
            break
        _swap_preparation(problem, schedule, first, last)
        stops[first].ready, stops[last].ready = stops[last].ready, stops[first].ready
    place = stops[sooner].previous
    their_place = stops[later].previous
    last = stops[sooner].trip_end
    transfer(schedule, later, stops[stops[later].trip_end].next, own, place, True)
    if their_place != last:  # or else they followed each other, and are swapped already
        transfer(schedule, sooner, stops[last].next, theirs, their_place, True)
    return True


@inlined
def _by_readiness(problem: Problem, schedule: Schedule, first: int, last: bool) -> int:
    """Of a trip's orders with tasks, the `last` to be ready, or else the first."""
    stops = schedule.stops
    chosen = 0
    index = first
    while index != stops[stops[first].trip_end].next:
        lead = stops[index].ready - stops[chosen].ready
        is_beyond = lead > 0 if last else lead < 0
        if (chosen == 0 or is_beyond) and problem.orders[index].last_task:
            chosen = index
        index = stops[index].next
    return chosen


@kernel
def _swap_preparation(problem: Problem, schedule: Schedule, index: int, other: int) -> None:
    """Swaps two orders' tasks, stage by stage, where each resource may do the other's."""
    one = problem.orders[index]
    two = problem.orders[other]
    for step in range(min(one.last_task - one.first_task, two.last_task - two.first_task) + 1):
        task = one.last_task - step
        theirs = two.last_task - step
        own = schedule.tasks[task].resource
        their_resource = schedule.tasks[theirs].resource
        if problem.durations[task, their_resource] and problem.durations[theirs, own]:
            _swap_tasks(schedule, task, theirs)
        else:
            mark_queue(schedule, own)  # so that both orders' `ready` is worked out again
            mark_queue(schedule, their_resource)


@inlined
def _swap_stops(schedule: Schedule, one: int, two: int) -> None:
    stops = schedule.stops
    if stops[two].next == one:
        one, two = two, one
    own = stops[one].vehicle
    own_place = stops[one].previous
    own_starts = stops[one].starts_trip
    theirs = stops[two].vehicle
    their_starts = stops[two].starts_trip
    their_place = two if stops[one].next == two else stops[two].previous
    stops[one].starts_trip = stops[two].starts_trip = False  # or the next stops would inherit it
    remove_stop(schedule, one)
    remove_stop(schedule, two)
    add_stop(schedule, two, own, own_place, own_starts)
    add_stop(schedule, one, theirs, their_place, their_starts)


@inlined
def _swap_tasks(schedule: Schedule, one: int, two: int) -> None:
    tasks = schedule.tasks
    if tasks[two].next == one:
        one, two = two, one
    own = tasks[one].resource
    own_place = tasks[one].previous
    own_joins = tasks[one].joins
    theirs = tasks[two].resource
    their_joins = tasks[two].joins
    their_place = two if tasks[one].next == two else tasks[two].previous
    tasks[one].joins = tasks[two].joins = True  # or the next tasks would leave their batches
    remove_task(schedule, one)
    remove_task(schedule, two)
    add_task(schedule, two, own, own_place, own_joins)
    add_task(schedule, one, theirs, their_place, their_joins)


@kernel
def change_trip(schedule: Schedule, index: int, rng: Array) -> bool:
    """Splits a trip at a stop, joins it to the trip before, or turns it round from there."""
    stop = schedule.stops[index]
    mark_route(schedule, stop.vehicle)
    if stop.previous and coin(rng):
        stop.starts_trip = not stop.starts_trip
        return True
    place = stop.previous
    starts_trip = stop.starts_trip
    end = next_trip(schedule, index)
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
    order = problem.orders[index]
    tasks = schedule.tasks
    if not order.last_task:
        return False
    task = order.first_task + randrange(rng, order.last_task - order.first_task + 1)
    own = tasks[task].resource
    other = randrange(rng, len(schedule.queues))
    if not problem.durations[task, other]:
        other = own
    place = tasks[task].previous
    joined = tasks[task].joins
    halves = randrange(rng, _MOVED_SOONER + _MOVED_LATER + 1) - _MOVED_SOONER
    time = tasks[task].end + halves * (tasks[task].end - tasks[task].start) // 2
    remove_task(schedule, task)
    after = 0
    following = schedule.queues[other].first
    while following and tasks[following].end <= time:
        after = following
        following = tasks[following].next
    add_task(schedule, task, other, after, problem.batched and not coin(rng))
    if following and following != place and problem.durations[following, own] and coin(rng):
        remove_task(schedule, following)
        add_task(schedule, following, own, place, joined)
    return True


@kernel
def change_earliness(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Accepts some earliness at a stop, so that waiting there does not delay a preparation."""
    stop = schedule.stops[index]
    variant = randrange(rng, _MORE_EARLY + 1)
    if variant == _NEVER_EARLY:
        stop.earliness = 0
    elif variant == _FREELY_EARLY:
        stop.earliness = NEVER
    else:
        early = max(0, problem.orders[index].opens - stop.delivered)
        step = 1 + randrange(rng, 1 + stop.lead // _EARLINESS_STEPS)
        stop.earliness = max(0, early - step if variant == _LESS_EARLY else early + step)
    return problem.orders[index].aim > 0


@kernel
def swap_tails(problem: Problem, schedule: Schedule, index: int, rng: Array) -> bool:
    """Two resources swap all that they do from about the time of one of an order's tasks on."""
    order = problem.orders[index]
    tasks = schedule.tasks
    if not order.last_task:
        return False
    task = order.first_task + randrange(rng, order.last_task - order.first_task + 1)
    own = tasks[task].resource
    other = randrange(rng, len(schedule.queues))
    if own == other:
        return False
    halves = randrange(rng, 2 * _TAILS_APART + 1) - _TAILS_APART
    time = tasks[task].start + halves * (tasks[task].end - tasks[task].start) // 2
    their_place = 0
    theirs = schedule.queues[other].first
    while theirs and tasks[theirs].start < time:
        their_place = theirs
        theirs = tasks[theirs].next
    if not (_may_do(problem, schedule, task, other) and _may_do(problem, schedule, theirs, own)):
        return False
    own_place = tasks[task].previous
    _transfer_tasks(schedule, task, other, their_place)
    _transfer_tasks(schedule, theirs, own, own_place)
    return True


@inlined
def _may_do(problem: Problem, schedule: Schedule, task: int, resource: int) -> bool:
    """Whether the resource may do every task from this one on."""
    while task and problem.durations[task, resource]:
        task = schedule.tasks[task].next
    return task == 0


@kernel
def _transfer_tasks(schedule: Schedule, task: int, resource: int, after: int) -> None:
    """Moves a task, and all after it in its queue."""
    joins = False
    while task:
        following = schedule.tasks[task].next
        next_joins = schedule.tasks[following].joins
        remove_task(schedule, task)
        add_task(schedule, task, resource, after, joins)
        after = task
        task = following
        joins = next_joins
