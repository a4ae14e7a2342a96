"""The operators of `ddf-plus`, and its constants for each kind of state."""

from math import inf
from typing import NamedTuple

from dofp_opt.heuristics.plus.vicinity import SMALL
from dofp_opt.heuristics.settings import Settings
from dofp_opt.heuristics.shared.stopping import StoppingRule
from dofp_opt.model import State
from dofp_opt.model.driving import driving_has_a_price
from dofp_opt.model.features import has_queue
from dofp_opt.model.parts import open_work

# Ruins. After OPENING, which takes strings too, the first order goes back in a trip of its own.
STRINGS, COSTLY_STRINGS, OPENING, SCATTERED, TASK_RUN = range(5)
# Small moves, and a ruin for states with fixed costs. These begin at an order that is served.
EXCHANGE, RESHAPE, MOVE_TASK, EARLINESS, SWAP_TAILS, RESEQUENCE, WHOLE_ROUTE = range(5, 12)
# Moves of an order and one of its neighbours.
CROSS, SWAP, SWAP_TRIPS = range(12, 15)
OPERATORS = 15


class Tuning(NamedTuple):
    """The search's constants for one kind of state."""

    priors: dict[int, float]  # the weights before any experience; other operators are not used
    most_removed: int  # by one ruin
    hottest: float  # as a share of what an order's drive and work would cost
    cooling: float  # the last temperature, as a share of the first
    cycle: int  # iterations from the one to the other, for each pair of orders
    following: float = 0  # the chance that the trips follow a move of one task
    usual_late: float = inf  # orders for each resource; with more of them late, it runs hotter


_USUAL = {
    STRINGS: 6,
    COSTLY_STRINGS: 2,
    SCATTERED: 1,
    TASK_RUN: 1,
    EXCHANGE: 2,
    RESHAPE: 1,
    MOVE_TASK: 2,
    EARLINESS: 2,
    WHOLE_ROUTE: 0.3,
}
ROUTING = Tuning(
    _USUAL | {CROSS: 6, SWAP: 1}, most_removed=16, hottest=0.4, cooling=0.02, cycle=100
)
# A decision in a day starts from a good plan, and is short.
LIVE = Tuning(_USUAL, most_removed=6, hottest=0.03, cooling=0.02, cycle=100)
LARGE = ROUTING._replace(
    priors=_USUAL | {STRINGS: 12, COSTLY_STRINGS: 1, OPENING: 4, EXCHANGE: 1, CROSS: 20, SWAP: 2},
    cooling=0.01,
)
# Few orders that queue for preparation are a packing problem, which many small moves solve best.
PACKING = Tuning(
    _USUAL
    | {STRINGS: 12, COSTLY_STRINGS: 3, SCATTERED: 0.2, TASK_RUN: 3, WHOLE_ROUTE: 1}
    | {EXCHANGE: 20, RESHAPE: 7, MOVE_TASK: 20, SWAP_TAILS: 22}
    | {CROSS: 3, SWAP: 16, SWAP_TRIPS: 9},
    most_removed=5,
    hottest=0.18,
    cooling=0.15,
    cycle=600,
)
# Where preparation is all, its sequence is the plan. These shares add up to 1.
_SEQUENCING = {RESEQUENCE: 0.7, MOVE_TASK: 0.22, SWAP_TAILS: 0.075, STRINGS: 0.005}
_STEEPNESS = 3  # With preparation half of the time, those moves get an eighth of the iterations.
_USUAL_LATE = 2  # for each resource. Moves that the trips follow need no more heat
# To polish a plan: too cold to undo its good parts.
_POLISHING_HEAT = 0.03
_POLISHING_COOLING = 0.6
_MOST_AT_FULL_HEAT = 30  # orders
_PACKED = range(13, 65)  # orders; with fewer, large moves reach every plan soon enough
_LEAST_PACKING = 30  # iterations for each pair of orders
_ITERATIONS_A_SECOND = 500_000  # about, with PACKING


def tuning_for(state: State, settings: Settings, stopping: StoppingRule) -> Tuning:
    """In a very short search, the small moves of PACKING lose to large ones."""
    if settings.live:
        return LIVE
    size = len(state.orders)
    seconds = inf if stopping.seconds is None else stopping.seconds
    allowed = min(stopping.iterations, stopping.patience, seconds * _ITERATIONS_A_SECOND)
    tuning = ROUTING if size <= SMALL else LARGE
    if has_queue(state):
        if size in _PACKED and allowed >= _LEAST_PACKING * size**2:
            tuning = PACKING._replace(hottest=PACKING.hottest * _heat_for_size(state))
        tuning = _toward_sequencing(tuning, _preparation_share(state) ** _STEEPNESS)
    if settings.polish:
        return tuning._replace(hottest=_POLISHING_HEAT, cooling=_POLISHING_COOLING)
    return tuning


def _heat_for_size(state: State) -> float:
    """A small state passes its best routes by chance, even when hot. A larger one must settle."""
    return min(1, _MOST_AT_FULL_HEAT / len(state.orders)) ** 2 if driving_has_a_price(state) else 1


def _preparation_share(state: State) -> float:
    """Of the time that the orders take to be prepared and each driven out and back.

    With fewer vehicles than resources, a drive holds up more orders, and so counts for more.
    """
    work = sum(map(open_work, state.orders))
    away = sum(
        state.travel[0, order.location] + order.service + state.travel[order.location, 0]
        for order in state.orders
    )
    return work / (work + away * max(1, len(state.resources) / len(state.vehicles)))


def _toward_sequencing(tuning: Tuning, share: float) -> Tuning:
    """For orders that queue. This share of the iterations goes to the moves of `_SEQUENCING`."""
    total = sum(tuning.priors.values())
    priors = {
        operator: (1 - share) * tuning.priors.get(operator, 0) / total
        + share * _SEQUENCING.get(operator, 0)
        for operator in tuning.priors | _SEQUENCING
    }
    usual_late = _USUAL_LATE / (1 - share) if share < 1 else inf
    return tuning._replace(priors=priors, following=share, usual_late=usual_late)
