"""`cp-sat`: a constraint program for OR-Tools. It shares no constraint with the MILPs."""

from importlib import import_module

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.sizes import refuse_if_large
from dofp_opt.model import State
from dofp_opt.model.driving import driving_kinds
from dofp_opt.model.parts import all_parts
from dofp_opt.model.state import setups_on


def check_size(state: State) -> None:
    """Raises InputError if the model would not fit in memory."""
    terms = 20 * len(state.orders) * (len(state.orders) + len(state.vehicles))
    terms *= len(driving_kinds(state))
    parts = all_parts(state.orders)
    for resource in state.resources:
        waiting = sum(resource.stage in part.open_stages for part in parts)
        terms += waiting**2 * (4 * bool(setups_on(state, resource)) + 8 * (resource.batch_size > 1))
    refuse_if_large("cp-sat", state, terms, 1000, "exact for a bound, or ddf-plus")


def import_solver() -> None:
    """Loads the solver, so that no time limit is spent on that."""
    import_module("dofp_opt.formulations.cp_sat.program")


def run(job: Job, report: Report) -> None:
    from dofp_opt.formulations.cp_sat.program import Program

    Program(job.state, job.start, job.seconds).minimize(report, job.seed)
