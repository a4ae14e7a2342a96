"""From a schedule's routes and queues to its times and its cost. Every search calls `evaluate`.

Tasks start as early as they can, and `route_timing` then times each vehicle. Shelf lives make this
circular: a task may have to end later for its order to arrive fresh, which may delay its trip.
"""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.shared.changes import count_of, listed
from dofp_opt.heuristics.shared.problem import Problem, setup_time
from dofp_opt.heuristics.shared.route_timing import time_route
from dofp_opt.heuristics.shared.schedule import (
    Schedule,
    mark_queue,
    mark_queues,
    mark_route,
    mark_routes,
    may_join,
    note_batch,
)
from dofp_opt.model.limits import NEVER

# Delays that still grow after this many rounds are taken to grow for ever.
FRESHNESS_ROUNDS = 8
_ORDERS_A_ROUND = 8  # A larger state has longer chains of delays, and gets more rounds.


@kernel
def evaluate(problem: Problem, schedule: Schedule) -> None:
    """Brings all times and the totals up to date, however the queues were changed."""
    mark_queues(schedule)
    evaluate_changes(problem, schedule)


@kernel
def evaluate_changes(problem: Problem, schedule: Schedule) -> None:
    """As `evaluate`, if every change has been marked."""
    totals = schedule.totals[0]
    totals.spoilage = 0
    if problem.perishable:
        totals.spoilage = _keep_fresh(problem, schedule)
    else:
        retime(problem, schedule)
    update_totals(problem, schedule)


@kernel
def evaluate_as_planned(problem: Problem, schedule: Schedule) -> None:
    """As `evaluate`, but keeps the delays for freshness, which would take long to find again."""
    mark_queues(schedule)
    time_tasks(problem, schedule)
    for index in range(1, len(problem.orders)):
        schedule.stops[index].expires = expiry(problem, schedule, index)
    mark_routes(schedule)
    retime(problem, schedule)
    spoilage = 0
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        spoilage += max(0, stop.delivered - stop.expires) if stop.vehicle >= 0 else 0
    schedule.totals[0].spoilage = spoilage
    update_totals(problem, schedule)


@inlined
def update_totals(problem: Problem, schedule: Schedule) -> None:
    """Adds up the plan's cost and excess."""
    cost = 0.0
    excess = schedule.totals[0].spoilage
    for vehicle in range(len(schedule.routes)):
        cost += schedule.routes[vehicle].cost
        excess += schedule.routes[vehicle].excess
    for resource in range(len(schedule.queues)):
        if schedule.queues[resource].first:
            excess += max(0, schedule.queues[resource].end - problem.resources[resource].until)
    if problem.has_fixed_costs:
        cost += _fixed_costs(problem, schedule)
    if problem.optional:
        for index in range(1, len(problem.orders)):
            if schedule.stops[index].vehicle < 0:
                cost += problem.orders[index].penalty
    schedule.totals[0].cost = cost
    schedule.totals[0].excess = excess


@kernel
def _fixed_costs(problem: Problem, schedule: Schedule) -> float:
    """Of a vehicle's shifts that have trips, the first pays."""
    cost = 0.0
    for vehicle in range(len(schedule.routes)):
        shift = problem.vehicles[vehicle].other_shift
        while shift < vehicle and not schedule.routes[shift].first:
            shift = problem.vehicles[shift].other_shift
        if schedule.routes[vehicle].first and shift >= vehicle:
            cost += problem.vehicles[vehicle].fixed_cost
    return cost


@kernel
def retime(problem: Problem, schedule: Schedule) -> None:
    """Times the queues that have changed, and then the routes."""
    time_tasks(problem, schedule)
    for position in range(count_of(schedule.changes)):
        vehicle = listed(schedule.changes, position)
        if vehicle < len(schedule.routes) and schedule.routes[vehicle].dirty:
            time_route(problem, schedule, vehicle)


@kernel
def time_tasks(problem: Problem, schedule: Schedule) -> None:
    """Times the changed queues, stage by stage, and notes on each stop when it is `ready`."""
    queues = schedule.queues
    if not len(queues):
        return
    for stage in range(problem.stages):
        for position in range(count_of(schedule.changes)):
            resource = listed(schedule.changes, position) - len(schedule.routes)
            is_dirty = 0 <= resource < len(queues) and queues[resource].dirty
            if is_dirty and problem.resources[resource].stage == stage:
                _time_queue(problem, schedule, resource)


@inlined
def task_release(problem: Problem, schedule: Schedule, task: int) -> int:
    """When the task could start if its resource were free."""
    details = problem.tasks[task]
    return schedule.tasks[task - 1].end if details.follows else details.release


@inlined
def prepared_at(problem: Problem, schedule: Schedule, index: int) -> int:
    """When the order's last task ends, by the times that its tasks hold."""
    order = problem.orders[index]
    prepared = order.release
    for task in range(order.first_task, order.last_task + 1):
        if problem.tasks[task].tail == 0:
            prepared = max(prepared, schedule.tasks[task].end)
    return prepared


@inlined
def expiry(problem: Problem, schedule: Schedule, index: int) -> int:
    """When the first shelf life of the order's tasks ends, likewise; or NEVER."""
    order = problem.orders[index]
    expires = NEVER
    if order.shelf_life < NEVER:
        for task in range(order.first_task, order.last_task + 1):
            expires = min(expires, schedule.tasks[task].end + problem.tasks[task].shelf_life)
    return expires


@inlined
def _time_queue(problem: Problem, schedule: Schedule, resource: int) -> None:
    """Starts each batch as early as its orders, its setup and their freshness allow."""
    unit = problem.resources[resource]
    queue = schedule.queues[resource]
    tasks = schedule.tasks
    free = unit.free_at
    class_ = unit.class_
    task = queue.first
    queue.setup = 0
    queue.busy = 0
    queue.dirty = False
    while task:
        leader = task
        setup = setup_time(problem, resource, class_, problem.tasks[task].class_)
        class_ = problem.tasks[task].class_
        start = free + setup
        length = 0
        fresh_from = 0
        while True:
            start = max(start, task_release(problem, schedule, task))
            length = max(length, problem.durations[task, resource])
            fresh_from = max(fresh_from, tasks[task].fresh_from)
            note_batch(problem, schedule, task, task != leader)
            last = task
            task = tasks[task].next
            if not (task and tasks[task].joins and may_join(problem, schedule, task, last)):
                break
        free = max(start + length, fresh_from)
        queue.setup = queue.setup + setup
        queue.busy = queue.busy + setup + length
        while leader != task:
            _finish(problem, schedule, leader, free - length, free)
            leader = tasks[leader].next
    queue.end = free


@inlined
def _finish(problem: Problem, schedule: Schedule, task: int, start: int, end: int) -> None:
    """Notes a task's times. The order's next task, or its route, may have to be timed anew."""
    has_moved = schedule.tasks[task].end != end
    schedule.tasks[task].start = start
    schedule.tasks[task].end = end
    if problem.tasks[task].tail:
        if has_moved and schedule.tasks[task + 1].resource >= 0:
            mark_queue(schedule, schedule.tasks[task + 1].resource)
        return
    index = problem.tasks[task].order
    stop = schedule.stops[index]
    ready = prepared_at(problem, schedule, index) if problem.has_items else end
    if stop.ready != ready:
        # A trip that did not wait for this order, and need not now, keeps its times.
        if stop.vehicle >= 0 and max(stop.ready, ready) >= stop.departs:
            mark_route(schedule, stop.vehicle)
        stop.ready = ready


@kernel
def _keep_fresh(problem: Problem, schedule: Schedule) -> int:
    """Delays preparation until nothing spoils. Returns by how much that fails."""
    spoilage = _delay_until_fresh(problem, schedule, True)
    if spoilage and problem.waits:
        spoilage = _delay_until_fresh(problem, schedule, False)
    if spoilage:
        forget_freshness(problem, schedule, False)
    elif problem.waits:
        # Whatever shelf life is left can be spent on waiting for windows.
        for index in range(1, len(problem.orders)):
            stop = schedule.stops[index]
            stop.aim = problem.orders[index].aim
            stop.expires = expiry(problem, schedule, index)
        mark_routes(schedule)
    retime(problem, schedule)
    return spoilage


@kernel
def forget_freshness(problem: Problem, schedule: Schedule, waiting: bool) -> None:
    """Undoes all delays for freshness. Unless `waiting`, no stop waits for its window either."""
    for task in range(len(schedule.tasks)):
        schedule.tasks[task].fresh_from = 0
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        stop.expires = NEVER
        stop.aim = problem.orders[index].aim - stop.earliness if waiting else 0
    mark_routes(schedule)
    mark_queues(schedule)


@kernel
def _delay_until_fresh(problem: Problem, schedule: Schedule, waiting: bool) -> int:
    """Returns the spoilage that is left.

    Later preparation delays trips, which asks for later preparation, so this repeats.
    """
    forget_freshness(problem, schedule, waiting)
    spoilage = 0
    for done in range(FRESHNESS_ROUNDS + len(problem.orders) // _ORDERS_A_ROUND):
        mark_queues(schedule)
        retime(problem, schedule)
        spoilage = 0
        for task in range(1, len(problem.tasks)):
            details = problem.tasks[task]
            planned = schedule.tasks[task]
            stop = schedule.stops[details.order]
            # A drive longer than the shelf life is already in the route's excess.
            needed = stop.delivered - max(details.shelf_life, stop.lead + details.tail)
            if stop.vehicle >= 0 and needed > planned.end:
                spoilage += needed - planned.end
                planned.fresh_from = needed
        if not spoilage or (problem.halt[0] and done >= FRESHNESS_ROUNDS):
            break
    return spoilage
