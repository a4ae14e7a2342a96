"""Which engines a method runs, in what order, and for how long."""

from dataclasses import replace
from importlib import import_module
from math import inf

from dofp_opt.formulations import trips
from dofp_opt.model import State
from dofp_opt.solving.race import Lane, Step

_MODELS = {
    "milp": "dofp_opt.formulations.compact",
    "paper-milp": "dofp_opt.formulations.paper",
    "cp-sat": "dofp_opt.formulations.cp_sat",
}
EXACT_METHODS = ("exact", *_MODELS)
TRIPS = Step("the trip search", trips.__name__)

_HEURISTIC = Step("ddf-plus", "dofp_opt.solving.warm_start")
_CP_SAT = Step("cp-sat", _MODELS["cp-sat"])
_MOST_FOR_CP_SAT = 12  # orders at which it may still win, where the trip search has weak bounds
_MOST_USUALLY_PROVED = 22  # with more orders, the heuristic's plan is often the final one
_HELPER_DELAY = 1.0  # most states are done before a second process would have started
_OPEN_ENDED = 60.0  # for the steps that prove nothing, when there is no limit


def lanes_for(method: str, state: State, limit: float | None, warm_start: bool) -> list[Lane]:
    """Raises InputError if the state is too large for the method."""
    size, seconds = len(state.orders), inf if limit is None else limit

    def warm(effort: int, share: float) -> list[Step]:
        options = {"iterations": effort * max(size, 5) ** 2}
        step = replace(_HEURISTIC, seconds=min(share * seconds, 5), options=options)
        return [step] if warm_start else []

    def improve(share: float) -> list[Step]:
        return [replace(_HEURISTIC, seconds=share * (limit or _OPEN_ENDED))] if warm_start else []

    if method != "exact":
        import_module(_MODELS[method]).check_size(state)
        return [Lane([*warm(100, 0.2), Step(method, _MODELS[method], required=True)])]
    if size > trips.MOST_SEARCHED:
        bound = replace(TRIPS, seconds=limit or 5 * _OPEN_ENDED)
        first, second = [*warm(10, 0.2), bound, *improve(1)], improve(1)
    elif trips.covers(state):
        first = [
            *warm(10 if size <= _MOST_USUALLY_PROVED else 300, 0.3),
            TRIPS,
            replace(_CP_SAT, preload=False),
        ]
        second = [*improve(0.03), _CP_SAT] if size <= _MOST_FOR_CP_SAT else improve(1)
    else:
        glance = replace(TRIPS, seconds=min(0.2 * seconds, 2))
        first = [*warm(50, 0.2), glance, _CP_SAT]
        second = [*improve(0.1), TRIPS, *improve(1)]
    helped = second and seconds >= 3 * _HELPER_DELAY
    return [Lane(first), *([Lane(second, _HELPER_DELAY)] if helped else [])]
