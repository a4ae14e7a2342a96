"""Slack: how much later each stop and each task could be at no cost, and what more delay costs.

A pass backward writes both into the schedule. With them, an insertion's effect on all that follows
it is estimated in constant time (Savelsbergh, 1992). For a stop a and the one after it, b:

    latest(a) = min(close of a's window, latest(b) - service(a) - drive(a, b))
"""

from dofp_opt.compiling import Array, inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem, drive, setup_time, time_to_stop
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.timing import expiry
from dofp_opt.model.limits import NEVER


@inlined
def _tighter(limit: int, delay_rate: float, own: int, weight: float) -> tuple[int, float]:
    """The sooner of two limits, with its delay rate. The rates of equal limits add up."""
    if own < limit:
        return own, weight
    return limit, delay_rate + weight if own == limit else delay_rate


@kernel
def find_route_slack(problem: Problem, schedule: Schedule, vehicle: int, holding: bool) -> None:
    """Sets each stop's `latest` and `last_departure`, with their delay rates.

    When `holding`, shelf lives count too, and so do windows that cost nothing to miss.
    """
    route = schedule.routes[vehicle]
    stops = schedule.stops
    excess_price = schedule.totals[0].excess_price
    limits = problem.vehicles[vehicle]
    limit = max(limits.until, route.back)
    delay_rate = excess_price
    index = trip_end = route.last
    while index:
        order = problem.orders[index]
        stop = stops[index]
        limit -= order.service
        if index == trip_end:
            limit -= drive(problem, limits, order.location, 0)
        else:
            limit -= time_to_stop(
                problem, limits, order.location, problem.orders[stop.next].location
            )
        if order.late_rate > 0 or holding:
            own = min(order.closes, order.kept_until) if holding else order.closes
            own = max(own, stop.delivered)
            limit, delay_rate = _tighter(limit, delay_rate, own, order.late_rate)
        deadline = min(order.deadline, expiry(problem, schedule, index) if holding else NEVER)
        limit, delay_rate = _tighter(limit, delay_rate, max(deadline, stop.delivered), excess_price)
        stop.latest = limit
        stop.delay_rate = delay_rate
        index = stop.previous
        if stop.starts_trip:
            limit -= stop.lead
            while trip_end != index:
                stops[trip_end].last_departure = limit
                stops[trip_end].trip_delay_rate = delay_rate
                trip_end = stops[trip_end].previous


@kernel
def find_task_slack(problem: Problem, schedule: Schedule, resources: Array) -> None:
    """Sets `latest_end` in these queues, from the routes' slack. A batch goes by its first task."""
    tasks = schedule.tasks
    for stage in range(problem.stages - 1, -1, -1):
        for resource in resources:
            task = schedule.queues[resource].last
            limit = max(problem.resources[resource].until, schedule.queues[resource].end)
            delay_rate = schedule.totals[0].excess_price if limit < NEVER else 0.0
            while task and problem.resources[resource].stage == stage:
                planned = tasks[task]
                details = problem.tasks[task]
                if details.tail:
                    later = tasks[task + 1]
                    due = later.latest_end - (later.end - later.start)
                    weight = later.delay_rate
                else:
                    stop = schedule.stops[details.order]
                    due = stop.last_departure
                    weight = stop.trip_delay_rate
                limit, delay_rate = _tighter(limit, delay_rate, due, weight)
                planned.latest_end = limit
                planned.delay_rate = delay_rate
                task = planned.previous
                if task and not planned.in_batch:
                    before = problem.tasks[task].class_
                    setup = setup_time(problem, resource, before, details.class_)
                    limit -= planned.end - planned.start + setup
