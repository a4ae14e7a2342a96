"""Policies on the same days, with paired confidence intervals."""

from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Meta, Number, Record

CONFIDENCE = 0.95


class Estimate(Record):
    """A mean with its 95% interval. One day gives no interval."""

    mean: Number
    low: Number | None = None
    high: Number | None = None


class Run(Record):
    """One policy on one day."""

    policy: str
    day: str
    kpis: dict[str, Number]


class Comparison(Record):
    """Every policy on every day. `bounds` holds a day's proved lower bound in hindsight."""

    format: Literal["dofp-comparison/1"] = "dofp-comparison/1"
    source: str
    policies: tuple[str, ...]
    days: tuple[str, ...]
    runs: tuple[Run, ...]
    bounds: dict[str, Number | None] | None = None
    costs: dict[str, Estimate] | None = None
    reductions: dict[str, Estimate | None] | None = None
    meta: Meta = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = sorted((policy, day) for policy in self.policies for day in self.days)
        if not wanted or sorted((run.policy, run.day) for run in self.runs) != wanted:
            raise ValueError("runs: must hold one run for each policy and day")
        if any("cost" not in run.kpis for run in self.runs):
            raise ValueError("runs: each needs a cost among its kpis")
        return self

    def values(self, policy: str, kpi: str = "cost") -> list[float]:
        """A policy's figure for each day, in the order of `days`."""
        require_known("policy", policy, self.policies)
        runs = {run.day: run.kpis for run in self.runs if run.policy == policy}
        require_known("KPI", kpi, {name: None for run in self.runs for name in run.kpis})
        return [runs[day].get(kpi, 0) for day in self.days]

    def mean(self, policy: str, kpi: str = "cost") -> Estimate:
        values = self.values(policy, kpi)
        return around(float(np.mean(values)), values)

    def reduction(self, policy: str, benchmark: str, kpi: str = "cost") -> Estimate | None:
        """By how many percent `policy` costs less than `benchmark`; None if that costs nothing.

        The interval pairs the days, by the delta method for a ratio of means.
        """
        ours, theirs = np.array(self.values(policy, kpi)), np.array(self.values(benchmark, kpi))
        if not theirs.any():
            return None
        ratio = ours.mean() / theirs.mean()
        return around(100 * (1 - ratio), 100 * (ours - ratio * theirs) / theirs.mean())

    @property
    def best(self) -> str:
        """The policy that serves most orders, and among those costs least."""
        served = "unserved" if "unserved" in self.runs[0].kpis else "cost"
        return min(
            self.policies, key=lambda name: (sum(self.values(name, served)), sum(self.values(name)))
        )

    def of(self, policies: Sequence[str]) -> Self:
        """The comparison of these policies alone."""
        runs = [run for run in self.runs if run.policy in policies]
        return self.replace(policies=policies, runs=runs).summarised()

    def summarised(self) -> Self:
        """With each policy's mean cost, and the best one's reduction against it, written out."""
        return self.replace(
            costs={policy: self.mean(policy) for policy in self.policies},
            reductions={policy: self.reduction(self.best, policy) for policy in self.policies},
        )


def around(mean: float, sample: Sequence[float] | np.ndarray) -> Estimate:
    if len(sample) < 2:
        return Estimate(mean=mean)
    from scipy.special import stdtrit

    quantile = stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2)
    margin = float(quantile * np.std(sample, ddof=1) / np.sqrt(len(sample)))
    return Estimate(mean=mean, low=mean - margin, high=mean + margin)
