"""Fits the network, in torch, to the differences between twin replays.

The targets are temporal-difference returns, TD(lambda), of the `episodes`. `training` calls `fit`
once a round. Episodes without twins are fitted as the paper has it: by least squares, to the cost
that was seen to come.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray

from dofp_opt.heuristics.settings import Network

UNITS = 16
# A target is the next decision's cost, and then a blend: this much of the target after it, and
# the rest of the network's own value there. Less is quieter, but leans more on the network.
TRACE = 0.8

_SWEEPS = 6
_STEPS = 120
_BATCH = 256
_LEARNING_RATE = 5e-3
_DECAY = 5e-3


class Episode(NamedTuple):
    """One day's twin replays.

    Attributes:
        features: What describes each plan, of shape (twins, decisions, features).
        costs: What each decision added to the cost per vehicle, of shape (twins, decisions).
    """

    features: NDArray[np.float64]
    costs: NDArray[np.float64]


class ScaledNetwork(torch.nn.Module):
    """A Network over features and values of about unit size, where gradient descent works well."""

    def __init__(
        self,
        network: Network,
        centre: NDArray[np.float64],
        spread: NDArray[np.float64],
        unit: float,
    ) -> None:
        super().__init__()
        self.centre = torch.tensor(centre)
        self.spread = torch.tensor(spread)
        self.unit = unit
        hidden, bias, output, direct = map(torch.tensor, network)
        self.hidden = torch.nn.Parameter(hidden * self.spread[:, None])
        self.bias = torch.nn.Parameter(bias + self.centre @ hidden)
        self.output = torch.nn.Parameter(output / unit)
        self.direct = torch.nn.Parameter(direct * self.spread / unit)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        """In units of `unit`."""
        units = torch.relu((features - self.centre) / self.spread @ self.hidden + self.bias)
        return units @ self.output + features / self.spread @ self.direct

    def network(self) -> Network:
        with torch.no_grad():
            hidden = self.hidden / self.spread[:, None]
            parts = (
                hidden,
                self.bias - self.centre @ hidden,
                self.output * self.unit,
                self.direct * self.unit / self.spread,
            )
        return Network(*(np.array(part.numpy()) for part in parts))


def fit(network: Network, episodes: Sequence[Episode], seed: int) -> tuple[Network, float]:
    """The network after some sweeps over the episodes, and its last loss."""
    features = np.concatenate([episode.features for episode in episodes], axis=1)
    centre = features.mean(axis=(0, 1))
    spread = features.std(axis=(0, 1))
    varies = spread > 1e-9
    spread[~varies] = 1
    rng = np.random.default_rng(seed)
    if not len(network.bias):
        hidden = rng.normal(size=(len(spread), UNITS)) * (varies / spread)[:, None]
        hidden /= np.sqrt(len(spread))
        network = Network(hidden, -centre @ hidden, np.zeros(UNITS), network.direct)
    plain = np.concatenate([_targets(costs, 0 * costs) for _, costs in episodes], axis=1)
    unit = float(_centred(plain).std())
    if not unit:
        return network, 0.0

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # The same sums in the same order, on any number of cores.
    try:
        scaled = ScaledNetwork(network, centre, spread, unit)
        loss = _descend(scaled, episodes, torch.tensor(features), rng)
    finally:
        torch.set_num_threads(threads)
    return scaled.network(), loss


def _descend(
    scaled: ScaledNetwork,
    episodes: Sequence[Episode],
    features: torch.Tensor,
    rng: np.random.Generator,
) -> float:
    optimizer = torch.optim.Adam(scaled.parameters(), _LEARNING_RATE, weight_decay=_DECAY)
    decay = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, _SWEEPS * _STEPS)
    ends = np.cumsum([episode.costs.shape[1] for episode in episodes])[:-1]
    for _ in range(_SWEEPS):
        with torch.no_grad():
            values = np.split(scaled(features).numpy(), ends, axis=1)
        pairs = zip(episodes, values, strict=True)
        returns = [_targets(episode.costs / scaled.unit, value) for episode, value in pairs]
        targets = torch.tensor(np.concatenate(returns, axis=1))
        for _ in range(_STEPS):
            batch = torch.tensor(rng.integers(features.shape[1], size=_BATCH))
            optimizer.zero_grad()
            _loss(scaled(features[:, batch]) - targets[:, batch]).backward()
            optimizer.step()
            decay.step()
    with torch.no_grad():
        return float(_loss(scaled(features) - targets))


def _loss(errors: torch.Tensor) -> torch.Tensor:
    """The Huber loss of each twin's error, less the mean error of all twins at that decision.

    The error that they share comes from the day's orders, and changes no decision.
    """
    if len(errors) == 1:
        return errors.var(correction=0)  # the squared error, once a constant is fitted too
    errors = errors - errors.mean(dim=0)
    return torch.nn.functional.huber_loss(errors, torch.zeros_like(errors), delta=3.0)


def _centred(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return values - (values.mean(axis=0) if len(values) > 1 else values.mean())


def _targets(costs: NDArray[np.float64], values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Temporal-difference returns. Nothing comes after the last decision."""
    trace = TRACE if len(costs) > 1 else 1.0
    targets = np.zeros_like(costs)
    onward = np.zeros(len(costs))
    for step in range(costs.shape[1] - 2, -1, -1):
        targets[:, step] = costs[:, step + 1] + onward
        onward = trace * targets[:, step] + (1 - trace) * values[:, step]
    return targets
