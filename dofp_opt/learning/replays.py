"""Replays days on the workers for `training`, under keys that say all that a result depends on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dofp_opt.model.unserved import turned_down
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.experiments import digest
from dofp_opt.simulation.jobs.store import RELEASE
from dofp_opt.simulation.jobs.workers import run_jobs
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.simulation.replay import replay
from dofp_opt.solving.value_model import ValueModel


class Merit(NamedTuple):
    """Of a replayed day, or a mean of such. Less is better, and failures count first."""

    failures: float  # orders turned down, and hard limits broken
    cost: float


@dataclass(frozen=True)
class Replayer:
    """`options` are those of `run_jobs`."""

    policy: NamedPolicy
    options: dict[str, Any]

    def run(self, job: Callable[..., Any], days: Mapping[int, Day], model: ValueModel) -> list[Any]:
        """`job(number, day, policy)` for each day, with the policy using this model."""
        policy = self.policy.replace(model=model)
        key = f"{RELEASE} {job.__name__} {digest(policy)}"
        jobs = {f"{key} {n} {digest(day)}": (n, day, policy) for n, day in days.items()}
        return list(run_jobs(job, jobs, **self.options).values())

    def validate(self, days: Sequence[Day], model: ValueModel) -> Merit:
        merits = self.run(merit_of, dict(enumerate(days)), model)
        return Merit(*np.mean(merits, axis=0).tolist())


def merit_of(_number: int, day: Day, policy: NamedPolicy) -> list[float]:
    """The fields of a `Merit`, as JSON has them."""
    plan = replay(day, policy)
    broken = (plan.kpis or {})["broken_limits"]
    return [len(turned_down(day.expected, plan)) + broken, plan.cost or 0]
