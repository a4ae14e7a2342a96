"""Which engines a method runs, in what order, and for how long."""

from dataclasses import replace
from importlib import import_module
from math import inf

from dofp_opt.formulations import trips
from dofp_opt.model import State
from dofp_opt.model.features import has_queue
from dofp_opt.solving.race import Lane, Step

_MODELS = {
    "milp": "dofp_opt.formulations.compact",
    "paper-milp": "dofp_opt.formulations.paper",
    "cp-sat": "dofp_opt.formulations.cp_sat",
}
EXACT_METHODS = ("exact", *_MODELS)
_TRIPS = Step("the trip search", trips.__name__)

_HEURISTIC = Step("ddf-plus", "dofp_opt.solving.warm_start", plans_at_once=True)
_URGENT = Step("the search of the urgent orders", "dofp_opt.solving.urgent")
_URGENT_SIZES = range(17, 301)  # Fewer orders are soon proved whole. More are mostly a whole day.
_CP_SAT = Step("cp-sat", _MODELS["cp-sat"])
_MOST_FOR_CP_SAT = 12  # orders at which it may still win, where the trip search has weak bounds
_MOST_USUALLY_PROVED = 22  # with more orders, the heuristic's plan is often the final one
_MOST_FOR_A_LEAP = 26  # orders, past which its graph seldom fits in time or memory
# orders, and the time for them
_MOST_UNCOMPILED = 8
_UNCOMPILED_SECONDS = 5.0
_GLANCE_SECONDS = 0.2  # at 6 orders, and twice as long for each more
_HELPER_DELAY = 1.0  # most states are done before a second process would have started
_OPEN_ENDED = 60.0  # for the steps that prove nothing, when there is no limit


def lanes_for(method: str, state: State, limit: float | None, warm_start: bool) -> list[Lane]:
    """Raises InputError if the state is too large for the method."""
    size = len(state.orders)
    seconds = inf if limit is None else limit

    def warm(effort: int, share: float, **options: float) -> list[Step]:
        return [_warm_start(state, effort, share * seconds, **options)] if warm_start else []

    def improve(share: float) -> list[Step]:
        return [replace(_HEURISTIC, seconds=share * (limit or _OPEN_ENDED))] if warm_start else []

    if method != "exact":
        import_module(_MODELS[method]).check_size(state)
        return [Lane([*warm(100, 0.2), Step(method, _MODELS[method], required=True)])]
    urgent = _urgent_orders(state, limit) if warm_start else []
    is_helped = seconds >= 3 * _HELPER_DELAY
    if "dispatch" not in trips.searches_for(state):
        search = replace(_TRIPS, seconds=(limit or 5 * _OPEN_ENDED) * (1 if is_helped else 0.5))
        # No later step makes up for a first insertion that was cut short.
        first = [
            *warm(10, 0.2, insertion_seconds=limit or _OPEN_ENDED),
            *urgent,
            search,
            *improve(1),
        ]
        second = improve(1)
    elif size <= _MOST_FOR_CP_SAT and not trips.covers(state):
        # Where the relaxation has many plans that break a rule, one program for all is quicker.
        glance = replace(_TRIPS, seconds=min(0.2 * seconds, _GLANCE_SECONDS * 2 ** (size - 6)))
        first = [*warm(50, 0.2), glance, _CP_SAT]
        second = [*improve(0.01), _TRIPS]
    else:
        effort = 10 if size <= _MOST_USUALLY_PROVED or not has_queue(state) else 600
        first = [*warm(effort, 0.3), *urgent, _TRIPS, replace(_CP_SAT, preload=False)]
        second = [*improve(0.05), _rival(state, seconds), *improve(1)]
    return [Lane(first), *([Lane(second, _HELPER_DELAY)] if second and is_helped else [])]


def uncompiled_lane(method: str, state: State, limit: float | None) -> Lane | None:
    """What may prove a small state long before the kernels would be compiled."""
    if len(state.orders) > _MOST_UNCOMPILED:
        return None
    step = _CP_SAT if method == "exact" else Step(method, _MODELS[method], required=True)
    return Lane([replace(step, seconds=min(_UNCOMPILED_SECONDS, (limit or inf) / 2))])


def _rival(state: State, seconds: float) -> Step:
    """What has the best chance of a proof on the second core."""
    size = len(state.orders)
    if size <= _MOST_FOR_CP_SAT:
        return _CP_SAT
    searches = trips.searches_for(state)
    if searches[0] == "dispatch" and size <= _MOST_FOR_A_LEAP:
        return replace(_TRIPS, name="the leaping search", options={"searches": ("leaping", "tree")})
    other = {"searches": searches[1:]}
    return replace(_TRIPS, name="the second trip search", seconds=0.3 * seconds, options=other)


def bounding_lane(state: State, limit: float | None) -> Lane:
    """A plan ends the work as soon as the bound meets it, which for a cost of 0 is at once."""
    search = replace(_TRIPS, seconds=limit or 5 * _OPEN_ENDED)
    return Lane(
        [_warm_start(state, 10, 0.1 * (limit or inf)), *_urgent_orders(state, limit), search]
    )


def _urgent_orders(state: State, limit: float | None) -> list[Step]:
    """With half of the time. It ends at once where driving is much of the cost."""
    step = replace(_URGENT, seconds=(limit or _OPEN_ENDED) / 2)
    return [step] if len(state.orders) in _URGENT_SIZES else []


def _warm_start(state: State, effort: int, seconds: float, **options: float) -> Step:
    options["iterations"] = effort * max(len(state.orders), 5) ** 2
    return replace(_HEURISTIC, seconds=min(seconds, 5), options=options)
