"""List scheduling: orders are taken one by one, and each task goes last on some resource.

This is how `fifo`, `integrated` and the appended plan prepare orders.
"""

from dofp_opt.compiling import kernel
from dofp_opt.heuristics.shared.problem import Problem, setup_time
from dofp_opt.heuristics.shared.schedule import Schedule, add_task, may_join, note_batch
from dofp_opt.heuristics.shared.timing import task_release
from dofp_opt.model.limits import NEVER


@kernel
def queue_last(problem: Problem, schedule: Schedule, index: int, with_setup: bool) -> bool:
    """Puts each task of the order last on the resource that is free first, or in its last batch.

    If `with_setup`, a resource counts as free only once it is set up for the order. One whose
    shift would end too soon is a last resort. False if that was needed.
    """
    order = problem.orders[index]
    tasks = schedule.tasks
    in_shifts = True
    for task in range(order.first_task, order.last_task + 1):
        class_ = problem.tasks[task].class_
        release = task_release(problem, schedule, task)
        chosen = 0
        best = (NEVER, NEVER)
        start = 0
        joins = False
        for resource in range(len(problem.resources)):
            unit = problem.resources[resource]
            last = schedule.queues[resource].last
            if not problem.durations[task, resource]:
                continue
            before = problem.tasks[last].class_ if last else unit.class_
            free = tasks[last].end if last else unit.free_at
            set_up = free + setup_time(problem, resource, before, class_)
            shares = last != 0 and may_join(problem, schedule, task, last)
            shares = shares and release <= tasks[last].start
            if shares:
                free = set_up = tasks[last].start
            overtime = max(0, max(set_up, release) + problem.durations[task, resource] - unit.until)
            key = (overtime, set_up if with_setup else free)
            if key < best:
                chosen = resource
                best = key
                joins = shares
                start = max(set_up, release)
        in_shifts &= best[0] == 0
        last = schedule.queues[chosen].last
        add_task(schedule, task, chosen, last, joins)
        end = max(start + problem.durations[task, chosen], tasks[last].end if joins else 0)
        tasks[task].start = start
        tasks[task].end = end
        note_batch(problem, schedule, task, joins)
    return in_shifts
