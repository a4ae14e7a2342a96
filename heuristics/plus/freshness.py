"""What `ddf-plus` assumes of shelf lives while a plan is incomplete or spoils.

Only a lawful plan has true delays for freshness. Without any, an afternoon's order would seem to
fit among the morning's tasks, and its true delay would hold up all of those. So each task waits:

    its end >= the hand-over that is expected - its shelf life
"""

from dofp_opt.compiling import inlined, kernel
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.timing import forget_freshness, retime, update_totals


@inlined
def wait_until_fresh(problem: Problem, schedule: Schedule, index: int) -> None:
    """An order is expected at its hand-over, and no sooner than its window opens."""
    order = problem.orders[index]
    stop = schedule.stops[index]
    expected = max(stop.aim, order.hard_opens)
    if stop.vehicle >= 0:
        expected = max(expected, stop.delivered)
    for task in range(order.first_task, order.last_task + 1):
        schedule.tasks[task].fresh_from = max(0, expected - problem.tasks[task].shelf_life)


@kernel
def expect_freshness(problem: Problem, schedule: Schedule) -> None:
    """For all orders. The schedule then has to be timed again."""
    forget_freshness(problem, schedule, True)
    for index in range(1, len(problem.orders)):
        wait_until_fresh(problem, schedule, index)


@kernel
def cost_as_expected(problem: Problem, schedule: Schedule) -> None:
    """Prices a plan that spoils, so that the search is led to sequences that do not."""
    expect_freshness(problem, schedule)
    retime(problem, schedule)
    update_totals(problem, schedule)
