"""One round of learning the paper's value function: play new days, and fit the network again."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np

from dofp_opt.heuristics.settings import FEATURES, Network
from dofp_opt.learning.episodes import replay_twins
from dofp_opt.learning.replays import Replayer
from dofp_opt.model import InputError
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.policies import NamedPolicy, heuristic_policy
from dofp_opt.solving.value_model import ValueModel

# Older days were played by a policy too unlike today's.
_DAYS_KEPT = 100
# Each network is tried at these multiples of its value. A search exploits a network's errors, so
# half of the value can do better than all of it.
_TRUST = (1.0, 0.5)


class ValueLearner:
    """Keeps the network as it was fitted, and the experience of the latest days."""

    trials = len(_TRUST)

    def __init__(self, replayer: Replayer, start: ValueModel) -> None:
        if find_spec("torch") is None:
            raise InputError("training needs torch: install dofp-opt with the extra train")
        self.replayer, self.network = replayer, start.network()
        self.start = _with_network(start, self.network)
        self.episodes: list[Any] = []

    def learn(
        self, days: Mapping[int, Day], playing: ValueModel, seed: int
    ) -> tuple[list[ValueModel], float | None]:
        """The models to try next, and the loss of the fit."""
        from dofp_opt.learning.fitting import Episode, fit

        twins = self.replayer.run(_explore, days, playing)
        new = [Episode(np.array(day["features"]), np.array(day["costs"])) for day in twins]
        self.episodes = [day for day in (*self.episodes, *new) if day.costs.size][-_DAYS_KEPT:]
        loss = None
        if self.episodes:
            self.network, loss = fit(self.network, self.episodes, seed)
        return [_with_network(playing, self.network.times(share)) for share in _TRUST], loss


def _explore(number: int, day: Day, policy: NamedPolicy) -> dict[str, Any]:
    """On the expected times, where a day's cost is the sum of what its decisions add."""
    heuristic = heuristic_policy(policy)
    return replay_twins(day.expected, heuristic.method, replace(heuristic.settings, seed=number))


def _with_network(model: ValueModel, network: Network) -> ValueModel:
    parts = {name: part.tolist() for name, part in network._asdict().items()}
    return model.replace(features=FEATURES, **parts)
