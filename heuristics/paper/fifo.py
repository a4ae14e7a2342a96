"""First in, first out: the paper's simplest policy, and the plan that its searches start from.

The standing plan is kept, and each new order goes at the end of the preparation and the delivery.
"""

from dofp_opt.compiling import Array, kernel
from dofp_opt.heuristics.paper.tas import follow_preparation
from dofp_opt.heuristics.paper.trips import TripSequence, reindex
from dofp_opt.heuristics.shared.list_scheduling import queue_last
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule, remove_tasks
from dofp_opt.model.limits import NEVER


@kernel
def _sort_key(problem: Problem, trips: TripSequence, schedule: Schedule) -> tuple[int, float]:
    """Completes the trips, and returns their excess and cost. Least is best."""
    reindex(trips)
    if not follow_preparation(problem, trips, schedule):
        return NEVER, 0.0
    return schedule.totals[0].excess, schedule.totals[0].cost


@kernel
def append_orders(
    problem: Problem, trips: TripSequence, schedule: Schedule, new_orders: Array
) -> None:
    """Each new order ends the last trip, unless a trip of its own is better.

    An optional one is left out if that is better still. A halt leaves some out.
    """
    best = _sort_key(problem, trips, schedule)
    for index in new_orders:
        if problem.halt[0]:
            return
        queue_last(problem, schedule, index, False)
        end = trips.starts[trips.size[0]]
        trips.visits[end] = index
        without = best
        best = _sort_key(problem, trips, schedule)
        if end:
            trips.visits[end - 1] = index
            trips.visits[end] = 0
            alone = best
            best = _sort_key(problem, trips, schedule)
            if best > alone:
                trips.visits[end - 1] = 0
                trips.visits[end] = index
                best = _sort_key(problem, trips, schedule)
        if problem.orders[index].optional and best > without:
            trips.visits[max(0, end - 1)] = trips.visits[end] = 0
            remove_tasks(problem, schedule, index)
            best = _sort_key(problem, trips, schedule)
