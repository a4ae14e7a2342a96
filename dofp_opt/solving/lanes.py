"""Which engines a method runs, in what order, and for how long.

A lane is the steps of one process. docs/exact.md has the lanes of `exact` as a table.
"""

from dataclasses import replace
from importlib import import_module
from math import inf
from typing import NamedTuple

from dofp_opt.formulations import trips
from dofp_opt.model import State
from dofp_opt.model.features import has_queue
from dofp_opt.solving.race import Lane, Step


class _WarmStart(NamedTuple):
    """How long `ddf-plus` searches for a first plan."""

    effort: int  # iterations for each pair of orders
    share: float  # of the time limit, at most


_MODELS = {
    "milp": "dofp_opt.formulations.compact",
    "paper-milp": "dofp_opt.formulations.paper",
    "cp-sat": "dofp_opt.formulations.cp_sat",
}
EXACT_METHODS = ("exact", *_MODELS)

_TRIPS = Step("the trip search", trips.__name__)
_HEURISTIC = Step("ddf-plus", "dofp_opt.solving.warm_start", plans_at_once=True)
_URGENT = Step("the search of the urgent orders", "dofp_opt.solving.urgent")
_CP_SAT = Step("cp-sat", _MODELS["cp-sat"])

# Numbers of orders.
_URGENT_SIZES = range(17, 301)  # Fewer orders are soon proved whole. More are mostly a whole day.
_MOST_FOR_CP_SAT = 12  # at which it may still win, where the trip search has weak bounds
_MOST_USUALLY_PROVED = 22  # with more, the heuristic's plan is often the final one
_MOST_FOR_A_LEAP = 26  # past which its graph seldom fits in time or memory
_MOST_UNCOMPILED = 8  # which CP-SAT mostly proves before the kernels would be compiled
_FEWEST_COUNTED = 5  # A smaller state gets as many iterations, since they take next to no time.

# A warm start is short where the search that follows finds good plans by itself.
_FOR_A_MODEL = _WarmStart(effort=100, share=0.2)
_FOR_THE_TREE = _WarmStart(effort=10, share=0.2)
_FOR_A_GLANCE = _WarmStart(effort=50, share=0.2)
_FOR_A_LIKELY_PROOF = _WarmStart(effort=10, share=0.3)
_FOR_A_LONG_QUEUE = _WarmStart(effort=600, share=0.3)  # one whole cycle of annealing
_FOR_A_BOUND = _WarmStart(effort=10, share=0.1)
_LONGEST_WARM_START = 5  # seconds

# Shares of the time limit.
_BEFORE_A_SMALL_SEARCH = 0.01  # for `ddf-plus` in the second lane, as a better plan prunes more
_BEFORE_A_RIVAL = 0.05  # likewise
_SECOND_SEARCH_SHARE = 0.3  # it is the less promising one, and `ddf-plus` gets the rest
_UNHELPED_TREE_SHARE = 0.5  # with no second lane, `ddf-plus` needs the rest
_GLANCE_SHARE = 0.2

_UNCOMPILED_SECONDS = 5.0
_GLANCE_SECONDS = 0.2  # at `_GLANCED_ORDERS`, and twice as long for each more
_GLANCED_ORDERS = 6
_HELPER_DELAY = 1.0  # most states are done before a second process would have started
_SHORTEST_HELPED = 3.0  # seconds; in less, a second process would hardly get to work
# When there is no limit: for the steps that prove nothing, and for a search that may never end.
_OPEN_ENDED = 60.0
_OPEN_ENDED_SEARCH = 300.0


def lanes_for(method: str, state: State, limit: float | None, warm_start: bool) -> list[Lane]:
    """Raises InputError if the state is too large for the method."""
    size = len(state.orders)
    seconds = inf if limit is None else limit

    def warm(length: _WarmStart, **options: float) -> list[Step]:
        return [_warm_start(state, length, seconds, **options)] if warm_start else []

    def improve(share: float = 1) -> list[Step]:
        return [replace(_HEURISTIC, seconds=share * (limit or _OPEN_ENDED))] if warm_start else []

    if method != "exact":
        import_module(_MODELS[method]).check_size(state)
        return [Lane([*warm(_FOR_A_MODEL), Step(method, _MODELS[method], required=True)])]
    urgent = _urgent_orders(state, limit) if warm_start else []
    is_helped = seconds >= _SHORTEST_HELPED
    if "dispatch" not in trips.searches_for(state):
        share = 1 if is_helped else _UNHELPED_TREE_SHARE
        search = replace(_TRIPS, seconds=share * (limit or _OPEN_ENDED_SEARCH))
        # No later step makes up for a first insertion that was cut short.
        start = warm(_FOR_THE_TREE, insertion_seconds=limit or _OPEN_ENDED)
        first = [*start, *urgent, search, *improve()]
        second = improve()
    elif size <= _MOST_FOR_CP_SAT and not trips.covers(state):
        # Where the relaxation has many plans that break a rule, one program for all is quicker.
        usual = _GLANCE_SECONDS * 2 ** (size - _GLANCED_ORDERS)
        glance = replace(_TRIPS, seconds=min(_GLANCE_SHARE * seconds, usual))
        first = [*warm(_FOR_A_GLANCE), glance, _CP_SAT]
        second = [*improve(_BEFORE_A_SMALL_SEARCH), _TRIPS]
    else:
        is_long_queue = size > _MOST_USUALLY_PROVED and has_queue(state)
        start = warm(_FOR_A_LONG_QUEUE if is_long_queue else _FOR_A_LIKELY_PROOF)
        first = [*start, *urgent, _TRIPS, replace(_CP_SAT, preload=False)]
        second = [*improve(_BEFORE_A_RIVAL), _rival(state, seconds), *improve()]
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
    return replace(
        _TRIPS,
        name="the second trip search",
        seconds=_SECOND_SEARCH_SHARE * seconds,
        options={"searches": searches[1:]},
    )


def bounding_lane(state: State, limit: float | None) -> Lane:
    """A plan ends the work as soon as the bound meets it, which for a cost of 0 is at once."""
    search = replace(_TRIPS, seconds=limit or _OPEN_ENDED_SEARCH)
    start = _warm_start(state, _FOR_A_BOUND, limit or inf)
    return Lane([start, *_urgent_orders(state, limit), search])


def _urgent_orders(state: State, limit: float | None) -> list[Step]:
    """With half of the time. It ends at once where driving is much of the cost."""
    step = replace(_URGENT, seconds=(limit or _OPEN_ENDED) / 2)
    return [step] if len(state.orders) in _URGENT_SIZES else []


def _warm_start(state: State, length: _WarmStart, limit: float, **options: float) -> Step:
    options["iterations"] = length.effort * max(len(state.orders), _FEWEST_COUNTED) ** 2
    seconds = min(length.share * limit, _LONGEST_WARM_START)
    return replace(_HEURISTIC, seconds=seconds, options=options)
