"""Runs a heuristic by name. `solve` and the policies of a day both come in through `run`.

This is the Python around the compiled searches: it encodes the state, starts the search from the
standing plan, keeps it within its limits, and turns its best schedule into a plan.

One of the paper's methods that has no plan of its own may borrow one from `ddf-plus`, and then says
so. `ddf-plus` in turn begins again from the plan of `fifo` if it has found none.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from dofp_opt.heuristics.paper import lns, standalone
from dofp_opt.heuristics.paper.sps import is_asking
from dofp_opt.heuristics.paper.trips import new_trips
from dofp_opt.heuristics.plus import search as plus
from dofp_opt.heuristics.settings import Outcome, Settings
from dofp_opt.heuristics.shared.appending import appended_plan
from dofp_opt.heuristics.shared.encoding import encode, spread_fixed_costs
from dofp_opt.heuristics.shared.plans import (
    StandingPlan,
    plan_of,
    start_from,
)
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.heuristics.shared.schedule import Schedule
from dofp_opt.heuristics.shared.steadiness import steadied
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.model import Plan, State
from dofp_opt.model.features import features_of
from dofp_opt.model.unserved import leaving_out_the_rest

if TYPE_CHECKING:
    from dofp_opt.heuristics.paper.sps_vrptw import RoutingSps

# Default efforts: of one state, and of one decision in a day.
STATE_ITERATIONS = 20_000
LIVE_ITERATIONS = 300
_ITERATIONS_A_NEW_PAIR = 6  # So 60 new orders get a state's effort, and up to 7 the usual one.
_ROUTED_ITERATIONS = 1_000  # where OR-Tools is the SPS
_LIVE_ROUTED_ITERATIONS = 100
# From this many orders on, a search can be stopped within a step, such as its first insertion.
MANY_ORDERS = 200
# An LNS with no lawful plan after this share of its time leaves the rest for a repair.
_OWN_SHARE = 0.5
_NO_PLAN = "found no lawful plan of its own"
_CUT_SHORT = "was cut short before it had one as good"

OnPlan = Callable[[Plan], None]


@dataclass(frozen=True, kw_only=True)
class Borrowed(Outcome):
    """An outcome whose plan is by `ddf-plus`, since the method that was asked for fell short."""

    reason: str  # what that method did, as in "ran out of time"


def run(
    state: State,
    method: str,
    settings: Settings,
    on_plan: OnPlan | None = None,
    *,
    may_borrow: bool = True,
) -> Outcome:
    """The best plan that the method finds within the settings' limits, or a `Borrowed` one.

    `ddf-plus` calls `on_plan` now and then with its best so far, perhaps from another thread.
    """
    if not state.orders or not state.vehicles:
        are_optional = all(order.penalty is not None for order in state.orders)
        return Outcome(leaving_out_the_rest(state, (), ()) if are_optional else None)
    if settings.as_published:
        may_borrow = False
        if method == "ddf" and "shelf lives" in features_of(state):
            settings = replace(settings, sps="or-tools")
    stopping = _stopping_rule(state, method, settings)

    def search(state: State) -> Outcome:
        problem = encode(state)
        if problem is None:
            return Outcome(None)
        if settings.live and problem.has_fixed_costs:
            spread_fixed_costs(problem)
        if settings.steadiness:
            problem = steadied(state, problem, settings.steadiness)
        if method == "ddf-plus":
            work = partial(_run_plus, state, problem, settings, stopping, on_plan)
        else:
            work = partial(_run_paper, state, problem, method, settings, stopping, may_borrow)
        outcome = stopping.watch(work, problem.halt) if len(state.orders) >= MANY_ORDERS else work()
        return replace(outcome, interrupted=stopping.interrupted)

    outcome = search(state)
    if method != "ddf-plus" or outcome.plan or outcome.interrupted:
        return outcome
    # With a clock of its own: to overrun the time limit is better than to end without a plan.
    fifo = run(state, "fifo", replace(settings, network=None))
    if fifo.plan is None or fifo.interrupted:
        return replace(outcome, plan=fifo.plan, interrupted=fifo.interrupted)
    again = search(state.model_copy(update={"standing": fifo.plan}))
    return replace(
        again, plan=again.plan or fifo.plan, candidates=outcome.candidates + again.candidates
    )


def compile_once(method: str, may_borrow: bool = True) -> None:
    """Loads the method's kernels, or compiles them, so that no time limit pays for that."""
    if method == "ddf-plus" or may_borrow:
        plus.compile_once()
    if method in ("fifo", "ddf-plus"):
        standalone.compile_fifo()
    else:
        standalone.compile_once()


def _stopping_rule(state: State, method: str, settings: Settings) -> StoppingRule:
    """The settings' limits or, if they have none, the default effort."""
    limits = (settings.iterations, settings.seconds, settings.patience)
    if limits != (None, None, None):
        return StoppingRule(*limits)
    if settings.sps == "or-tools":
        most = _LIVE_ROUTED_ITERATIONS if settings.live else _ROUTED_ITERATIONS
        return StoppingRule(most, None, None)
    if not settings.live:
        return StoppingRule(STATE_ITERATIONS, None, None)
    most = plus.live_iterations(len(state.orders)) if method == "ddf-plus" else LIVE_ITERATIONS
    # A day's first decision may have all of its orders, and is then as hard as one state.
    for_new_orders = min(_ITERATIONS_A_NEW_PAIR * plus.new_orders(state) ** 2, STATE_ITERATIONS)
    return StoppingRule(max(most, for_new_orders), None, None)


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


def _run_paper(
    state: State,
    problem: Problem,
    method: str,
    settings: Settings,
    stopping: StoppingRule,
    may_borrow: bool,
) -> Outcome:
    """The paper's methods. `fifo` is the LNS's start, with no iterations."""
    start = start_from(state, problem)
    sequence = new_trips(problem, [trip.orders for trip in start.trips])
    if method == "integrated":
        sequence.preparation[:] = _preparation_sequence(problem, start)
    search = lns.new_lns(problem, sequence, start.schedule, settings, method == "integrated")
    if not lns.begin(problem, search, start.new_orders):
        appended = appended_plan(state, problem, search.schedule) if may_borrow else None
        return _borrowing(Outcome(None), appended, _CUT_SHORT)
    if method == "fifo":
        outcome = Outcome(None)
    else:
        outcome = _iterate(problem, search, settings, stopping, may_borrow)

    if search.progress[0]["best_excess"]:
        repaired = _repaired(state, problem, settings, stopping) if may_borrow else None
        return _borrowing(outcome, repaired, _NO_PLAN)
    if settings.network is not None:
        lns.describe_best(problem, search.best, search.features)
        outcome = replace(outcome, features=search.features)
    if may_borrow and (plan := _cheaper_appended(state, problem, settings, stopping, search.best)):
        return _borrowing(outcome, plan, _CUT_SHORT)
    return replace(outcome, plan=plan_of(state, problem, search.best, search.best_trips.visits))


def _iterate(
    problem: Problem, search: lns.Lns, settings: Settings, stopping: StoppingRule, may_borrow: bool
) -> Outcome:
    """Runs the LNS to its end. The outcome has its work, and no plan yet."""
    progress = search.progress[0]
    routing = _routing_sps(problem) if settings.sps == "or-tools" else None
    with stopping.interruptible():
        for until in stopping.checkpoints(stopping.iterations):
            lns.iterate(problem, search, until, stopping.patience)
            while routing and is_asking(search.sps) and stopping.spent() < 1:
                routing.answer(search.sps, search.schedule.tasks)
                progress["resumes"] = True
                lns.iterate(problem, search, until, stopping.patience)
            needs_repair = may_borrow and progress["best_excess"] and stopping.spent() > _OWN_SHARE
            if progress["iteration"] < until or needs_repair:
                break
    outcome = Outcome(None, int(progress["candidates"]))
    return replace(outcome, routed=routing.calls, rescued=routing.fitted) if routing else outcome


def _repaired(
    state: State, problem: Problem, settings: Settings, stopping: StoppingRule
) -> Plan | None:
    """The lawful plans may all need a vehicle or a sequence that TAS and SPS never choose."""
    if schedule := plus.repair(state, problem, settings, stopping):
        return plan_of(state, problem, schedule)
    return appended_plan(state, problem) if _cut_short(state, stopping) else None


def _borrowing(own: Outcome, plan: Plan | None, reason: str) -> Outcome:
    """The method's own work, with another's plan if there is one."""
    return Borrowed(**vars(replace(own, plan=plan)), reason=reason) if plan else own


def _preparation_sequence(problem: Problem, start: StandingPlan) -> list[int]:
    """The standing orders by their first start, then the new ones."""
    prepared = problem.orders["last_task"] > 0
    firsts = problem.orders["first_task"]
    starts = start.schedule.tasks["start"]
    standing = [index for trip in start.trips for index in trip.orders if prepared[index]]
    standing.sort(key=lambda index: starts[firsts[index]])
    return standing + start.new_orders[prepared[start.new_orders]].tolist()


def _routing_sps(problem: Problem) -> "RoutingSps":
    from dofp_opt.heuristics.paper.sps_vrptw import RoutingSps

    return RoutingSps(problem)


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
        appended = appended_plan(state, problem) if _cut_short(state, stopping) else None
        return Outcome(appended, found.candidates)
    plan = _cheaper_appended(state, problem, settings, stopping, found.schedule)
    return Outcome(plan or plan_of(state, problem, found.schedule), found.candidates)
