"""Synchronized Preparation Scheduling: fits the preparation to given departures, or fails.

Orders are taken by earliest due time, then shortest work. Each goes to the resource with the
least setup and work, the busiest among equals, that finishes it in time and leaves room for the
next two. Without setups there is no look-ahead, and this is Ho and Chang's H1.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, layout
from dofp_opt.heuristics.problem import NEVER, Problem, setup_time
from dofp_opt.heuristics.schedule import Schedule, copy_rows, queue_by_start
from dofp_opt.heuristics.timing import task_release

LOOK_AHEAD = 2

MACHINE = layout("free_at kind")
# The end of an order's preparation must lie from `fresh_from` to `due`.
WINDOW = layout("fresh_from due")
# `cut` is the least by which an order due at `departs` overran. The first `kept` orders of the
# agenda stay as they are, whatever is added later.
CURSOR = layout("count kept departs cut", flags="look_ahead stepwise")


class Fit(NamedTuple):
    """`agenda` lists orders; `saved` is the machines after the kept ones."""

    agenda: Array
    windows: Array
    machines: Array
    saved: Array
    placed: Array
    cursor: Array


def new_fit(problem: Problem, look_ahead: bool, stepwise: bool = False) -> Fit:
    """`stepwise` ignores the cuts and the kept orders: the plain procedure, to test against."""
    cursor = np.zeros(1, CURSOR)
    cursor["look_ahead"] = (
        look_ahead and not problem.batched and (problem.has_setups or problem.stages > 1)
    )
    cursor["stepwise"] = stepwise
    orders, resources = len(problem.orders), len(problem.resources)
    return Fit(
        agenda=np.zeros(orders, np.int64),
        windows=np.zeros(orders, WINDOW),
        machines=np.zeros(resources, MACHINE),
        saved=np.zeros(resources, MACHINE),
        placed=np.zeros(len(problem.tasks), np.int64),
        cursor=cursor,
    )


@kernel
def reset_fit(problem: Problem, fit: Fit) -> None:
    fit.cursor[0].count = fit.cursor[0].kept = 0
    for resource in range(len(fit.saved)):
        fit.saved[resource].free_at = problem.resources[resource].free_at
        fit.saved[resource].kind = problem.resources[resource].kind


@inlined
def enlist(problem: Problem, fit: Fit, index: int, fresh_from: int, due: int) -> None:
    if problem.orders[index].last_task:
        fit.windows[index].fresh_from, fit.windows[index].due = fresh_from, due
        fit.agenda[fit.cursor[0].count] = index
        fit.cursor[0].count += 1


@inlined
def _urgency(problem: Problem, fit: Fit, index: int) -> tuple[int, int, int, int]:
    window = fit.windows[index]
    return window.due, window.fresh_from, problem.orders[index].work, index


@inlined
def _sort_agenda(problem: Problem, fit: Fit) -> None:
    agenda, kept = fit.agenda, fit.cursor[0].kept
    for position in range(kept + 1, fit.cursor[0].count):
        index, place = agenda[position], position
        urgency = _urgency(problem, fit, index)
        while place > kept and _urgency(problem, fit, agenda[place - 1]) > urgency:
            agenda[place] = agenda[place - 1]
            place -= 1
        agenda[place] = index


@inlined
def _task_at(problem: Problem, fit: Fit, position: int, stage: int) -> int:
    """The task at this stage of the agenda's order, or 0."""
    if position >= fit.cursor[0].count:
        return 0
    order = problem.orders[fit.agenda[position]]
    task = order.first_task + stage - problem.tasks[order.first_task].stage
    return task if order.first_task <= task <= order.last_task else 0


@inlined
def _in_time(problem: Problem, fit: Fit, task: int, end: int) -> bool:
    """Also notes the cut: no shorter postponement could change any answer given here."""
    due, cursor = fit.windows[problem.tasks[task].order].due, fit.cursor[0]
    overrun = end + problem.tasks[task].tail - due
    if overrun > 0 and due == cursor.departs:
        cursor.cut = min(cursor.cut, overrun)
    return overrun <= 0


@inlined
def _end_on(problem: Problem, schedule: Schedule, fit: Fit, task: int, resource: int) -> int:
    """When the task would end if it went next on the resource; NEVER if it may not, or is late."""
    duration, machine = problem.durations[task, resource], fit.machines[resource]
    if not duration:
        return NEVER
    free = machine.free_at + setup_time(problem, machine.kind, problem.tasks[task].kind)
    end = max(free, task_release(problem, schedule, task)) + duration
    if problem.perishable and problem.tasks[task].tail == 0:
        end = max(end, fit.windows[problem.tasks[task].order].fresh_from)
    return end if _in_time(problem, fit, task, end) else NEVER


@inlined
def _occupy(fit: Fit, resource: int, end: int, kind: int) -> tuple[int, int]:
    """Returns what to call it with to undo it."""
    machine = fit.machines[resource]
    before = machine.free_at, machine.kind
    machine.free_at, machine.kind = end, kind
    return before


@inlined
def _has_room(problem: Problem, schedule: Schedule, fit: Fit, task: int) -> bool:
    resource = 0
    while resource < len(fit.machines) and _end_on(problem, schedule, fit, task, resource) == NEVER:
        resource += 1
    return resource < len(fit.machines)


@inlined
def _both_fit(problem: Problem, schedule: Schedule, fit: Fit, first: int, second: int) -> bool:
    for resource in range(len(fit.machines)):
        end = _end_on(problem, schedule, fit, first, resource)
        if end < NEVER:
            free_at, kind = _occupy(fit, resource, end, problem.tasks[first].kind)
            fits = second == 0 or _has_room(problem, schedule, fit, second)
            _occupy(fit, resource, free_at, kind)
            if fits:
                return True
    return False


@inlined
def _place(problem: Problem, schedule: Schedule, fit: Fit, position: int, task: int) -> bool:
    details, job = problem.tasks[task], schedule.jobs[task]
    first = second = 0
    if fit.cursor[0].look_ahead and details.stage == problem.bottleneck:
        first = _task_at(problem, fit, position + 1, details.stage)
        second = _task_at(problem, fit, position + LOOK_AHEAD, details.stage)
        if not first:
            first, second = second, 0
    best = (NEVER, NEVER)
    for resource in range(len(fit.machines)):
        machine = fit.machines[resource]
        end = _end_on(problem, schedule, fit, task, resource)
        effort = setup_time(problem, machine.kind, details.kind) + problem.durations[task, resource]
        # An order with stages to come needs its time for those.
        merit = (end, effort) if details.tail else (effort, -machine.free_at)
        if end < NEVER and merit < best:
            free_at, kind = _occupy(fit, resource, end, details.kind)
            if first == 0 or _both_fit(problem, schedule, fit, first, second):
                best, job.resource, job.end = merit, resource, end
            _occupy(fit, resource, free_at, kind)
    if best[0] == NEVER:
        return False
    job.start = job.end - problem.durations[task, job.resource]
    _occupy(fit, job.resource, job.end, details.kind)
    return True


@kernel
def _fill_batch(problem: Problem, schedule: Schedule, fit: Fit, position: int, leader: int) -> None:
    """Adds later orders of the leader's class, while the batch meets every member's deadline."""
    jobs, head, details = schedule.jobs, schedule.jobs[leader], problem.tasks[leader]
    members, size = fit.placed, 1
    members[0] = leader
    for later in range(position + 1, fit.cursor[0].count):
        if size == problem.resources[head.resource].batch_size:
            break
        task = _task_at(problem, fit, later, details.stage)
        if not task or jobs[task].resource >= 0 or problem.tasks[task].kind != details.kind:
            continue
        duration = problem.durations[task, head.resource]
        end = max(head.end, head.start + duration)
        fits = duration > 0 and task_release(problem, schedule, task) <= head.start
        if problem.tasks[task].tail == 0:
            fits = fits and end >= fit.windows[problem.tasks[task].order].fresh_from
        members[size] = task
        for member in range(size + 1):
            fits = fits and _in_time(problem, fit, members[member], end)
        if fits:
            size += 1
            jobs[task].resource, jobs[task].start, head.end = head.resource, head.start, end
    for member in range(size):
        jobs[members[member]].end = head.end
    fit.machines[head.resource].free_at = head.end


@kernel
def fits(problem: Problem, schedule: Schedule, fit: Fit) -> bool:
    """Gives every task of the agenda a resource and a start, stage by stage."""
    cursor = fit.cursor[0]
    cursor.cut = NEVER
    _sort_agenda(problem, fit)
    copy_rows(fit.saved, fit.machines)
    for stage in range(problem.stages):
        for position in range(cursor.kept, cursor.count):
            schedule.jobs[_task_at(problem, fit, position, stage)].resource = -1
        for position in range(cursor.kept, cursor.count):
            task = _task_at(problem, fit, position, stage)
            if task and schedule.jobs[task].resource < 0:
                if not _place(problem, schedule, fit, position, task):
                    return False
                if problem.batched:
                    _fill_batch(problem, schedule, fit, position, task)
    return True


@inlined
def keep_prefix(problem: Problem, schedule: Schedule, fit: Fit) -> None:
    """Fixes the orders that look no further ahead than the last due time."""
    cursor = fit.cursor[0]
    if problem.batched or problem.stages > 1 or cursor.stepwise:
        return
    while (
        cursor.kept + LOOK_AHEAD < cursor.count
        and fit.windows[fit.agenda[cursor.kept + LOOK_AHEAD]].due < cursor.departs
    ):
        task = problem.orders[fit.agenda[cursor.kept]].first_task
        machine = fit.saved[schedule.jobs[task].resource]
        machine.free_at, machine.kind = schedule.jobs[task].end, problem.tasks[task].kind
        cursor.kept += 1


@kernel
def adopt_fit(problem: Problem, schedule: Schedule, fit: Fit) -> None:
    """Makes the fitted tasks the schedule's queues."""
    count = 0
    for position in range(fit.cursor[0].count):
        order = problem.orders[fit.agenda[position]]
        for task in range(order.first_task, order.last_task + 1):
            fit.placed[count] = task
            count += 1
    queue_by_start(schedule, fit.placed, count)
