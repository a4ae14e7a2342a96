"""`train`: learns a model in rounds.

In each round a learner plays new days, and proposes some models. They are tried on the validation
days, and the best so far is kept.
"""

import logging
import shlex
from collections.abc import Callable
from math import ceil
from pathlib import Path
from typing import Any

from dofp_opt.io.atomic import require_writable
from dofp_opt.io.files import write
from dofp_opt.learning.policy_search import WeightLearner
from dofp_opt.learning.replays import Replayer
from dofp_opt.learning.value_function import PublishedLearner, ValueLearner
from dofp_opt.model import InputError
from dofp_opt.model.errors import require_known
from dofp_opt.simulation.days import drawn
from dofp_opt.simulation.jobs.store import Store
from dofp_opt.simulation.policies import TRAINED, NamedPolicy, model_of
from dofp_opt.simulation.scenarios.scenario import Scenario, load_scenario
from dofp_opt.solving.methods import require_count
from dofp_opt.solving.value_model import (
    PLUS,
    CurvePoint,
    ModelSource,
    ValueModel,
    blank_model,
    require_suited,
)

_log = logging.getLogger(__name__)

DAYS = 200
VALIDATION_DAYS = 20
ROUND_DAYS = 25


def train(
    scenario: Scenario | str | Path,
    *,
    policy: str = "ddf-vfa",
    days: int = DAYS,
    validation_days: int = VALIDATION_DAYS,
    iterations: int | None = None,
    seed: int = 0,
    start: ModelSource | None = None,
    as_published: bool = False,
    output: str | Path | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    store: str | Path | Store | None = None,
    progress: Callable[[CurvePoint | None], None] | None = None,
) -> ValueModel:
    """Trains a policy on a scenario's days. The paper's policies need torch for that.

    Training, validation and test days come from separate random streams.

    Args:
        scenario: The scenario, or its name or file.
        policy: The policy to train for: "ddf-vfa", "ai" or "ddf-plus".
        days: How many training days to play. Each is replayed four times.
        validation_days: How many other days judge the model after each round of 25 days.
        iterations: The most iterations for each decision. Use what you will simulate with.
        seed: The seed of the training days, the exploration and the fit.
        start: A model to fine-tune: a file, the name of a built-in scenario, or an earlier result.
        as_published: Whether to train "ddf-vfa" or "ai" without our additions. Each day is then
            replayed once, and the last model is kept, whatever the validation days say.
        output: A file to which the best model so far is written after each round.
        workers: How many local processes replay days. By default one for each core.
        scheduler: The address of a Dask cluster to use in place of local processes.
        store: A folder that keeps each finished day, so that a run that was cut short can go on.
        progress: Is called with None after each day, and with each new point of the learning curve.

    Returns:
        The model that did best on the validation days, to pass as `model` to `simulate` or
        `compare`. If no round does as well as the start, it has the start's weights.

    Raises:
        InputError: If an argument is wrong, torch is missing, the days have no orders, or the
            workers or the cluster are lost.
    """
    require_known("policy", policy, TRAINED)
    if as_published and policy == PLUS:
        raise InputError(f"as_published: applies to ddf-vfa and ai, not to {policy}")
    counts = {"days": days, "validation_days": validation_days}
    for name, count in (counts | {"iterations": iterations, "seed": seed}).items():
        require_count(name, count)
        if name in counts and not count:
            raise InputError(f"{name}: must be at least 1")
    if output is not None:
        require_writable(output)
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    tell = progress or (lambda _: None)
    replayer = Replayer(
        NamedPolicy(name=policy, iterations=iterations, as_published=bool(as_published)),
        {"workers": workers, "scheduler": scheduler, "store": store, "on_done": lambda: tell(None)},
    )
    options = counts | {"policy": policy, "iterations": iterations, "seed": seed}
    learner = _learner_for(policy, as_published)(
        replayer, _first_model(policy, start, as_published)
    )
    if scheduler is None:
        replayer.policy.start()
    checks = [drawn(scenario, day, "validation") for day in range(validation_days)]

    best = playing = learner.start
    least = replayer.validate(checks, best)
    curve = [CurvePoint(days=0, cost=least.cost)]
    tell(curve[0])
    for first in range(0, days, ROUND_DAYS):
        numbers = [seed * 10**9 + day for day in range(first, min(days, first + ROUND_DAYS))]
        played = {number: drawn(scenario, number, "training") for number in numbers}
        if not first and not any(day.expected.orders for day in played.values()):
            raise InputError(f"scenario {scenario.name!r}: its days have no orders to learn from")
        trials, loss = learner.learn(played, playing, seed + first)
        merits = [replayer.validate(checks, trial) for trial in trials]
        playing = trials[merits.index(min(merits))]
        if min(merits) <= least or not learner.keeps_best:
            best = playing
            least = min(merits)
        curve.append(CurvePoint(days=first + len(numbers), cost=min(merits).cost, loss=loss))
        command = _command(scenario, options, start, as_published)
        model = best.replace(scenario=_described(scenario), command=command, curve=curve)
        if output is not None:
            try:
                write(model, output)
            except InputError as error:
                _log.warning("%s; the model is not lost, but only in memory", error)
        tell(curve[-1])
    return model


def replays_needed(policy: str, days: int, validation_days: int, as_published: bool = False) -> int:
    """How often `progress` is called with None."""
    rounds = ceil(days / ROUND_DAYS)
    return days + validation_days * (1 + rounds * _learner_for(policy, as_published).trials)


def _learner_for(policy: str, as_published: bool) -> type[WeightLearner | ValueLearner]:
    if policy == PLUS:
        return WeightLearner
    return PublishedLearner if as_published else ValueLearner


def _first_model(policy: str, start: ModelSource | None, as_published: bool) -> ValueModel:
    """It says nothing of how it was made, so that equal weights have equal keys in a store."""
    if start is None:
        model = blank_model(policy)
    else:
        model = require_suited(model_of(policy, start, as_published), policy, "start")
    model = model.replace(as_published=bool(as_published))
    return model.replace(scenario={}, policy=policy, command="", curve=(), meta=None)


def _described(scenario: Scenario) -> dict[str, Any]:
    """With files by name alone: a model travels, and its maker's folders should not."""

    def name(path: str | None) -> str | None:
        return path and Path(path).name

    return scenario.replace(
        history=name(scenario.history),
        facility=name(scenario.facility),
        locations=scenario.locations.replace(file=name(scenario.locations.file)),
    ).model_dump(mode="json", exclude_defaults=True)


def _command(
    scenario: Scenario, options: dict[str, Any], start: ModelSource | None, as_published: bool
) -> str:
    words = ["dofp", "train", scenario.name]
    if isinstance(start, str | Path):
        options = options | {"start": Path(start).name}
    for name, value in options.items():
        words += [] if value is None else [f"--{name.replace('_', '-')}", str(value)]
    if as_published:
        words.append("--as-published")
    return shlex.join(words)
