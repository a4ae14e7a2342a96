"""First in, first out: the start of the paper's searches, and its simplest policy."""

from dofp_opt.compiling import Array, kernel
from dofp_opt.heuristics.problem import NEVER, Problem, setup_time
from dofp_opt.heuristics.schedule import Schedule, add_job
from dofp_opt.heuristics.tas import follow_preparation
from dofp_opt.heuristics.timing import task_release
from dofp_opt.heuristics.trips import Trips, reindex


@kernel
def queue_last(problem: Problem, schedule: Schedule, index: int, with_setup: bool) -> None:
    """Puts each task of an order last on the resource that is free first, or in its last batch."""
    order, jobs = problem.orders[index], schedule.jobs
    for task in range(order.first_task, order.last_task + 1):
        kind, release = problem.tasks[task].kind, task_release(problem, schedule, task)
        chosen, best, start, joins = 0, NEVER, 0, False
        for resource in range(len(problem.resources)):
            unit, last = problem.resources[resource], schedule.queues[resource].last
            if not problem.durations[task, resource]:
                continue
            before = problem.tasks[last].kind if last else unit.kind
            free = jobs[last].end if last else unit.free_at
            set_up = free + setup_time(problem, before, kind)
            shares = last != 0 and before == kind and jobs[last].rank + 1 < unit.batch_size
            shares = shares and release <= jobs[last].start
            if shares:
                free = set_up = jobs[last].start
            if (set_up if with_setup else free) < best:
                chosen, best, joins = resource, set_up if with_setup else free, shares
                start = max(set_up, release)
        last = schedule.queues[chosen].last
        add_job(schedule, task, chosen, last, joins)
        end = max(start + problem.durations[task, chosen], jobs[last].end if joins else 0)
        jobs[task].start, jobs[task].end = start, end
        jobs[task].rank = jobs[last].rank + 1 if joins else 0


@kernel
def _merit(problem: Problem, trips: Trips, schedule: Schedule) -> tuple[int, float]:
    reindex(trips)
    if not follow_preparation(problem, trips, schedule):
        return NEVER, 0.0
    return schedule.totals[0].excess, schedule.totals[0].cost


@kernel
def append_orders(problem: Problem, trips: Trips, schedule: Schedule, arrivals: Array) -> None:
    """Each order ends the last trip, unless a trip of its own is better. A stop leaves some out."""
    _merit(problem, trips, schedule)
    for index in arrivals:
        if problem.stop[0]:
            return
        queue_last(problem, schedule, index, False)
        end = trips.starts[trips.used[0]]
        trips.slots[end] = index
        alone = _merit(problem, trips, schedule)
        if end:
            trips.slots[end - 1], trips.slots[end] = index, 0
            if _merit(problem, trips, schedule) > alone:
                trips.slots[end - 1], trips.slots[end] = 0, index
                _merit(problem, trips, schedule)
