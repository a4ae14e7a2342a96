"""`ddf-plus` as an engine: it gives the exact ones a plan to beat."""

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.heuristics import methods
from dofp_opt.heuristics.settings import Settings

_METHOD = "ddf-plus"


def compile_once() -> None:
    methods.compile_once(_METHOD)


def run(job: Job, report: Report) -> None:
    state = job.state.replace(standing=job.start) if job.start else job.state
    outcome = methods.run(state, _METHOD, Settings(seconds=job.seconds, seed=job.seed))
    if outcome.plan:
        report.plan(outcome.plan)
