"""Runs a heuristic by name. `solve` and the policies of a day both come in through `run`.

This is the Python around the compiled searches: it encodes the state, starts the search from the
standing plan, keeps it within its limits, and turns its best schedule into a plan.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from dofp_opt.heuristics.paper import lns, standalone
from dofp_opt.heuristics.paper.sps import is_asking
from dofp_opt.heuristics.paper.trips import new_trips
from dofp_opt.heuristics.plus import search as plus
from dofp_opt.heuristics.settings import Outcome, Settings
from dofp_opt.heuristics.shared.appending import appended_plan
from dofp_opt.heuristics.shared.plans import (
    StandingPlan,
    plan_of,
    served_tasks,
    start_from,
)
from dofp_opt.heuristics.shared.problem import Problem, encode, spread_fixed_costs
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.model import Plan, State
from dofp_opt.model.unserved import leaving_out_the_rest

if TYPE_CHECKING:
    from dofp_opt.heuristics.paper.sps_vrptw import RoutingSps

# Default efforts: of one state, and of one decision in a day.
STATE_ITERATIONS = 20_000
LIVE_ITERATIONS = 300
_ROUTED_ITERATIONS = 1_000  # where OR-Tools is the SPS; a tenth of that in a day
_SAMPLING_ITERATIONS = 7_500  # `ddf-plus` takes far fewer unless it samples future orders
# From this many orders on, a search can be stopped within a step, such as its first insertion.
MANY_ORDERS = 200

OnPlan = Callable[[Plan], None]


def run(state: State, method: str, settings: Settings, on_plan: OnPlan | None = None) -> Outcome:
    """The best plan that the method finds within the settings' limits.

    `ddf-plus` calls `on_plan` now and then with its best so far, perhaps from another thread.
    """
    if not state.orders or not state.vehicles:
        are_optional = all(order.penalty is not None for order in state.orders)
        return Outcome(leaving_out_the_rest(state, (), ()) if are_optional else None)
    stopping = _stopping_rule(method, settings)
    problem = encode(state)
    if problem is None:
        return Outcome(None)
    if settings.live and problem.has_fixed_costs:
        spread_fixed_costs(problem)

    def search() -> Outcome:
        if method == "ddf-plus":
            outcome = _run_plus(state, problem, settings, stopping, on_plan)
        else:
            outcome = _run_lns(state, problem, method, settings, stopping)
        if outcome.plan is None and _cut_short(state, stopping):
            return replace(outcome, plan=appended_plan(state, problem))
        return outcome

    outcome = stopping.watch(search, problem.halt) if len(state.orders) >= MANY_ORDERS else search()
    return replace(outcome, interrupted=stopping.interrupted)


def compile_once(method: str) -> None:
    """Loads the method's kernels, or compiles them, so that no time limit pays for that."""
    plus.compile_once()  # which the others turn to for repairs
    if method != "ddf-plus":
        standalone.compile_once()


def _stopping_rule(method: str, settings: Settings) -> StoppingRule:
    """The settings' limits or, if they have none, the default effort."""
    limits = (settings.iterations, settings.seconds, settings.patience)
    if limits != (None, None, None):
        return StoppingRule(*limits)
    if settings.sps == "or-tools":
        return StoppingRule(_ROUTED_ITERATIONS // (10 if settings.live else 1), None, None)
    if not settings.live:
        return StoppingRule(STATE_ITERATIONS, None, None)
    return StoppingRule(
        _SAMPLING_ITERATIONS if method == "ddf-plus" else LIVE_ITERATIONS, None, None
    )


def _cut_short(state: State, stopping: StoppingRule) -> bool:
    """Whether a large search ran out of time, so that the appended plan may stand in."""
    return len(state.orders) >= MANY_ORDERS and stopping.spent() >= 1


def _cheaper_appended(
    state: State, problem: Problem, settings: Settings, stopping: StoppingRule, best: Schedule
) -> Plan | None:
    """A large search that is cut short may not yet have beaten the plan that takes one pass."""
    if settings.live or settings.network or not _cut_short(state, stopping):
        return None  # the first two do not go by cost alone
    return appended_plan(state, problem, ceiling=best.totals[0]["cost"])


def _run_lns(
    state: State, problem: Problem, method: str, settings: Settings, stopping: StoppingRule
) -> Outcome:
    """The paper's methods. `fifo` is the LNS's start, with no iterations."""
    start = start_from(state, problem)
    sequence = new_trips(problem, [trip.orders for trip in start.trips])
    if method == "integrated":
        sequence.preparation[:] = _preparation_sequence(problem, start)
    search = lns.new_lns(problem, sequence, start.schedule, settings, method == "integrated")
    progress = search.progress[0]
    if not lns.begin(problem, search, start.new_orders):
        return Outcome(appended_plan(state, problem, search.schedule))
    routed = rescued = 0
    routing = _routing_sps(problem) if settings.sps == "or-tools" else None
    with stopping.interruptible():
        for until in () if method == "fifo" else stopping.checkpoints(stopping.iterations):
            lns.iterate(problem, search, until, stopping.patience)
            while (progress["needs_vrptw"] or is_asking(search.sps)) and stopping.spent() < 1:
                if routing:
                    routing.answer(search.sps, search.schedule.tasks)
                    progress["resumes"], routed, rescued = True, routing.calls, routing.fitted
                else:
                    routed, rescued = routed + 1, rescued + _try_vrptw(problem, search)
                lns.iterate(problem, search, until, stopping.patience)
            needs_repair = progress["best_excess"] and stopping.spent() > 0.5
            if progress["iteration"] < until or needs_repair:
                break

    outcome = Outcome(None, int(progress["candidates"]), routed, rescued)
    best, visits = search.best, search.best_trips.visits
    if progress["best_excess"]:
        # The lawful plans may all need a vehicle or a sequence that TAS and SPS never choose.
        repaired = plus.repair(state, problem, settings, stopping)
        return replace(outcome, plan=repaired and plan_of(state, problem, repaired))
    if settings.network is not None:
        lns.describe_best(problem, best, search.features)
        outcome = replace(outcome, features=search.features)
    plan = _cheaper_appended(state, problem, settings, stopping, best)
    return replace(outcome, plan=plan or plan_of(state, problem, best, visits))


def _preparation_sequence(problem: Problem, start: StandingPlan) -> list[int]:
    """The standing orders by their first start, then the new ones."""
    prepared = problem.orders["last_task"] > 0
    firsts, starts = problem.orders["first_task"], start.schedule.tasks["start"]
    standing = [index for trip in start.trips for index in trip.orders if prepared[index]]
    standing.sort(key=lambda index: starts[firsts[index]])
    return standing + start.new_orders[prepared[start.new_orders]].tolist()


def _routing_sps(problem: Problem) -> "RoutingSps":
    from dofp_opt.heuristics.paper.sps_vrptw import RoutingSps

    return RoutingSps(problem)


def _try_vrptw(problem: Problem, search: lns.Lns) -> bool:
    """Lets OR-Tools prepare the waiting candidate. True if that makes it lawful."""
    from dofp_opt.heuristics.paper.sps_vrptw import route_preparation

    search.progress["needs_vrptw"] = False
    tasks = served_tasks(problem, search.schedule)
    if not route_preparation(problem, tasks, search.sps.windows, search.schedule.tasks):
        return False
    return lns.consider_vrptw(problem, search, tasks)


def _run_plus(
    state: State,
    problem: Problem,
    settings: Settings,
    stopping: StoppingRule,
    on_plan: OnPlan | None,
) -> Outcome:
    found = plus.search(state, problem, settings, stopping, on_plan)
    if not found.is_whole:
        return Outcome(appended_plan(state, problem, found.schedule))
    if found.schedule.totals[0]["excess"]:
        return Outcome(None, found.candidates)
    plan = _cheaper_appended(state, problem, settings, stopping, found.schedule)
    return Outcome(plan or plan_of(state, problem, found.schedule), found.candidates)
