"""Runs the heuristic `ddf-plus` as an engine, to give the exact engines an incumbent.

It runs in a child process like them, and reports plans as it goes. So on Ctrl-C or at the time
limit, the parent already has a recent one.
"""

from itertools import count
from math import inf
from time import monotonic

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Plan
from dofp_opt.model.cost import cost_of

_METHOD = "ddf-plus"
_LONGEST_ROUND = 8.0  # seconds. The first round has 1, and each next one twice as many
_HANDING_OVER = 4  # times what the appended plan took: to send a plan, and to check it
_SLOW_TO_INSERT = 1000  # orders, from which the first insertion takes a noticeable time


def compile_once() -> None:
    methods.compile_once(_METHOD)


def run(
    job: Job, report: Report, iterations: int | None = None, insertion_seconds: float = 0
) -> None:
    """One search of so many iterations; or else rounds of search until the time is up.

    The first insertion may take `insertion_seconds`, even if that is more than the job's time.
    """
    seconds = inf if job.seconds is None else job.seconds
    end = monotonic() + seconds
    plan = job.start
    if plan is None and len(job.state.orders) >= _SLOW_TO_INSERT:
        plan = _first_plan(job, report, max(seconds, insertion_seconds))
        if (seconds := end - monotonic()) <= 0:
            return
    if iterations is not None:
        limit = seconds if seconds < inf else None
        _search(job, report, plan, Settings(iterations, limit, seed=job.seed))
        return
    length = 1.0
    for number in count():
        seconds = min(length, end - monotonic())
        if seconds <= 0:
            return
        settings = Settings(seconds=seconds, seed=(job.seed + number + 1) % 2**31)
        plan = getattr(report, "incumbent", None) or plan  # another engine's may be better
        plan = _search(job, report, plan, settings) or plan
        length = min(2 * length, _LONGEST_ROUND)


def _first_plan(job: Job, report: Report, seconds: float) -> Plan | None:
    """Reports the appended plan, and then that of the first insertion. Returns the cheaper."""
    started = monotonic()
    appended = _search(job, report, None, Settings(seconds=0))
    left = seconds - _HANDING_OVER * (monotonic() - started)
    if left <= 0:
        return appended
    settings = Settings(iterations=0, seconds=left if left < inf else None, seed=job.seed)
    found = filter(None, (appended, _search(job, report, None, settings)))
    return min(found, key=lambda plan: cost_of(job.state, plan), default=None)


def _search(job: Job, report: Report, start: Plan | None, settings: Settings) -> Plan | None:
    state = job.state.model_copy(update={"standing": start}) if start else job.state
    if plan := methods.run(state, _METHOD, settings, report.plan).plan:
        report.plan(plan)
    return plan
