"""An engine that solves the most urgent orders alone, and then more and more of them.

Where missed windows are all that costs, the later orders can often be fitted in for nothing. The
first twelve of forty orders may then cost as much as the best plan for all, which proves that plan.
If they cost less, `ddf-plus` tries to fit the others into their optimal plan.
"""

from dataclasses import dataclass
from math import inf
from time import monotonic

from dofp_opt.formulations import trips
from dofp_opt.formulations.engine import Job, Report
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Order, Plan, State
from dofp_opt.model.cost import cost_of, cost_parts
from dofp_opt.solving.subsets import relaxed_to

# Each size takes a few times as long to prove as the one before.
SIZES = (8, 12, 16, 18, 20, 22, 24, 26, 28, 32)
LEAST_LEFT = 3  # orders. With fewer left out, the whole state is hardly slower
WINDOWS_SHARE = 0.9  # of the best plan's cost. A bound from fewer orders loses their driving
WORTHWHILE = 0.7  # the share of the best plan's cost that a part's plan must reach
_EFFORT = 50  # iterations of ddf-plus, for each pair of orders


def compile_once() -> None:
    methods.compile_once("ddf-plus")
    trips.compile_once()


def run(job: Job, report: Report) -> None:
    state = job.state
    end = monotonic() + (job.seconds or inf)
    if job.start and not _is_mostly_windows(state, job.start):
        return

    def seconds_left() -> float | None:
        return None if end == inf else max(end - monotonic(), 0)

    def searched(state: State, *, polish: bool = False) -> Plan | None:
        iterations = _EFFORT * len(state.orders) ** 2
        settings = Settings(iterations, seconds_left(), seed=job.seed, polish=polish)
        return methods.run(state, "ddf-plus", settings).plan

    by_urgency = sorted(state.orders, key=lambda order: _last_departure(state, order))
    best = _cost(state, job.start)
    bound = 0.0
    for size in SIZES:
        best = min(best, getattr(report, "ceiling", inf))
        if size > len(state.orders) - LEAST_LEFT or bound >= best or monotonic() >= end:
            return
        part = relaxed_to(state, by_urgency[:size])
        start = searched(part)
        cost = _cost(part, start)
        if cost <= bound or cost < WORTHWHILE * best:
            continue
        findings = _Findings(report, part, start, cost)
        trips.run(Job(part, seconds_left(), start), findings)
        bound = max(bound, findings.best_bound)
        if findings.best_plan and bound < best:
            extended = state.model_copy(update={"standing": findings.best_plan})
            if plan := searched(extended, polish=True):
                report.plan(plan)
                best = min(best, cost_of(state, plan))


def _cost(state: State, plan: Plan | None) -> float:
    return cost_of(state, plan) if plan else inf


def _is_mostly_windows(state: State, plan: Plan) -> bool:
    parts = cost_parts(state, plan.trips, plan.unserved)
    return parts.earliness + parts.lateness + parts.penalties >= WINDOWS_SHARE * parts.total


def _last_departure(state: State, order: Order) -> float:
    """At which it is on time if it is driven straight out."""
    if order.window is None or not (order.hard or order.priority):
        return inf
    return order.window[1] - state.travel[0, order.location]


@dataclass
class _Findings:
    """The report for a part of the state. Its bounds hold for the whole, but not its plans."""

    whole: Report
    part: State
    best_plan: Plan | None
    best_cost: float
    best_bound: float = 0

    def plan(self, plan: Plan) -> None:
        if (cost := cost_of(self.part, plan)) < self.best_cost:
            self.best_plan = plan
            self.best_cost = cost

    def bound(self, bound: float) -> None:
        self.best_bound = max(self.best_bound, bound)
        self.whole.bound(bound)

    def note(self, text: str) -> None:
        """What stops the search of a part is of no concern, as that of the whole follows."""
