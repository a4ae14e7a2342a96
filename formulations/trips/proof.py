"""Raises a limit on the cost, step by step, until a plan lies within it."""

from contextlib import suppress
from functools import cache, cached_property
from math import floor, inf, log
from time import monotonic

import numpy as np

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.trips import MOST_BOUNDED, MOST_SEARCHED
from dofp_opt.formulations.trips.catalog import Catalog, catalog_of
from dofp_opt.formulations.trips.effort import Clock, OutOfTimeError, TooLargeError
from dofp_opt.formulations.trips.findings import Findings
from dofp_opt.formulations.trips.graph import Graph, graph_for
from dofp_opt.formulations.trips.listing import trips_within
from dofp_opt.formulations.trips.plans import plan_of
from dofp_opt.formulations.trips.prices import Prices, free_prices
from dofp_opt.formulations.trips.problem import Problem, problem_of
from dofp_opt.formulations.trips.readiness import Packer, packer_for
from dofp_opt.formulations.trips.relaxation import relax
from dofp_opt.formulations.trips.repricing import Repricer
from dofp_opt.formulations.trips.sequences import EXHAUSTED, FOUND, PAUSED, explore, search_for
from dofp_opt.formulations.trips.timing import timing_for
from dofp_opt.formulations.trips.workload import Workload
from dofp_opt.model import Costs, Matrix, Order, Plan, State, Vehicle

_FEW = 10  # orders
_WORTH_REPRICING = 2_000_000  # loads times sets of orders
_MOST_TRIPS = 5_000_000
# Effort is counted in steps of about half a microsecond.
_TRIFLE = 100_000
_ATTEMPT = 150_000
_GROWTH = 4


def run(job: Job, report: Report) -> None:
    state = job.state
    if not state.orders:
        report.plan(Plan())
    elif not state.vehicles:
        report.bound(inf)
    elif len(state.orders) > MOST_BOUNDED:
        report.note(f"States of more than {MOST_BOUNDED:,} orders get no bound but 0.")
    else:
        with Clock(job.seconds) as clock, suppress(OutOfTimeError):
            try:
                problem = problem_of(state)
                if problem.hopeless:
                    report.bound(inf)
                else:
                    _Prover(problem, Findings(problem, report, job.start), clock).prove()
            except TooLargeError:
                report.note(
                    "The trip search ran out of room, and could raise its bound no further."
                )


class _Prover:
    def __init__(self, problem: Problem, findings: Findings, clock: Clock) -> None:
        self._problem, self._findings, self._clock = problem, findings, clock
        self._workload = Workload(problem)
        self._repricer: Repricer | None = None
        self._effort = 0

    @cached_property
    def _packer(self) -> Packer:
        return packer_for(self._problem.shop, self._workload.soonest())

    def prove(self) -> None:
        """Raises TooLargeError or OutOfTimeError if it gets no further."""
        problem, findings = self._problem, self._findings
        findings.prove(0)
        if problem.size <= _FEW and not findings.settled and findings.has_plan:
            # A few orders are often settled sooner than they would be priced.
            with suppress(TooLargeError):
                self._search(free_prices(self._workload), findings.limit, _ATTEMPT)
        if not findings.settled:
            prices = relax(problem, self._workload, findings, self._clock)
            if problem.size <= MOST_SEARCHED:
                self._deepen(prices)

    def _deepen(self, prices: Prices) -> None:
        """Steps are paced by counted work, so that a proof takes the same course on every run."""
        findings = self._findings
        step, before = max(findings.bound / 30, 1.0), 100
        while not findings.settled:
            gap = findings.limit + 1 - findings.bound
            step = gap if gap <= 1.5 * step else step
            started, self._effort = monotonic(), 100
            try:
                self._search(prices, min(floor(findings.bound + step) - 1.0, findings.limit))
            except TooLargeError:
                if step <= max(findings.bound / 200, 1):
                    raise
                step = max(step / 3, 1)
                continue
            # Effort grows about exponentially with the limit. The last step should just fit.
            affordable = 0.7 * self._clock.left / (monotonic() - started + 1e-9)
            growth = min(max(_GROWTH, _TRIFLE / self._effort), max(affordable, 1.2))
            pace = log(growth) / max(log(self._effort / before), 0.1)
            step, before = max(step * min(pace, 2), findings.bound / 500, 1), self._effort

    def _search(self, prices: Prices, limit: float, patience: float = inf) -> None:
        """Finds the best plan within the limit, or proves that there is none.

        Raises TooLargeError if that takes too much memory, or more effort than `patience`.
        """
        problem, clock = self._problem, self._clock
        listed = trips_within(problem, prices, limit, int(min(patience, _MOST_TRIPS)), clock)
        catalog = catalog_of(problem, prices, listed, limit)
        if catalog and len(catalog.orders) << problem.size >= _WORTH_REPRICING:
            if self._repricer is None:
                self._repricer = Repricer(problem, self._workload, limit / problem.size + 1)
            prices = self._repricer.prices(listed, limit, clock) or prices
            catalog = catalog_of(problem, prices, listed, limit)
        self._effort += len(listed) // 4
        del listed
        if catalog:
            error = prices.error(limit)
            graph = graph_for(prices, catalog, problem.shop, self._packer, limit + error, clock)
            self._effort += 5 * len(graph.nodes) + len(graph.arcs) // 2
            if len(graph.arcs):
                self._explore(graph, catalog, limit, error, patience)
        self._findings.refute(min(limit, self._findings.limit))

    def _explore(
        self, graph: Graph, catalog: Catalog, limit: float, error: float, patience: float
    ) -> None:
        problem, findings, clock = self._problem, self._findings, self._clock
        search, timing = search_for(problem, graph, catalog), timing_for(problem)
        given = search, timing, graph, catalog, problem.fleet, problem.shop
        outcome, before = PAUSED, self._effort
        while outcome != EXHAUSTED and not findings.settled:
            if self._effort > patience:
                raise TooLargeError
            outcome = explore(*given, min(limit, findings.limit), error, clock.stop)
            if outcome == FOUND:
                findings.offer(plan_of(problem, catalog, timing), float(timing.best_cost[0]))
            clock.check()
            self._effort = before + int(3 * search.steps[0] + timing.schedule.steps[0])


class _Silence:
    def plan(self, plan: Plan) -> None: ...
    def bound(self, bound: float) -> None: ...
    def note(self, text: str) -> None: ...


@cache
def compile_once() -> None:
    """Takes a small state through every kernel."""
    state = State(
        costs=Costs(travel=1),
        travel=Matrix(np.ones((2, 2), np.int64)),
        vehicles=(Vehicle(id="v"),),
        orders=(Order(id="o", location=1),),
    )
    run(Job(state), _Silence())
