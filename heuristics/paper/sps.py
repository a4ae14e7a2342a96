"""Synchronized Preparation Scheduling (SPS): fits the preparation to given departures, or fails.

This solves the paper's subproblem. TAS adds each trip's orders with `add_order`, and calls `fits`.

Orders are taken by earliest due time, then shortest work. Each goes to the resource with the
least setup and work, the busiest among equals, that finishes it in time and leaves room for the
next two. Without setups there is no look-ahead, and this is Ho and Chang's H1.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, record
from dofp_opt.heuristics.shared.problem import Problem, setup_time
from dofp_opt.heuristics.shared.schedule import Schedule, copy_rows, link_by_start
from dofp_opt.heuristics.shared.timing import task_release
from dofp_opt.model.limits import NEVER

LOOK_AHEAD = 2
MOST_QUESTIONS = 4096

RESOURCE_STATUS = record(
    free_at=int,  # after the tasks that it has been given so far
    class_=int,  # that of the last of them
)
# When an order's preparation must end.
WINDOW = record(
    fresh_from=int,  # no sooner, or it spoils before its hand-over
    due=int,  # no later: its trip's departure
)
SPS_PROGRESS = record(
    count=int,  # of the orders to fit
    kept=int,  # how many of the first stay as they are, whatever orders are added
    departs=int,  # the departure that TAS is trying
    cut=int,  # the least by which an order due then overran: no smaller delay can help
    look_ahead=bool,  # a task must leave room for the next ones
    stepwise=bool,  # ignore `cut` and `kept`: the plain procedure, to test against
    by_routing=bool,  # OR-Tools answers in place of the rule here; see sps_vrptw.py
    asked=int,  # how many questions TAS has put to it on this sequence of trips
    answered=int,  # how many of those it has answered. TAS stops at the first open one
)


class Sps(NamedTuple):
    """What SPS keeps from one trip to the next. It writes its results into a schedule's tasks."""

    orders: Array  # (orders + 1,): the first `count` are those to fit, most urgent first
    windows: Array  # (orders + 1,) of WINDOW, by the order's number
    resources: Array  # (resources,) of RESOURCE_STATUS
    after_kept: Array  # likewise, as the kept orders leave them
    scratch: Array  # (tasks + 1,): working space for a list of tasks
    answers: Array  # (MOST_QUESTIONS,), if `by_routing`: each one's cut, or 0 if the orders fit
    progress: Array  # (1,) of SPS_PROGRESS


def new_sps(
    problem: Problem, look_ahead: bool, stepwise: bool = False, by_routing: bool = False
) -> Sps:
    """See SPS_PROGRESS for the flags. The look-ahead is left off where it does not apply."""
    progress = np.zeros(1, SPS_PROGRESS)
    progress["look_ahead"] = (
        look_ahead and not problem.batched and (problem.has_setups or problem.stages > 1)
    )
    progress["stepwise"] = stepwise
    progress["by_routing"] = by_routing
    orders = len(problem.orders)
    resources = len(problem.resources)
    return Sps(
        orders=np.zeros(orders, np.int64),
        windows=np.zeros(orders, WINDOW),
        resources=np.zeros(resources, RESOURCE_STATUS),
        after_kept=np.zeros(resources, RESOURCE_STATUS),
        scratch=np.zeros(len(problem.tasks), np.int64),
        answers=np.zeros(MOST_QUESTIONS if by_routing else 0, np.int64),
        progress=progress,
    )


def is_asking(sps: Sps) -> bool:
    """`awaits_answer`, for use outside kernels."""
    return bool(sps.progress[0]["asked"] > sps.progress[0]["answered"])


@kernel
def reset_sps(problem: Problem, sps: Sps) -> None:
    """Forgets all orders."""
    sps.progress[0].count = sps.progress[0].kept = sps.progress[0].asked = 0
    for resource in range(len(sps.after_kept)):
        sps.after_kept[resource].free_at = problem.resources[resource].free_at
        sps.after_kept[resource].class_ = problem.resources[resource].class_


@inlined
def add_order(problem: Problem, sps: Sps, index: int, fresh_from: int, due: int) -> None:
    """Adds an order to those to fit, unless it has no tasks left."""
    if problem.orders[index].last_task:
        sps.windows[index].fresh_from = fresh_from
        sps.windows[index].due = due
        sps.orders[sps.progress[0].count] = index
        sps.progress[0].count += 1


@inlined
def _urgency(problem: Problem, sps: Sps, index: int) -> tuple[int, int, int, int]:
    window = sps.windows[index]
    return window.due, window.fresh_from, problem.orders[index].work, index


@inlined
def _sort_orders(problem: Problem, sps: Sps) -> None:
    orders = sps.orders
    kept = sps.progress[0].kept
    for position in range(kept + 1, sps.progress[0].count):
        index = orders[position]
        place = position
        urgency = _urgency(problem, sps, index)
        while place > kept and _urgency(problem, sps, orders[place - 1]) > urgency:
            orders[place] = orders[place - 1]
            place -= 1
        orders[place] = index


@inlined
def _task_at(problem: Problem, sps: Sps, position: int, stage: int) -> int:
    """The first task at this stage of the order at this position in `sps.orders`, or 0."""
    if position >= sps.progress[0].count:
        return 0
    order = problem.orders[sps.orders[position]]
    for task in range(order.first_task, order.last_task + 1):
        if problem.tasks[task].stage == stage:
            return task
    return 0


@inlined
def _fresh_from(problem: Problem, sps: Sps, task: int) -> int:
    """The soonest end at which it arrives fresh. It may keep for longer than its order."""
    details = problem.tasks[task]
    keeps_longer = details.shelf_life - problem.orders[details.order].shelf_life
    return sps.windows[details.order].fresh_from - keeps_longer


@inlined
def _in_time(problem: Problem, sps: Sps, task: int, end: int) -> bool:
    """Whether the task's order would meet its due time. If not, this lowers the cut.

    No postponement shorter than the cut could change any answer given here.
    """
    due = sps.windows[problem.tasks[task].order].due
    progress = sps.progress[0]
    overrun = end + problem.tasks[task].tail - due
    if overrun > 0 and due == progress.departs:
        progress.cut = min(progress.cut, overrun)
    return overrun <= 0


@inlined
def _end_on(problem: Problem, schedule: Schedule, sps: Sps, task: int, resource: int) -> int:
    """When the task would end if it went next on the resource; NEVER if it may not, or is late."""
    duration = problem.durations[task, resource]
    status = sps.resources[resource]
    if not duration:
        return NEVER
    free = status.free_at + setup_time(problem, resource, status.class_, problem.tasks[task].class_)
    end = max(free, task_release(problem, schedule, task)) + duration
    if problem.perishable:
        end = max(end, _fresh_from(problem, sps, task))
    in_shift = end <= problem.resources[resource].until
    return end if in_shift and _in_time(problem, sps, task, end) else NEVER


@inlined
def _occupy(sps: Sps, resource: int, end: int, class_: int) -> tuple[int, int]:
    """Gives the resource a task. Returns the `end` and `class_` that undo this."""
    status = sps.resources[resource]
    before = status.free_at, status.class_
    status.free_at = end
    status.class_ = class_
    return before


@inlined
def _has_room(problem: Problem, schedule: Schedule, sps: Sps, task: int) -> bool:
    """Whether some resource could end the task in time."""
    resource = 0
    count = len(sps.resources)
    while resource < count and _end_on(problem, schedule, sps, task, resource) == NEVER:
        resource += 1
    return resource < count


@inlined
def _both_fit(problem: Problem, schedule: Schedule, sps: Sps, first: int, second: int) -> bool:
    """The look-ahead: whether both tasks could still end in time. `second` may be 0."""
    for resource in range(len(sps.resources)):
        end = _end_on(problem, schedule, sps, first, resource)
        if end < NEVER:
            free_at, class_ = _occupy(sps, resource, end, problem.tasks[first].class_)
            fits = second == 0 or _has_room(problem, schedule, sps, second)
            _occupy(sps, resource, free_at, class_)
            if fits:
                return True
    return False


@inlined
def _place(problem: Problem, schedule: Schedule, sps: Sps, position: int, task: int) -> bool:
    """Gives the task its best resource and start. False if none is in time."""
    details = problem.tasks[task]
    planned = schedule.tasks[task]
    first = second = 0
    if sps.progress[0].look_ahead and details.stage == problem.bottleneck:
        first = _task_at(problem, sps, position + 1, details.stage)
        second = _task_at(problem, sps, position + LOOK_AHEAD, details.stage)
        if not first:
            first = second
            second = 0
    best = (NEVER, NEVER)
    for resource in range(len(sps.resources)):
        status = sps.resources[resource]
        end = _end_on(problem, schedule, sps, task, resource)
        setup = setup_time(problem, resource, status.class_, details.class_)
        effort = setup + problem.durations[task, resource]
        # An order with stages to come needs its time for those.
        key = (end, effort) if details.tail else (effort, -status.free_at)
        if end < NEVER and key < best:
            free_at, class_ = _occupy(sps, resource, end, details.class_)
            if first == 0 or _both_fit(problem, schedule, sps, first, second):
                best = key
                planned.resource = resource
                planned.end = end
            _occupy(sps, resource, free_at, class_)
    if best[0] == NEVER:
        return False
    planned.start = planned.end - problem.durations[task, planned.resource]
    _occupy(sps, planned.resource, planned.end, details.class_)
    return True


@kernel
def _fill_batch(problem: Problem, schedule: Schedule, sps: Sps, position: int, leader: int) -> None:
    """Adds further tasks of the leader's class, while the batch meets every member's deadline."""
    tasks = schedule.tasks
    head = schedule.tasks[leader]
    details = problem.tasks[leader]
    unit = problem.resources[head.resource]
    members = sps.scratch
    members[0] = leader
    count = 1
    room = unit.room - details.size
    for later in range(position, sps.progress[0].count):
        if count == unit.batch_size:
            break
        task = _task_at(problem, sps, later, details.stage)
        while task and count < unit.batch_size:
            other = problem.tasks[task]
            suits = tasks[task].resource < 0 and other.class_ == details.class_
            members[count] = task
            if suits and other.size <= room and _last_joins(problem, schedule, sps, count):
                count += 1
                room -= other.size
            task = other.sibling
    for member in range(count):
        tasks[members[member]].end = head.end
    sps.resources[head.resource].free_at = head.end


@inlined
def _last_joins(problem: Problem, schedule: Schedule, sps: Sps, count: int) -> bool:
    """Adds the task after the `count` members in `scratch` to their batch, if time allows."""
    members = sps.scratch
    head = schedule.tasks[members[0]]
    task = members[count]
    duration = problem.durations[task, head.resource]
    end = max(head.end, head.start + duration)
    fits = duration > 0 and task_release(problem, schedule, task) <= head.start
    fits = fits and _fresh_from(problem, sps, task) <= end <= problem.resources[head.resource].until
    for member in range(count + 1):
        fits = fits and _in_time(problem, sps, members[member], end)
    if fits:
        schedule.tasks[task].resource = head.resource
        schedule.tasks[task].start = head.start
        head.end = end
    return fits


@kernel
def fits(problem: Problem, schedule: Schedule, sps: Sps) -> bool:
    """Gives each task of the added orders a resource and a start. False if one is late."""
    progress = sps.progress[0]
    progress.cut = NEVER
    if progress.by_routing:
        progress.asked += 1
        if progress.asked <= progress.answered:
            progress.cut = sps.answers[progress.asked - 1]
        return progress.cut == 0
    _sort_orders(problem, sps)
    copy_rows(sps.after_kept, sps.resources)
    for stage in range(problem.stages):
        for position in range(progress.kept, progress.count):
            task = _task_at(problem, sps, position, stage)
            while task:
                schedule.tasks[task].resource = -1
                task = problem.tasks[task].sibling
        for position in range(progress.kept, progress.count):
            task = _task_at(problem, sps, position, stage)
            while task:
                if schedule.tasks[task].resource < 0:
                    if not _place(problem, schedule, sps, position, task):
                        return False
                    if problem.batched:
                        _fill_batch(problem, schedule, sps, position, task)
                task = problem.tasks[task].sibling
    return True


@inlined
def awaits_answer(sps: Sps) -> bool:
    return sps.progress[0].asked > sps.progress[0].answered


@inlined
def keep_prefix(problem: Problem, schedule: Schedule, sps: Sps) -> None:
    """Fixes the orders that look no further ahead than the last due time."""
    progress = sps.progress[0]
    has_one_task_each = problem.stages == 1 and not problem.has_items
    if problem.batched or not has_one_task_each or progress.stepwise or progress.by_routing:
        return
    while (
        progress.kept + LOOK_AHEAD < progress.count
        and sps.windows[sps.orders[progress.kept + LOOK_AHEAD]].due < progress.departs
    ):
        task = problem.orders[sps.orders[progress.kept]].first_task
        status = sps.after_kept[schedule.tasks[task].resource]
        status.free_at = schedule.tasks[task].end
        status.class_ = problem.tasks[task].class_
        progress.kept += 1


@kernel
def adopt_tasks(problem: Problem, schedule: Schedule, sps: Sps) -> None:
    """Makes the fitted tasks the schedule's queues."""
    count = 0
    for position in range(sps.progress[0].count):
        order = problem.orders[sps.orders[position]]
        for task in range(order.first_task, order.last_task + 1):
            sps.scratch[count] = task
            count += 1
    link_by_start(schedule, sps.scratch, count)
