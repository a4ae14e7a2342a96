"""`train`: learns a value function in rounds.

Each round replays new days with the present network (`episodes`), fits the network to the recent
days (`fitting`), and tries it on the validation days. The best network so far is kept.
"""

import hashlib
import logging
import shlex
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from dofp_opt.heuristics.settings import FEATURES, Network, Settings
from dofp_opt.io.atomic import require_writable
from dofp_opt.io.files import write
from dofp_opt.learning.episodes import day_cost, replay_twins
from dofp_opt.model import InputError, State
from dofp_opt.model.errors import require_known
from dofp_opt.simulation.experiments import digest
from dofp_opt.simulation.jobs.store import RELEASE, Store
from dofp_opt.simulation.jobs.workers import run_jobs
from dofp_opt.simulation.policies import HEURISTIC_OF, VALUED, NamedPolicy
from dofp_opt.simulation.scenarios.days import draw_day
from dofp_opt.simulation.scenarios.scenario import Scenario, load_scenario
from dofp_opt.solving.methods import require_count
from dofp_opt.solving.value_model import CurvePoint, ModelSource, ValueModel, load_network

_log = logging.getLogger(__name__)

DAYS = 200
VALIDATION_DAYS = 20
ROUND_DAYS = 25
# Older rounds were played by a policy too unlike today's.
_ROUNDS_KEPT = 4
# Each network is tried at these multiples of its value. A search exploits a network's errors, so
# half of the value can do better than all of it.
_TRUST = (1.0, 0.5)


def train(
    scenario: Scenario | str | Path,
    *,
    policy: str = "ddf-vfa",
    days: int = DAYS,
    validation_days: int = VALIDATION_DAYS,
    iterations: int | None = None,
    seed: int = 0,
    start: ModelSource | None = None,
    output: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    progress: Callable[[CurvePoint | None], None] | None = None,
) -> ValueModel:
    """Trains a value function for a policy on a scenario's days. It needs torch.

    Training, validation and test days come from separate random streams.

    Args:
        scenario: The scenario, or its name or file.
        policy: The policy to train for: "ddf-vfa" or "ai".
        days: How many training days to play. Each is replayed four times.
        validation_days: How many other days judge the network after each round of 25 days.
        iterations: The most iterations for each decision. Use what you will simulate with.
        seed: The seed of the training days, the exploration and the fit.
        start: A model to fine-tune: a file, the name of a built-in scenario, or an earlier result.
        output: A file to which the best model so far is written after each round.
        workers: How many local processes replay days. By default one for each core.
        scheduler: The address of a Dask cluster to use in place of local processes.
        store: A folder that keeps each finished day, so that a run that was cut short can go on.
        progress: Is called with None after each day, and with each new point of the learning curve.

    Returns:
        The value function that did best on the validation days, to pass as `model` to `simulate` or
        `compare`. If no round does as well as the start, it has the start's weights.

    Raises:
        InputError: If an argument is wrong, torch is missing, the days have no orders, or the
            workers or the cluster are lost.
    """
    require_known("policy", policy, VALUED)
    counts = {"days": days, "validation_days": validation_days}
    for name, count in (counts | {"iterations": iterations, "seed": seed}).items():
        require_count(name, count)
        if name in counts and not count:
            raise InputError(f"{name}: must be at least 1")
    if output is not None:
        require_writable(output)
    if find_spec("torch") is None:
        raise InputError("training needs torch: install dofp-opt with the extra train")
    from dofp_opt.learning.fitting import Episode, fit

    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    tell = progress or (lambda _: None)
    if scheduler is None:
        NamedPolicy(name=policy).start()
    replayer = _Replayer(
        HEURISTIC_OF[policy],
        Settings(iterations, live=True),
        {"workers": workers, "scheduler": scheduler, "store": store, "on_done": lambda: tell(None)},
    )
    options = counts | {"policy": policy, "iterations": iterations, "seed": seed}
    command = _command(scenario, options, start)
    checks = [draw_day(scenario, day, "validation") for day in range(validation_days)]

    best = playing = network = Network.zero() if start is None else load_network(start)
    least = replayer.validate(checks, network)
    curve = [CurvePoint(days=0, cost=least[1])]
    tell(curve[0])
    episodes: list[Episode] = []
    for first in range(0, days, ROUND_DAYS):
        numbers = [seed * 10**9 + day for day in range(first, min(days, first + ROUND_DAYS))]
        drawn = {number: draw_day(scenario, number, "training") for number in numbers}
        twins = replayer.explore(drawn, playing)
        episodes += (Episode(np.array(day["features"]), np.array(day["costs"])) for day in twins)
        episodes = [day for day in episodes if day.costs.size][-_ROUNDS_KEPT * ROUND_DAYS :]
        if not episodes:
            raise InputError(f"scenario {scenario.name!r}: its days have no orders to learn from")
        network, loss = fit(network, episodes, seed + first)
        trials = [network.times(share) for share in _TRUST]
        merits = [replayer.validate(checks, trial) for trial in trials]
        playing = trials[merits.index(min(merits))]
        if min(merits) <= least:
            best, least = playing, min(merits)
        curve.append(CurvePoint(days=first + len(numbers), cost=min(merits)[1], loss=loss))
        model = ValueModel(
            scenario=_described(scenario),
            policy=policy,
            command=command,
            curve=tuple(curve),
            features=FEATURES,
            **{name: part.tolist() for name, part in best._asdict().items()},
        )
        if output is not None:
            try:
                write(model, output)
            except InputError as error:
                _log.warning("%s; the model is not lost, but only in memory", error)
        tell(curve[-1])
    return model


def replays_needed(days: int, validation_days: int) -> int:
    """How often `progress` is called with None."""
    return days + validation_days * (1 + len(_TRUST) * -(-days // ROUND_DAYS))


@dataclass(frozen=True)
class _Replayer:
    """Sends days to the workers, under keys that say all that a result depends on."""

    method: str
    settings: Settings
    options: dict[str, Any]

    def validate(self, days: list[State], network: Network) -> tuple[float, float]:
        settings = replace(self.settings, network=network)
        jobs = {
            f"validate {number} {self._key(day, network)}": (day, self.method, settings)
            for number, day in enumerate(days)
        }
        unserved, cost = np.mean(list(run_jobs(day_cost, jobs, **self.options).values()), axis=0)
        return float(unserved), float(cost)

    def explore(self, days: dict[int, State], network: Network) -> list[dict[str, Any]]:
        settings = replace(self.settings, network=network)
        jobs = {
            f"explore {seed} {self._key(day, network)}": (
                (day, self.method, replace(settings, seed=seed))
            )
            for seed, day in days.items()
        }
        return list(run_jobs(replay_twins, jobs, **self.options).values())

    def _key(self, day: State, network: Network) -> str:
        content = hashlib.sha256(b"".join(part.tobytes() for part in network)).hexdigest()
        return f"{RELEASE} {self.method} {self.settings.iterations} {digest(day)} {content}"


def _described(scenario: Scenario) -> dict[str, Any]:
    """With files by name alone: a model travels, and its maker's folders should not."""

    def name(path: str | None) -> str | None:
        return path and Path(path).name

    return scenario.replace(
        history=name(scenario.history),
        facility=name(scenario.facility),
        locations=scenario.locations.replace(file=name(scenario.locations.file)),
    ).model_dump(mode="json", exclude_defaults=True)


def _command(scenario: Scenario, options: dict[str, Any], start: ModelSource | None) -> str:
    words = ["dofp", "train", scenario.name]
    if isinstance(start, str | Path):
        options = options | {"start": Path(start).name}
    for name, value in options.items():
        words += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
    return shlex.join(words)
