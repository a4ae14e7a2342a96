"""Finds a removed task its insertion point, for `recreate`.

It tries every position in the queue of each resource that it is given, and estimates from the
slack what delaying the tasks behind it would cost.
"""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem, setup_time
from dofp_opt.heuristics.shared.rng import uniform
from dofp_opt.heuristics.shared.schedule import Schedule, may_join
from dofp_opt.heuristics.shared.timing import task_release

# The chance of overlooking a point, so that the same ruin is not always mended the same way.
BLINK = 0.03


@kernel
def best_insertion(
    problem: Problem,
    schedule: Schedule,
    resources: Array,
    task: int,
    due: int,
    urgency: float,
    setup_weight: float,
    rng: Array,
) -> tuple[int, int, bool]:
    """The resource, the task to follow and whether to join its batch. Notes the task's end there.

    The best point adds least to the cost of the tasks that it delays, plus `urgency` for each
    unit of time past `due`, plus `setup_weight` for each unit of setup. Time past the end of a
    shift is excess.
    """
    tasks = schedule.tasks
    class_ = problem.tasks[task].class_
    release = task_release(problem, schedule, task)
    fresh_from = tasks[task].fresh_from
    excess_price = schedule.totals[0].excess_price
    best = np.inf
    chosen = (0, 0, False)
    for resource in resources:
        unit = problem.resources[resource]
        duration = problem.durations[task, resource]
        after = 0
        following = schedule.queues[resource].first
        free = unit.free_at
        before = unit.class_
        while duration:
            if following == 0 or tasks[following].in_batch == 0:
                setup = setup_time(problem, resource, before, class_)
                end = max(max(free + setup, release) + duration, fresh_from)
                harm = 0.0
                joins = after != 0 and may_join(problem, schedule, task, after)
                if joins and uniform(rng) > BLINK:
                    start = max(tasks[after].start, release)
                    end = max(start + max(duration, free - tasks[after].start), fresh_from)
                    setup = 0
                    harm = tasks[after].delay_rate * max(0, end - tasks[after].latest_end)
                else:
                    joins = False
                cost = urgency * max(0, end - due) + excess_price * max(0, end - unit.until)
                if cost >= best and end > due and not problem.batched and not problem.has_setups:
                    break
                if following:
                    extra, pushed = _push(problem, tasks, following, before, class_, end)
                    setup = setup + extra
                    harm = max(harm, pushed)
                cost += harm + setup_weight * (setup + _tie_break(tasks, following, due, end))
                if cost < best and (best == np.inf or uniform(rng) > BLINK):
                    best = cost
                    chosen = (resource, after, joins)
                    tasks[task].end = end
            if not following:
                break
            after = following
            following = tasks[following].next
            free = tasks[after].end
            before = problem.tasks[after].class_
    return chosen


@inlined
def _push(
    problem: Problem, tasks: Array, following: int, before: int, class_: int, end: int
) -> tuple[int, float]:
    """The change in the next task's setup, and the cost of its delay."""
    planned = tasks[following]
    next_class = problem.tasks[following].class_
    setup = setup_time(problem, planned.resource, class_, next_class)
    replaced = setup_time(problem, planned.resource, before, next_class)
    overrun = end + setup + planned.end - planned.start - planned.latest_end
    return setup - replaced, planned.delay_rate * max(0, overrun)


@inlined
def _tie_break(tasks: Array, following: int, due: int, end: int) -> float:
    """Under one unit of setup; the more, the less room is left to the task or the next one."""
    room = min(due, tasks[following].latest_end) if following else due
    return 1 / (2 + max(0, room - end))
