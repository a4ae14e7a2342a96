"""Which engines a method runs, in what order, and for how long."""

from math import inf

from dofp_opt.model import State
from dofp_opt.solving.race import Lane, Step

_MODELS = {
    "milp": "dofp_opt.formulations.compact",
    "paper-milp": "dofp_opt.formulations.paper",
    "cp-sat": "dofp_opt.formulations.cp_sat",
}
EXACT_METHODS = ("exact", *_MODELS)


def lanes_for(method: str, state: State, limit: float | None, warm_start: bool) -> list[Lane]:
    method = "cp-sat" if method == "exact" else method
    return [Lane([Step(method, _MODELS[method], inf, required=True)])]
