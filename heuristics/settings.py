"""What a heuristic is told, and what it reports.

The layers above need these without running a search, so importing this module compiles nothing.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.heuristics.weights import Weights
from dofp_opt.model import Plan
from dofp_opt.model.arrivals import ArrivalProfile
from dofp_opt.model.experience import Experience

SPS_KINDS = ("quick", "or-tools")
PAPER_METHODS = ("fifo", "integrated", "ddf")
METHODS = (*PAPER_METHODS, "ddf-plus")

# The value function's features, which paper/vfa.py works out. Stored models go by these names.
# "staying 10" weighs a trip by the share of the next 10 units of time before it departs. "roomy"
# weighs its travel cost by its free capacity too, and "pliant" by the slack in its windows.
WAITS = (3, 10, 40)
_LOADS = [
    f"{amount} {statistic}"
    for amount in ("time until free", "work", "orders")
    for statistic in ("mean", "least", "most")
]
# The paper names the time, and how available the resources and the vehicles are.
PAPER_FEATURES = (
    "time",
    *(f"{units} {name}" for units in ("resources", "vehicles") for name in ("idle", *_LOADS)),
)
FEATURES = (
    *PAPER_FEATURES,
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

    hidden: NDArray[np.float64]  # (features, hidden units)
    bias: NDArray[np.float64]  # (hidden units,)
    output: NDArray[np.float64]  # (hidden units,)
    direct: NDArray[np.float64]  # (features,)

    @staticmethod
    def zero() -> "Network":
        """The network whose value is always 0."""
        size = len(FEATURES)
        return Network(np.zeros((size, 0)), np.zeros(0), np.zeros(0), np.zeros(size))

    def times(self, factor: float) -> "Network":
        """The network whose value is this multiple of ours."""
        return self._replace(output=factor * self.output, direct=factor * self.direct)


@dataclass(frozen=True)
class Settings:
    """A search ends at the first limit that it meets; with none, at its default effort.

    Attributes:
        iterations: The most iterations.
        seconds: The most time, by the wall clock.
        patience: The most iterations in a row without a better plan.
        seed: With the same one and an iteration limit, a search finds the same plan.
        live: More orders may come, so `ddf-plus` holds trips and keeps capacity free.
        network: A value function, which turns `ddf` into DDF-VFA and `integrated` into AI.
        travel_operators: False leaves out the LNS's operators for travel, as an ablation.
        look_ahead: False leaves out the look-ahead of SPS, likewise.
        sps: One of `SPS_KINDS`: what fits the preparation to the departures in `ddf`.
        experience: The day so far, by which `ddf-plus` looks ahead. Its orders' locations are the
            state's. With None it goes by the open orders.
        weights: Those of its future cost.
        arrivals: When orders usually come, if that has been learned.
        polish: `ddf-plus` stays close to the standing plan, as if it had nearly cooled.
        as_published: The paper's methods run without our additions, which docs/paper.md lists.
        steadiness: What it costs to change an order's vehicle, or its time, in the standing plan.
    """

    iterations: int | None = None
    seconds: float | None = None
    patience: int | None = None
    seed: int = 0
    live: bool = False
    network: Network | None = None
    travel_operators: bool = True
    look_ahead: bool = True
    sps: str = "quick"
    experience: Experience | None = None
    weights: Weights = field(default_factory=Weights)
    arrivals: ArrivalProfile | None = None
    polish: bool = False
    as_published: bool = False
    steadiness: float = 0


@dataclass(frozen=True)
class Outcome:
    """What a search found, and the work that went into it.

    Attributes:
        plan: The best plan, not yet checked; None if no lawful one was found.
        candidates: How many plans were tried.
        routed: How often OR-Tools was asked to fit the preparation.
        rescued: How often it could.
        features: The plan as a network sees it, of shape (features,), if the search had one.
        interrupted: Ctrl-C ended the search.
    """

    plan: Plan | None
    candidates: int = 0
    routed: int = 0
    rescued: int = 0
    features: NDArray[np.float64] | None = None
    interrupted: bool = False
