"""The engine of `exact`: a linear program over trips, and a search that its prices prune.

It proves states that it `covers`. For any other state it still gives a valid bound.
"""

from importlib import import_module

from dofp_opt.formulations.engine import Job, Report
from dofp_opt.model import State
from dofp_opt.model.features import features_of

MOST_SEARCHED = 48  # orders; larger states get the linear program's bound alone
MOST_BOUNDED = 2000

_MODELLED = {
    "heterogeneous resources",
    "heterogeneous vehicles",
    "priorities",
    "hard windows",
    "vehicle access",
    "emission costs",
}


def covers(state: State) -> bool:
    """Whether the engine models all of this state's features."""
    return _MODELLED.issuperset(features_of(state))


def compile_once() -> None:
    """Loads the kernels, or compiles them, so that no time limit pays for that."""
    import_module("dofp_opt.formulations.trips.proof").compile_once()


def run(job: Job, report: Report) -> None:
    """If the report has a `ceiling`, that is the cost of a plan which was found elsewhere."""
    import_module("dofp_opt.formulations.trips.proof").run(job, report)
