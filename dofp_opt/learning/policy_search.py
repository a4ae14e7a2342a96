"""One round of learning for `ddf-plus`: its weights by an evolution strategy, and its arrivals.

A day is replayed in pairs: with every weight moved up or down at random, and with each moved the
opposite way. Both meet the same orders, so their difference says which way is better. The weights
then take a small step in the mean of those directions.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from dofp_opt.heuristics.weights import LEAST_WEIGHT, MOST_WEIGHT, Weights, as_stored, from_stored
from dofp_opt.learning.replays import Replayer, merit_of
from dofp_opt.model.arrivals import profile_of
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.solving.value_model import ValueModel

_PAIRS = 2  # for each day
_MOVE = 0.3  # of a weight's logarithm, in a trial
_STEP = 0.03  # of that move, for a pair with the usual difference
_MOST_USUAL = 2.5  # a freak day counts as so many usual ones, at most


class WeightLearner:
    """Keeps when the orders of each day so far were placed."""

    trials = 1
    keeps_best = True

    def __init__(self, replayer: Replayer, start: ValueModel) -> None:
        self.replayer = replayer
        self.start = start
        self.placed: list[list[int]] = []

    def learn(
        self, days: Mapping[int, Day], playing: ValueModel, seed: int
    ) -> tuple[list[ValueModel], float | None]:
        """The model to try next. There is no loss to report."""
        self.placed += ([order.placed_at for order in day.expected.orders] for day in days.values())
        playing = playing.replace(arrivals=profile_of(self.placed))
        merits = np.concatenate(self.replayer.run(_try_both_ways, days, playing))
        moves = np.concatenate([_moves(number) for number in days])
        return [_moved(playing, -_STEP * _harm(merits) @ moves)], None


def _moves(number: int) -> NDArray[np.float64]:
    """Of shape (pairs, weights), for the day of this number."""
    return np.random.default_rng(number).choice([-_MOVE, _MOVE], (_PAIRS, len(Weights._fields)))


def _try_both_ways(number: int, day: Day, policy: NamedPolicy) -> list[list[list[float]]]:
    """For each pair, the merit with its moves and the merit with their opposites."""
    assert policy.model
    models = [[_moved(policy.model, way * move) for way in (1, -1)] for move in _moves(number)]
    return [[merit_of(number, day, policy.replace(model=m)) for m in pair] for pair in models]


def _harm(merits: NDArray[np.float64]) -> NDArray[np.float64]:
    """How much worse each pair's moves did than their opposites; about 1 in size."""
    failures, costs = (merits[:, 0] - merits[:, 1]).T
    usual = np.abs(costs).mean() or 1.0
    harm: NDArray[np.float64] = np.where(failures, np.sign(failures), costs / usual)
    return harm.clip(-_MOST_USUAL, _MOST_USUAL)


def _moved(model: ValueModel, moves: NDArray[np.float64]) -> ValueModel:
    weights = (np.array(from_stored(model.weights)) * np.exp(moves)).clip(LEAST_WEIGHT, MOST_WEIGHT)
    return model.replace(weights=as_stored(Weights(*weights.tolist())))
