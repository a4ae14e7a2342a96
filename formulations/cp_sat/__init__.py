"""`cp-sat`: a constraint program for OR-Tools. It shares no constraint with the MILPs."""

from importlib import import_module

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.sizes import refuse_if_large
from dofp_opt.model import State
from dofp_opt.model.driving import driving_kinds
from dofp_opt.model.parts import all_parts
from dofp_opt.model.state import setups_on

# The model's terms, roughly: for a leg, and for a pair of tasks on a resource with such a feature.
_A_LEG = 20
_A_SETUP = 4
_A_SHARED_BATCH = 8
_BYTES_A_TERM = 1000


def check_size(state: State) -> None:
    """Raises InputError if the model would not fit in memory."""
    terms = _A_LEG * len(state.orders) * (len(state.orders) + len(state.vehicles))
    terms *= len(driving_kinds(state))
    parts = all_parts(state.orders)
    for resource in state.resources:
        waiting = sum(resource.stage in part.open_stages for part in parts)
        if setups_on(state, resource):
            terms += _A_SETUP * waiting**2
        if resource.batch_size > 1:
            terms += _A_SHARED_BATCH * waiting**2
    refuse_if_large("cp-sat", state, terms, _BYTES_A_TERM, "exact for a bound, or ddf-plus")


def import_solver() -> None:
    """Loads the solver, so that no time limit is spent on that."""
    import_module("dofp_opt.formulations.cp_sat.program")


def run(job: Job, report: Report) -> None:
    from dofp_opt.formulations.cp_sat.program import Program

    Program(job.state, job.start, job.seconds).minimize(report, job.seed)
