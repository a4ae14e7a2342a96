"""What each of our additions to the paper's methods does to the cost of days."""

import argparse
from collections.abc import Iterator
from unittest.mock import patch

from benchmarks.extensions import day_with
from benchmarks.tools import print_table, run_parts, scenarios
from dofp_opt import Comparison, compare, train
from dofp_opt.heuristics.settings import FEATURES, PAPER_FEATURES
from dofp_opt.learning.value_function import PublishedLearner, ValueLearner
from dofp_opt.report.text import interval
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.solving.value_model import ValueModel, load_model

_BOTH = {"published": NamedPolicy(name="ddf-g", as_published=True), "ours": "ddf-g"}
_SHELF_ORDERS = 40  # of a day. As published, OR-Tools is asked for every trip


def ties(options: argparse.Namespace) -> None:
    """These days have no hard limits, so the ties by driving are the only difference."""

    def rows() -> Iterator[list[object]]:
        for name, scenario in scenarios(["picking", "production-tight", "ort-s"]).items():
            yield [name, *_costs(compare(scenario, _BOTH, days=options.days))]

    print_table(["ddf-g on", "As published", "Ours", "Saved, %"], rows())


def hard_limits(options: argparse.Namespace) -> None:
    """Orders that are turned down cost nothing, so they are counted beside the cost."""

    def rows() -> Iterator[list[object]]:
        for extension in ("hard windows", "emissions", "perishability"):
            is_slow = extension == "perishability"
            orders, count = (_SHELF_ORDERS, 3) if is_slow else (150, options.days)
            days = [day_with(extension, orders, seed) for seed in range(count)]
            result = compare(days, _BOTH)
            totals = [
                sum(result.values(policy, kpi))
                for kpi in ("unserved", "borrowed")
                for policy in _BOTH
            ]
            slower = sum(result.values("published", "seconds_per_decision")) / sum(
                result.values("ours", "seconds_per_decision")
            )
            yield [extension, count, *_costs(result), *totals[:2], totals[3], f"{slower:.1f}"]

    headers = ["ddf-g with", "Days", "As published", "Ours", "Saved, %"]
    counts = ["Turned down: as published", "Ours", "Plans borrowed", "Time, as published over ours"]
    print_table([*headers, *counts], rows())


def value_function(options: argparse.Namespace) -> None:
    """Each model steers our search on picking, so that only the model differs."""
    with patch.object(ValueLearner, "features", PAPER_FEATURES):
        our_training = train("picking")
    with patch.object(PublishedLearner, "features", FEATURES):
        our_features = train("picking", as_published=True, validation_days=1)
    models: dict[str, ValueModel] = {
        "the paper's | the paper's": load_model("picking", as_published=True),
        "ours | the paper's": our_features,
        "the paper's | ours": our_training,
        "ours | ours": load_model("picking"),
    }
    policies = {name: NamedPolicy(name="ddf-vfa", model=model) for name, model in models.items()}
    result = compare("picking", {"ddf-g": "ddf-g", **policies}, days=options.days)
    rows = (
        [name, f"{result.mean(name).mean:,.0f}", interval(result.reduction(name, "ddf-g"))]
        for name in models
    )
    print_table(["Features", "Training", "Cost", "Saved on ddf-g, %"], rows)


def _costs(result: Comparison) -> list[str]:
    means = (f"{result.mean(policy).mean:,.0f}" for policy in _BOTH)
    return [*means, interval(result.reduction("ours", "published"))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    run_parts(parser, {"ties": ties, "limits": hard_limits, "value-function": value_function})


if __name__ == "__main__":
    main()
