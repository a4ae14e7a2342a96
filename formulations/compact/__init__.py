"""`milp`: a MILP whose size does not depend on the length of the day.

Its binaries say which task precedes which, and which stop follows which. `preparation` and
`delivery` add the two halves, and `model` joins them with what is in `linear.common`. This module
is the engine; it imports Pyomo only when it runs.
"""

from importlib import import_module

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.formulations.sizes import refuse_if_large
from dofp_opt.model import State
from dofp_opt.model.driving import driving_kinds
from dofp_opt.model.parts import all_parts

# The model's terms, roughly. For each pair of orders:
_A_LINK = 50
_A_LINK_BY_DRIVING_KIND = 10
_A_LINK_BY_VEHICLE = 8
# For each pair of tasks at one stage:
_A_PRECEDENCE = 30
_A_PRECEDENCE_BY_RESOURCE = 6
_BYTES_A_TERM = 800  # in Pyomo and HiGHS together


def check_size(state: State) -> None:
    """Raises InputError if the model would not fit in memory."""
    a_link = _A_LINK + _A_LINK_BY_DRIVING_KIND * len(driving_kinds(state))
    a_link += _A_LINK_BY_VEHICLE * len(state.vehicles)
    terms = len(state.orders) ** 2 * a_link
    for stage in {resource.stage for resource in state.resources}:
        waiting = sum(stage in part.open_stages for part in all_parts(state.orders))
        resources = sum(resource.stage == stage for resource in state.resources)
        terms += waiting**2 * (_A_PRECEDENCE + _A_PRECEDENCE_BY_RESOURCE * resources)
    refuse_if_large("milp", state, terms, _BYTES_A_TERM, "exact for a bound, or ddf-plus")


def import_solver() -> None:
    """Loads the solver, so that no time limit is spent on that."""
    import_module("dofp_opt.formulations.linear.search")


def run(job: Job, report: Report) -> None:
    """Solves the job, and reports plans and bounds as they come."""
    from dofp_opt.formulations.compact import model
    from dofp_opt.formulations.linear.search import run_formulation

    check_size(job.state)
    run_formulation(model, job, report)
