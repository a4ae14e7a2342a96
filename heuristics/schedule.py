"""A plan inside the search: a linked list of stops a vehicle, and one of jobs a resource.

The lists, with `starts_trip` and `joins`, are the decisions. Times and costs follow from them.
Index 0 ends a list.
"""

from typing import NamedTuple

import numpy as np

from dofp_opt.compiling import Array, inlined, kernel, layout
from dofp_opt.heuristics.problem import NEVER, Problem

# One for each order. `not_before` holds its trip back; `ready` is the end of its preparation;
# `offset` is the time to it from the route's start and `lead` from its trip's, without waiting.
STOP = layout(
    "vehicle previous next not_before ready available load offset lead earliest aim target "
    "departs delivered fresh_from expires haste latest last_departure",
    "pressure trip_pressure",
    "starts_trip",
)
ROUTE = layout("first last back driven emitted excess", "cost outlook", "dirty surveyed")
# One for each task. `joins` asks to share the batch of the job before; `rank` is its place there.
JOB = layout("resource previous next start end rank latest_end", "pressure", "joins")
QUEUE = layout("first last setup end")
# `excess` adds up how far hard constraints are broken; `stale` is the shelf lives' share of it.
TOTALS = layout("excess stale", "cost penalty")
KINK = layout("time", "weight")


class Schedule(NamedTuple):
    stops: Array
    routes: Array
    jobs: Array
    queues: Array
    totals: Array
    kinks: Array


def new_schedule(problem: Problem) -> Schedule:
    """An empty one."""
    stops = np.zeros(len(problem.orders), STOP)
    stops["vehicle"] = -1
    stops["ready"] = problem.orders["release"] + problem.orders["work"]
    stops["aim"] = problem.orders["aim"]
    stops["expires"] = NEVER
    jobs = np.zeros(len(problem.tasks), JOB)
    jobs["resource"] = -1
    routes = np.zeros(len(problem.vehicles), ROUTE)
    routes["dirty"] = True
    queues = np.zeros(len(problem.resources), QUEUE)
    kinks = np.zeros(3 * len(stops) + 1, KINK)
    return Schedule(stops, routes, jobs, queues, np.zeros(1, TOTALS), kinks)


@inlined
def copy_rows(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def copy_schedule(source: Schedule, target: Schedule) -> None:
    copy_rows(source.stops, target.stops)
    copy_rows(source.routes, target.routes)
    copy_rows(source.jobs, target.jobs)
    copy_rows(source.queues, target.queues)
    copy_rows(source.totals, target.totals)


@inlined
def _link(items: Array, ends: Array, owner: int, index: int, after: int) -> None:
    following = items[after].next if after else ends[owner].first
    items[index].previous, items[index].next = after, following
    if after:
        items[after].next = index
    else:
        ends[owner].first = index
    if following:
        items[following].previous = index
    else:
        ends[owner].last = index


@inlined
def _unlink(items: Array, ends: Array, owner: int, index: int) -> None:
    before, following = items[index].previous, items[index].next
    if before:
        items[before].next = following
    else:
        ends[owner].first = following
    if following:
        items[following].previous = before
    else:
        ends[owner].last = before


@inlined
def add_stop(schedule: Schedule, index: int, vehicle: int, after: int, starts_trip: bool) -> None:
    _link(schedule.stops, schedule.routes, vehicle, index, after)
    schedule.stops[index].vehicle = vehicle
    schedule.stops[index].starts_trip = starts_trip or after == 0
    schedule.routes[vehicle].dirty = True


@inlined
def remove_stop(schedule: Schedule, index: int) -> None:
    stop = schedule.stops[index]
    if stop.starts_trip and stop.next:
        schedule.stops[stop.next].starts_trip = True
    _unlink(schedule.stops, schedule.routes, stop.vehicle, index)
    schedule.routes[stop.vehicle].dirty = True
    stop.vehicle = -1


@inlined
def add_job(schedule: Schedule, task: int, resource: int, after: int, joins: bool) -> None:
    _link(schedule.jobs, schedule.queues, resource, task, after)
    schedule.jobs[task].resource = resource
    schedule.jobs[task].joins = joins


@inlined
def remove_job(schedule: Schedule, task: int) -> None:
    job = schedule.jobs[task]
    if job.next and not job.joins:
        schedule.jobs[job.next].joins = False
    _unlink(schedule.jobs, schedule.queues, job.resource, task)
    job.resource = -1


@kernel
def queue_by_start(schedule: Schedule, sequence: Array, count: int) -> None:
    """Links these tasks by the resource and start that they hold. Quick if nearly in order."""
    jobs = schedule.jobs
    for resource in range(len(schedule.queues)):
        schedule.queues[resource].first = schedule.queues[resource].last = 0
    for position in range(count):
        job = jobs[sequence[position]]
        after = schedule.queues[job.resource].last
        while after and jobs[after].start > job.start:
            after = jobs[after].previous
        joins = after != 0 and jobs[after].start == job.start
        add_job(schedule, sequence[position], job.resource, after, joins)
