"""The experience that a value function learns from: one day, replayed several times over.

The replays of one day are called twins. The cost still to come depends far more on which orders
arrive than on any one decision. Twins meet the same orders, so the differences between them are due
to their decisions alone. As published, a day is replayed once, and nothing is explored.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from dofp_opt.heuristics.settings import Settings
from dofp_opt.model import Plan, State
from dofp_opt.model.transition import marginal_cost
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.policies import HeuristicPolicy
from dofp_opt.simulation.replay import replay

TWINS = 4
_MOST_TRUST = 1.5


class _Explorer:
    """A policy that explores by scaling the network's value by a random factor at each decision.

    It records each plan's features and the cost so far. Noise on single weights explores worse, as
    the search then exploits whichever feature the noise happens to favour.
    """

    def __init__(self, method: str, settings: Settings, explores: bool) -> None:
        self.method = method
        self.settings = settings
        self.explores = explores
        self.rng = np.random.default_rng(settings.seed)
        self.spent = 0.0
        self.steps: dict[int, tuple[Any, float]] = {}

    def decide(self, state: State) -> Plan | None:
        network = self.settings.network
        assert network is not None
        trusted = network.times(self.rng.uniform(0, _MOST_TRUST)) if self.explores else network
        policy = HeuristicPolicy(self.method, replace(self.settings, network=trusted))
        outcome = policy.search(state)
        if outcome.plan is not None:
            self.spent += marginal_cost(state, outcome.plan)
        if outcome.features is not None:
            self.steps[state.time] = (outcome.features, self.spent / len(state.vehicles))
        return outcome.plan


def replay_twins(day: State, method: str, settings: Settings, count: int = TWINS) -> dict[str, Any]:
    """Replays the day once for each twin, and returns the "features" and "costs" of the decisions.

    `features[twin][k]` describe the plan of decision k, and `costs[twin][k]` is what that decision
    added to the day's cost, per vehicle. A decision that some twin did not make is left out, and
    its cost carried to the next.
    """
    twins = [
        _Explorer(method, replace(settings, seed=settings.seed * count + twin), explores=count > 1)
        for twin in range(count)
    ]
    for twin in twins:
        replay(Day(day), twin)
    times = sorted(set.intersection(*(set(twin.steps) for twin in twins)))
    features = np.array([[twin.steps[time][0] for time in times] for twin in twins])
    spent = np.array([[twin.steps[time][1] for time in times] for twin in twins])
    return {"features": features.round(4).tolist(), "costs": np.diff(spent, prepend=0).tolist()}
