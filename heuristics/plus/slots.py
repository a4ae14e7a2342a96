"""Finds a task its place among the jobs, in any order and on any resource that may do it."""

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.dice import uniform
from dofp_opt.heuristics.problem import Problem, setup_time
from dofp_opt.heuristics.schedule import Schedule
from dofp_opt.heuristics.timing import task_release

# The chance of overlooking a place, so that the same ruin is not always mended the same way.
BLINK = 0.03


@kernel
def choose_slot(
    problem: Problem,
    schedule: Schedule,
    task: int,
    due: int,
    urgency: float,
    setup_weight: float,
    dice: Array,
) -> tuple[int, int, bool]:
    """The resource, the job to follow and whether to join its batch. Notes the task's end there.

    The best place adds least to the cost of the jobs that it pushes, `urgency` for each unit
    of time past `due`, and `setup_weight` for each unit of setup.
    """
    jobs, kind = schedule.jobs, problem.tasks[task].kind
    release = task_release(problem, schedule, task)
    best, chosen = np.inf, (0, 0, False)
    for resource in range(len(schedule.queues)):
        unit, duration = problem.resources[resource], problem.durations[task, resource]
        after, following = 0, schedule.queues[resource].first
        free, before = unit.free_at, unit.kind
        while duration:
            if following == 0 or jobs[following].rank == 0:
                setup = setup_time(problem, before, kind)
                end = max(free + setup, release) + duration
                harm = 0.0
                joins = after != 0 and before == kind and jobs[after].rank + 1 < unit.batch_size
                if joins and uniform(dice) > BLINK:
                    start = max(jobs[after].start, release)
                    end, setup = start + max(duration, free - jobs[after].start), 0
                    harm = jobs[after].pressure * max(0, end - jobs[after].latest_end)
                else:
                    joins = False
                cost = urgency * max(0, end - due)
                if cost >= best and end > due and not problem.batched and not problem.has_setups:
                    break
                if following:
                    extra, pushed = _push(problem, jobs, following, before, kind, end)
                    setup, harm = setup + extra, max(harm, pushed)
                cost += harm + setup_weight * (setup + _tie_break(jobs, following, due, end))
                if cost < best and (best == np.inf or uniform(dice) > BLINK):
                    best, chosen, jobs[task].end = cost, (resource, after, joins), end
            if not following:
                break
            after, following = following, jobs[following].next
            free, before = jobs[after].end, problem.tasks[after].kind
    return chosen


@inlined
def _push(
    problem: Problem, jobs: Array, following: int, before: int, kind: int, end: int
) -> tuple[int, float]:
    """The change in the next job's setup, and the cost of its delay."""
    job, next_kind = jobs[following], problem.tasks[following].kind
    setup = setup_time(problem, kind, next_kind)
    overrun = end + setup + job.end - job.start - job.latest_end
    return setup - setup_time(problem, before, next_kind), job.pressure * max(0, overrun)


@inlined
def _tie_break(jobs: Array, following: int, due: int, end: int) -> float:
    """Less than one unit of setup: the less room a place leaves, to the task or the next one."""
    room = min(due, jobs[following].latest_end) if following else due
    return 1 / (2 + max(0, room - end))
