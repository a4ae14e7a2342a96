"""What a search is told, and what it reports. Importing this compiles nothing."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.model import Plan

METHODS = ("fifo", "integrated", "ddf", "ddf-plus")

WAITS = (3, 10, 40)
_LOADS = [
    f"{amount} {statistic}"
    for amount in ("time until free", "work", "orders")
    for statistic in ("mean", "least", "most")
]
FEATURES = (
    "time",
    *(f"{units} {name}" for units in ("resources", "vehicles") for name in ("idle", *_LOADS)),
    *("trips", "setup"),
    *(
        f"{amount} staying {wait}"
        for wait in WAITS
        for amount in ("trips", "orders", "roomy travel", "roomy, pliant travel")
    ),
)


class Network(NamedTuple):
    """A ReLU network with one hidden layer, from a plan's features to the cost still to come.

    Its value is `relu(features @ hidden + bias) @ output + features @ direct`, per vehicle.
    """

    hidden: NDArray[np.float64]
    bias: NDArray[np.float64]
    output: NDArray[np.float64]
    direct: NDArray[np.float64]

    @staticmethod
    def zero() -> "Network":
        size = len(FEATURES)
        return Network(np.zeros((size, 0)), np.zeros(0), np.zeros(0), np.zeros(size))

    def times(self, factor: float) -> "Network":
        return self._replace(output=factor * self.output, direct=factor * self.direct)


@dataclass(frozen=True)
class Settings:
    """A search ends at the first limit that it meets; with none, at its default effort.

    `patience` counts iterations without a better plan. `live` says that more orders may come,
    so that `ddf-plus` holds trips and keeps capacity free. `network` turns `ddf` into DDF-VFA
    and `integrated` into AI. `travel_operators` and `look_ahead` serve the paper's ablations.
    """

    iterations: int | None = None
    seconds: float | None = None
    patience: int | None = None
    seed: int = 0
    live: bool = False
    network: Network | None = None
    travel_operators: bool = True
    look_ahead: bool = True


@dataclass(frozen=True)
class Outcome:
    """The best plan found, if any, not yet checked; and the work that went into it.

    `features` describe the plan to a network, and are given whenever the search had one.
    `routed` counts the candidates that went to OR-Tools, and `rescued` those that it saved.
    """

    plan: Plan | None
    candidates: int = 0
    routed: int = 0
    rescued: int = 0
    features: NDArray[np.float64] | None = None
    interrupted: bool = False
