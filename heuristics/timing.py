"""From a schedule's sequences to its times and its cost. Every search judges plans here."""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.problem import NEVER, Problem, setup_time
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.waiting import time_route

# Delays that still grow after this many rounds are taken to chase each other for ever.
FRESHNESS_ROUNDS = 8


@kernel
def settle(problem: Problem, schedule: Schedule) -> None:
    """Brings all times and the totals up to date."""
    totals = schedule.totals[0]
    totals.stale = 0
    if problem.perishable:
        totals.stale = _keep_fresh(problem, schedule)
    else:
        retime(problem, schedule)
    add_up(schedule)


@inlined
def add_up(schedule: Schedule) -> None:
    cost, excess = 0.0, schedule.totals[0].stale
    for vehicle in range(len(schedule.routes)):
        cost += schedule.routes[vehicle].cost
        excess += schedule.routes[vehicle].excess
    schedule.totals[0].cost, schedule.totals[0].excess = cost, excess


@kernel
def retime(problem: Problem, schedule: Schedule) -> None:
    """Times the preparation, and then the routes that have changed."""
    prepare(problem, schedule)
    for vehicle in range(len(schedule.routes)):
        if schedule.routes[vehicle].dirty:
            time_route(problem, schedule, vehicle)


@kernel
def prepare(problem: Problem, schedule: Schedule) -> None:
    for stage in range(problem.stages):
        for resource in range(len(problem.resources)):
            if problem.resources[resource].stage == stage:
                _time_queue(problem, schedule, resource)


@inlined
def task_release(problem: Problem, schedule: Schedule, task: int) -> int:
    order = problem.orders[problem.tasks[task].order]
    return order.release if task == order.first_task else schedule.jobs[task - 1].end


@inlined
def _time_queue(problem: Problem, schedule: Schedule, resource: int) -> None:
    """Starts each batch as early as its orders, its setup and their freshness allow."""
    unit, queue, jobs = problem.resources[resource], schedule.queues[resource], schedule.jobs
    free, kind, task = unit.free_at, unit.kind, queue.first
    queue.setup = 0
    while task:
        leader, setup = task, setup_time(problem, kind, problem.tasks[task].kind)
        kind = problem.tasks[task].kind
        start, length, fresh_from, size = free + setup, 0, 0, 0
        while True:
            start = max(start, task_release(problem, schedule, task))
            length = max(length, problem.durations[task, resource])
            if problem.perishable and problem.tasks[task].tail == 0:
                fresh_from = max(fresh_from, schedule.stops[problem.tasks[task].order].fresh_from)
            jobs[task].rank = size
            size += 1
            task = jobs[task].next
            if size == unit.batch_size or not task:
                break
            if not jobs[task].joins or problem.tasks[task].kind != kind:
                break
        free = max(start + length, fresh_from)
        queue.setup += setup
        while leader != task:
            _finish(problem, schedule, leader, free - length, free)
            leader = jobs[leader].next
    queue.end = free


@inlined
def _finish(problem: Problem, schedule: Schedule, task: int, start: int, end: int) -> None:
    schedule.jobs[task].start, schedule.jobs[task].end = start, end
    stop = schedule.stops[problem.tasks[task].order]
    if problem.tasks[task].tail == 0 and stop.ready != end:
        # A trip that did not wait for this order, and need not now, keeps its times.
        if stop.vehicle >= 0 and max(stop.ready, end) >= stop.departs:
            schedule.routes[stop.vehicle].dirty = True
        stop.ready = end


@kernel
def _keep_fresh(problem: Problem, schedule: Schedule) -> int:
    """Delays preparation until nothing spoils. Returns by how much that fails."""
    stale = _chase(problem, schedule, True)
    if stale and problem.waits:
        stale = _chase(problem, schedule, False)
    if stale:
        forget_freshness(problem, schedule, False)
    elif problem.waits:
        # Whatever shelf life is left can be spent on waiting for windows.
        for index in range(1, len(problem.orders)):
            order, stop = problem.orders[index], schedule.stops[index]
            stop.aim, stop.expires = order.aim, stop.ready + order.shelf_life
        soil(schedule)
    retime(problem, schedule)
    return stale


@inlined
def soil(schedule: Schedule) -> None:
    """Marks every route for timing anew."""
    for vehicle in range(len(schedule.routes)):
        schedule.routes[vehicle].dirty = True


@kernel
def forget_freshness(problem: Problem, schedule: Schedule, waiting: bool) -> None:
    for index in range(1, len(problem.orders)):
        stop = schedule.stops[index]
        stop.fresh_from, stop.expires = 0, NEVER
        stop.aim = problem.orders[index].aim - stop.haste if waiting else 0
    soil(schedule)


@kernel
def _chase(problem: Problem, schedule: Schedule, waiting: bool) -> int:
    """Later preparation delays trips, which asks for later preparation: repeat until still."""
    forget_freshness(problem, schedule, waiting)
    stale = 0
    for done in range(FRESHNESS_ROUNDS + len(problem.orders) // 8):
        retime(problem, schedule)
        stale = 0
        for index in range(1, len(problem.orders)):
            stop = schedule.stops[index]
            # A drive longer than the shelf life is already in the route's excess.
            needed = stop.delivered - max(problem.orders[index].shelf_life, stop.lead)
            if stop.vehicle >= 0 and needed > stop.ready:
                stale += needed - stop.ready
                stop.fresh_from = needed
        if not stale or (problem.stop[0] and done >= FRESHNESS_ROUNDS):
            break
    return stale
