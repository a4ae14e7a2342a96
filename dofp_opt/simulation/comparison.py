"""The result of `compare`: policies on the same days, with paired confidence intervals.

`experiments` fills this record, and `report` shows it.
"""

from collections.abc import Sequence
from math import inf
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from dofp_opt.model.errors import require_known
from dofp_opt.model.fields import Amount, Meta, Number, Record, unless_used
from dofp_opt.simulation.provenance import Provenance

CONFIDENCE = 0.95
MOST_SAVED = 100  # percent, since no figure is below 0


class Estimate(Record):
    """A mean over days, with its 95% confidence interval.

    Attributes:
        mean: The estimate.
        low: The lower end of the interval. None if there was only one day.
        high: The upper end of the interval. None if there was only one day.
    """

    mean: Number
    low: Number | None = None
    high: Number | None = None


class Run(Record):
    """One policy on one day.

    Attributes:
        policy: The policy's label.
        day: The day's label.
        kpis: The day's key figures by name, such as "cost", "delay" and "unserved".
    """

    policy: str
    day: str
    kpis: dict[str, Number]


class Setting(Record):
    """What one label of a comparison stands for.

    Attributes:
        policy: The policy's own label.
        vehicles: How many vehicles the first day has. One with several shifts counts once.
        resources: How many resources it has, over all stages.
        varied: The size of each group that was varied.
    """

    policy: str
    vehicles: Amount
    resources: Amount
    varied: dict[str, Amount] = unless_used({})


class Comparison(Record):
    """What `compare` returns: the key figures of every policy on every day.

    Attributes:
        format: The name and version of the file format.
        source: The name of the scenario or the file that the days came from.
        policies: The policies' labels. If the fleet was varied, there is one for each fleet too.
        days: The days' labels.
        runs: One run for each policy and day.
        bounds: By day, a proved lower bound on its cost with hindsight, if that was asked for. A
            day's bound is None if no plan serves all of its orders.
        costs: By policy, its mean cost.
        reductions: By policy, how many percent less the `best` policy costs. An entry is None if
            that policy costs nothing.
        settings: By label, the policy and the fleet. Empty in older files.
        on_time: The share of orders that a fleet must deliver on time, if the fleet was varied.
        unit: The unit of the days' times, such as "minutes", if that is known.
        made_by: The versions, seeds, limits and settings of the run. None in older files.
        meta: Data of your own.
    """

    format: Literal["dofp-comparison/1"] = "dofp-comparison/1"
    source: str
    policies: tuple[str, ...]
    days: tuple[str, ...]
    runs: tuple[Run, ...]
    bounds: dict[str, Number | None] | None = None
    costs: dict[str, Estimate] | None = None
    reductions: dict[str, Estimate | None] | None = None
    settings: dict[str, Setting] = unless_used({})
    on_time: Number | None = unless_used(None)
    unit: str | None = unless_used(None)
    made_by: Provenance | None = unless_used(None)
    meta: Meta = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        wanted = sorted((policy, day) for policy in self.policies for day in self.days)
        if not wanted or sorted((run.policy, run.day) for run in self.runs) != wanted:
            raise ValueError("runs: must hold one run for each policy and day")
        if any("cost" not in run.kpis for run in self.runs):
            raise ValueError("runs: each needs a cost among its kpis")
        if self.on_time is not None and not set(self.policies) <= set(self.settings):
            raise ValueError("settings: must have an entry for each of policies")
        return self

    def values(self, policy: str, kpi: str = "cost") -> list[float]:
        """Lists one of a policy's key figures for each day.

        Args:
            policy: The policy's label.
            kpi: The figure's name.

        Returns:
            One value for each of `days`, in that order. It is 0 where a run lacks the figure.

        Raises:
            InputError: If the policy or the figure is unknown.
        """
        require_known("policy", policy, self.policies)
        runs = {run.day: run.kpis for run in self.runs if run.policy == policy}
        require_known("KPI", kpi, {name: None for run in self.runs for name in run.kpis})
        return [runs[day].get(kpi, 0) for day in self.days]

    def mean(self, policy: str, kpi: str = "cost") -> Estimate:
        """Averages one of a policy's key figures over the days.

        Args:
            policy: The policy's label.
            kpi: The figure's name.

        Returns:
            The mean, with its 95% interval by Student's t. That is cut off at 0, and for a share
            also at 1.

        Raises:
            InputError: If the policy or the figure is unknown.
        """
        values = self.values(policy, kpi)
        return mean_within(values, 0, 1 if is_share(kpi) else inf)

    def reduction(self, policy: str, benchmark: str, kpi: str = "cost") -> Estimate | None:
        """Says by how many percent one policy's mean figure is lower than another's.

        The interval pairs the days, by the delta method for a ratio of means.

        Args:
            policy: The label of the policy to judge.
            benchmark: The label of the policy to judge it against.
            kpi: The figure's name.

        Returns:
            100 * (benchmark - policy) / benchmark, with its 95% interval, which is cut off at 100.
            None if the benchmark's figure is 0 on every day.

        Raises:
            InputError: If a policy or the figure is unknown.
        """
        return paired_reduction(self.values(policy, kpi), self.values(benchmark, kpi))

    @property
    def best(self) -> str:
        """The label of the policy that turns down fewest orders, and among those costs least."""
        return min(
            self.policies, key=lambda name: (count_turned_down(self, name), sum(self.values(name)))
        )

    def smallest_fleet(self, policy: str | None = None) -> str | None:
        """Finds the smallest fleet whose mean share of orders on time is at least `on_time`.

        It has the fewest vehicles and resources together; of equals, the fewest vehicles, and then
        the least cost.

        Args:
            policy: The policy's own label. With None, any policy may run it.

        Returns:
            That fleet's label in `policies`. None if no fleet is enough, or none was varied.
        """
        if self.on_time is None:
            return None
        enough = {
            label: (own.vehicles + own.resources, own.vehicles, self.mean(label).mean)
            for label in self.policies
            if (own := self.settings[label]).policy == policy or policy is None
            if self.mean(label, "on_time_share").mean >= self.on_time - 1e-9
        }
        return min(enough, key=enough.__getitem__, default=None)

    def of(self, policies: Sequence[str]) -> Self:
        """Narrows the comparison to some of its policies.

        Args:
            policies: The labels to keep.

        Returns:
            The comparison of those alone, with `costs` and `reductions` worked out anew.

        Raises:
            ValueError: If `policies` is empty, or has a label that is unknown or repeated.
        """
        runs = [run for run in self.runs if run.policy in policies]
        return self.replace(policies=policies, runs=runs).summarised()

    def summarised(self) -> Self:
        """Works out `costs` and `reductions` from the runs. `compare` has already done so.

        Returns:
            A copy with both filled in.
        """
        return self.replace(
            costs={policy: self.mean(policy) for policy in self.policies},
            reductions={policy: self.reduction(self.best, policy) for policy in self.policies},
        )


def count_turned_down(comparison: Comparison, policy: str) -> int:
    """Over all days: the unserved orders that were neither paid for nor cancelled."""
    excused = total(comparison, policy, "left_out") + total(comparison, policy, "cancelled")
    return total(comparison, policy, "unserved") - excused


def total(comparison: Comparison, policy: str, kpi: str) -> int:
    """A count, over all days. It is 0 if the runs lack it, as older ones may."""
    return int(sum(run.kpis.get(kpi, 0) for run in comparison.runs if run.policy == policy))


def totals(comparison: Comparison, kpi: str, labels: Sequence[str] = ()) -> dict[str, int]:
    """`total` for each of these policies, or of all."""
    return {label: total(comparison, label, kpi) for label in labels or comparison.policies}


def is_share(kpi: str) -> bool:
    """Whether this key figure runs from 0 to 1."""
    return kpi.endswith(("_share", "_rate", "_utilisation"))


def paired_reduction(values: Sequence[float], benchmark: Sequence[float]) -> Estimate | None:
    """`Comparison.reduction`, for any two figures on the same days."""
    ours = np.array(values)
    theirs = np.array(benchmark)
    if not theirs.any():
        return None
    ratio = ours.mean() / theirs.mean()
    saved = _around(100 * (1 - ratio), 100 * (ours - ratio * theirs) / theirs.mean())
    return cut_to(saved, -inf, MOST_SAVED)


def mean_within(sample: Sequence[float], least: float, most: float) -> Estimate:
    """The mean of a figure that cannot lie outside this range, with its 95% interval."""
    return cut_to(_around(float(np.mean(sample)), sample), least, most)


def cut_to(estimate: Estimate, least: float, most: float) -> Estimate:
    """Without the part of its interval in which the true value cannot lie.

    The interval then holds the true value just as often.
    """
    if estimate.low is None or estimate.high is None:
        return estimate
    return estimate.replace(low=max(estimate.low, least), high=min(estimate.high, most))


def _around(mean: float, sample: Sequence[float] | np.ndarray) -> Estimate:
    """The mean, with the 95% interval that the spread of the sample gives by Student's t."""
    if len(sample) < 2:
        return Estimate(mean=mean)
    from scipy.special import stdtrit

    quantile = stdtrit(len(sample) - 1, (1 + CONFIDENCE) / 2)
    margin = float(quantile * np.std(sample, ddof=1) / np.sqrt(len(sample)))
    return Estimate(mean=mean, low=mean - margin, high=mean + margin)
