"""How much later each stop and each job could be at no cost, and what a further delay costs."""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.problem import NEVER, Problem, setup_time
from dofp_opt.heuristics.schedule import Schedule


@inlined
def _tighter(limit: int, pressure: float, own: int, weight: float) -> tuple[int, float]:
    if own < limit:
        return own, weight
    return limit, pressure + weight if own == limit else pressure


@kernel
def survey_route(problem: Problem, schedule: Schedule, vehicle: int, holding: bool) -> None:
    """When `holding`, shelf lives count too, and so do windows that cost nothing to miss."""
    route, stops, penalty = schedule.routes[vehicle], schedule.stops, schedule.totals[0].penalty
    limit, pressure, place = max(problem.horizon, route.back), penalty, 0
    index = trip_end = route.last
    while index:
        order, stop = problem.orders[index], stops[index]
        limit -= order.service + problem.travel[order.location, place]
        if order.late > 0 or holding:
            own = max(order.closes, stop.delivered)
            limit, pressure = _tighter(limit, pressure, own, order.late)
        deadline = min(order.deadline, stop.ready + order.shelf_life if holding else NEVER)
        limit, pressure = _tighter(limit, pressure, max(deadline, stop.delivered), penalty)
        stop.latest, stop.pressure = limit, pressure
        place, index = order.location, stop.previous
        if stop.starts_trip:
            limit -= stop.lead
            place = 0
            while trip_end != index:
                stops[trip_end].last_departure, stops[trip_end].trip_pressure = limit, pressure
                trip_end = stops[trip_end].previous


@kernel
def survey_jobs(problem: Problem, schedule: Schedule) -> None:
    """The first job of a batch speaks for all of it."""
    jobs = schedule.jobs
    for stage in range(problem.stages - 1, -1, -1):
        for resource in range(len(schedule.queues)):
            task = schedule.queues[resource].last
            limit, pressure = NEVER, 0.0
            while task and problem.resources[resource].stage == stage:
                job, details = jobs[task], problem.tasks[task]
                if details.tail:
                    later = jobs[task + 1]
                    due, weight = later.latest_end - (later.end - later.start), later.pressure
                else:
                    stop = schedule.stops[details.order]
                    due, weight = stop.last_departure, stop.trip_pressure
                limit, pressure = _tighter(limit, pressure, due, weight)
                job.latest_end, job.pressure = limit, pressure
                task = job.previous
                if task and not job.rank:
                    setup = setup_time(problem, problem.tasks[task].kind, details.kind)
                    limit -= job.end - job.start + setup
