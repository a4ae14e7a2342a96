"""`ddf-plus` as an engine: it gives the exact ones a plan to beat."""

from itertools import count
from math import inf
from time import monotonic

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Plan

_METHOD = "ddf-plus"
_LONGEST_ROUND = 8.0


def compile_once() -> None:
    methods.compile_once(_METHOD)


def run(job: Job, report: Report, iterations: int | None = None) -> None:
    """One search of so many iterations; or else rounds of search until the time is up."""
    if iterations is not None:
        _search(job, report, job.start, Settings(iterations, job.seconds, seed=job.seed))
        return
    end, plan = monotonic() + (inf if job.seconds is None else job.seconds), job.start
    for number in count():
        seconds = min(2.0 ** min(number, 9), _LONGEST_ROUND, end - monotonic())
        if seconds <= 0:
            return
        settings = Settings(seconds=seconds, seed=(job.seed + number + 1) % 2**31)
        plan = _search(job, report, plan, settings) or plan


def _search(job: Job, report: Report, start: Plan | None, settings: Settings) -> Plan | None:
    state = job.state.replace(standing=start) if start else job.state
    if plan := methods.run(state, _METHOD, settings).plan:
        report.plan(plan)
    return plan
