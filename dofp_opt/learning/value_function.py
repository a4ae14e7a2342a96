"""One round of learning the paper's value function: play new days, and fit the network again."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from dofp_opt.heuristics.settings import FEATURES, PAPER_FEATURES, Network
from dofp_opt.learning.episodes import TWINS, replay_twins
from dofp_opt.learning.replays import Replayer
from dofp_opt.model import InputError
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.policies import NamedPolicy, heuristic_policy
from dofp_opt.solving.value_model import ValueModel

# Older days were played by a policy too unlike today's.
_DAYS_KEPT = 100


class ValueLearner:
    """Keeps the network as it was fitted, and the experience of the latest days."""

    features: tuple[str, ...] = FEATURES
    has_twins = True
    # Each network is tried at these multiples of its value. A search exploits a network's errors,
    # so half of the value can do better than all of it.
    trust: tuple[float, ...] = (1.0, 0.5)
    trials = len(trust)
    keeps_best = True  # on the validation days; or else the last

    def __init__(self, replayer: Replayer, start: ValueModel) -> None:
        if find_spec("torch") is None:
            raise InputError("training needs torch: install dofp-opt with the extra train")
        self.replayer = replayer
        self.network = start.network()
        self.is_used = np.isin(FEATURES, self.features)
        self.start = self._with_network(start, self.network)
        self.episodes: list[Any] = []

    def learn(
        self, days: Mapping[int, Day], playing: ValueModel, seed: int
    ) -> tuple[list[ValueModel], float | None]:
        """The models to try next, and the loss of the fit."""
        from dofp_opt.learning.fitting import Episode, fit

        played = self.replayer.run(_explore if self.has_twins else _play, days, playing)
        for day in played:
            if (costs := np.array(day["costs"])).size:
                self.episodes.append(Episode(np.array(day["features"]) * self.is_used, costs))
        self.episodes = self.episodes[-_DAYS_KEPT:]
        loss = None
        if self.episodes:
            self.network, loss = fit(self.network, self.episodes, seed)
        networks = (self.network.times(share) for share in self.trust)
        return [self._with_network(playing, network) for network in networks], loss

    def _with_network(self, model: ValueModel, network: Network) -> ValueModel:
        used = self.is_used
        network = network._replace(hidden=network.hidden[used], direct=network.direct[used])
        parts = {name: part.tolist() for name, part in network._asdict().items()}
        return model.replace(features=self.features, **parts)


class PublishedLearner(ValueLearner):
    """With the paper's features, and none of our guards against noise and against the search."""

    features = PAPER_FEATURES
    has_twins = False
    trust = (1.0,)
    trials = len(trust)
    keeps_best = False


def _explore(number: int, day: Day, policy: NamedPolicy, twins: int = TWINS) -> dict[str, Any]:
    """On the expected times, where a day's cost is the sum of what its decisions add."""
    heuristic = heuristic_policy(policy)
    settings = replace(heuristic.settings, seed=number)
    return replay_twins(day.expected, heuristic.method, settings, twins)


def _play(number: int, day: Day, policy: NamedPolicy) -> dict[str, Any]:
    """A job's name is part of its key in a store."""
    return _explore(number, day, policy, twins=1)
