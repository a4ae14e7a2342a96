"""An engine that keeps part of a plan. Its bounds hold only for plans that keep the same."""

from dataclasses import dataclass

from dofp_opt.formulations.cp_sat.program import Program
from dofp_opt.formulations.engine import Job, Report


@dataclass(frozen=True)
class Restricted(Job):
    """Keeps the trips of `start`; if asked, also its vehicles, and the order of its tasks."""

    vehicles: bool = False
    preparation: bool = False


def run(job: Restricted, report: Report) -> None:
    assert job.start is not None
    program = Program(job.state, job.start, job.seconds)
    program.keep(job.start, vehicles=job.vehicles, preparation=job.preparation)
    program.minimize(report, job.seed)
