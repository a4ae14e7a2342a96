"""Gives a new plan its old tasks back, as far as its trips allow. Trips and costs stay.

Tasks have no price, so a search shuffles them, and every printed work list would be out of date.
An order has three choices, and whenever its tasks clash with something, it goes on to the next:

    kept     its old tasks
    gaps     the latest gaps between the others' tasks
    forced   the tasks that the search gave it, which are lawful if all orders take them
"""

from bisect import insort
from collections.abc import Iterable, Iterator

from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Order, Plan, Resource, State, Task, check
from dofp_opt.model.changes import leeway
from dofp_opt.model.checker import Violation
from dofp_opt.model.limits import NEVER
from dofp_opt.model.locks import Lock, locked
from dofp_opt.model.parts import parts_of, task_for
from dofp_opt.model.timeline import batches
from dofp_opt.simulation.recovery import orders_at_fault
from dofp_opt.solving.late_preparation import prepared_late
from dofp_opt.solving.methods import search_unaided

_ITERATIONS = 500  # Every order is locked, so there is little to search for.
_MOST_ROUNDS = 50  # Each takes a check of the whole plan.

Busy = tuple[int, int, str | None]  # a batch's start, end and class


def with_steady_tasks(state: State, plan: Plan, seed: int) -> Plan:
    """The old plan is the state's `standing`."""
    if not plan.tasks:
        return plan
    plan = prepared_late(state, _in_old_sequence(state, plan, seed))
    old = state.standing or Plan()
    before = _loading_times(state, old)
    due = _loading_times(state, plan)
    # One that leaves much later than it was to is not made to wait prepared.
    kept = {name for name in due if name in before and due[name] <= before[name] + leeway(state)}
    forced: set[str] = set()
    for _ in range(_MOST_ROUNDS):
        tasks = [task for task in old.tasks if task.order in kept]
        tasks += [task for task in plan.tasks if task.order in forced]
        loose = {name: due[name] for name in due.keys() - kept - forced}
        mixed = plan.replace(tasks=[*tasks, *_in_gaps(state, tasks, loose)])
        if verdict := check(state, mixed):
            return mixed
        if not (clashing := _clashing(mixed, verdict.violations, forced)):
            break
        forced |= clashing - kept
        kept -= clashing
    return plan


def _in_old_sequence(state: State, plan: Plan, seed: int) -> Plan:
    """A search from the old tasks in which every order is locked, so that nothing can gain."""
    standing = plan.replace(tasks=(state.standing or Plan()).tasks)
    served = _loading_times(state, plan)
    known = state.replace(orders=[o for o in state.orders if o.id in served], standing=standing)
    fixed = locked(known, [Lock(order=name) for name in served])
    brief = Settings(_ITERATIONS, seed=seed, polish=True)
    if found := search_unaided(fixed, "ddf-plus", brief).plan:
        with_old_tasks = plan.replace(tasks=found.tasks)
        if check(state, with_old_tasks):
            return with_old_tasks
    return plan


def _loading_times(state: State, plan: Plan) -> dict[str, int]:
    """By order."""
    loading = {unit.id: unit.loading for unit in state.vehicles}
    return {
        stop.order: trip.departs - loading[trip.vehicle]
        for trip in plan.trips
        for stop in trip.stops
    }


def _in_gaps(state: State, tasks: list[Task], due: dict[str, int]) -> Iterator[Task]:
    """Tasks for these orders, each as late as a gap allows. A part without one lacks some."""
    queues: dict[str, list[Busy]] = {unit.id: [] for unit in state.resources}
    for batch in batches(state, tasks):
        queues[batch.resource.id].append((batch.start, batch.end, batch.parts[0].class_))
    for order in (order for order in state.orders if order.id in due):
        for part in parts_of(order):
            latest = due[order.id] - (state.prepare_late or 0)
            for stage in reversed(part.open_stages):
                units = (unit for unit in state.resources if unit.stage == stage)
                gaps = [
                    (*gap, unit.id)
                    for unit in units
                    for gap in _gaps(state, unit, queues[unit.id], part, latest)
                ]
                if not gaps:
                    break
                latest, end, resource = max(gaps)
                insort(queues[resource], (latest, end, part.class_), key=lambda busy: busy[0])
                yield task_for(part, resource, latest)


def _gaps(
    state: State, resource: Resource, queue: list[Busy], part: Order, due: int
) -> Iterator[tuple[int, int]]:
    """The latest start and end of the part's task, in each gap that has room for it."""
    if (time := part.time_on(resource)) is None:
        return
    closes = NEVER if resource.until is None else resource.until
    free_at = resource.free_at
    last_class = resource.last_class
    for next_start, next_end, next_class in (*queue, (closes, closes, None)):
        set_up = free_at + state.setup(last_class, part.class_, resource)
        end = min(due, next_start - state.setup(part.class_, next_class, resource))
        if end - time >= max(set_up, state.time, part.ready_at):
            yield end - time, end
        free_at = max(free_at, next_end)
        last_class = next_class


def _clashing(plan: Plan, violations: Iterable[Violation], forced: set[str]) -> set[str]:
    """The checker blames the later of two batches. If that one is forced, the earlier must go."""
    found = set()
    for violation in violations:
        blamed = orders_at_fault(plan, violation) - forced
        if not blamed and violation.time is not None:
            own = [task for task in plan.tasks if task.resource == violation.resource]
            last = max((task.start for task in own if task.start < violation.time), default=None)
            blamed = {task.order for task in own if task.start == last} - forced
        found |= blamed
    return found
