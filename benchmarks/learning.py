"""The value function: its training time, its gain and its cost; and the speed of two workers."""

import argparse
from statistics import fmean
from time import perf_counter

from benchmarks.tools import print_table, scenario
from dofp_opt import compare, train
from dofp_opt.report.comparison_tables import interval

POLICIES = ["ddf-g", "ddf-vfa"]


def training(options: argparse.Namespace) -> None:
    began = perf_counter()
    model = train("picking", workers=2, output=options.model)
    print_table(
        ["Training on picking", "Minutes", "Validation cost: untrained", "Best"],
        [
            [
                f"{model.curve[-1].days} days, two workers",
                f"{(perf_counter() - began) / 60:.1f}",
                f"{model.curve[0].cost:,.0f}",
                f"{min(point.cost for point in model.curve):,.0f}",
            ]
        ],
    )


def gain_row(name: str, days: int) -> list[object]:
    result = compare(scenario(name), POLICIES, days=days)
    greedy, valued = (fmean(result.values(policy, "seconds_per_decision")) for policy in POLICIES)
    return [
        name,
        days,
        *(f"{result.mean(policy).mean:,.0f}" for policy in POLICIES),
        interval(result.reduction("ddf-vfa", "ddf-g")),
        f"{valued / greedy:.2f}",
    ]


def gains(options: argparse.Namespace) -> None:
    days = {"picking": options.days, "picking-tight": options.days, "production": options.days // 5}
    print_table(
        ["Scenario", "Days", *POLICIES, "Saved, % (95% interval)", "Time, times ddf-g's"],
        (gain_row(*entry) for entry in days.items()),
    )


def speed_up(options: argparse.Namespace) -> None:
    """The second worker's start-up is in its time."""
    compare("picking", POLICIES, days=1, workers=1)
    seconds = []
    for workers in (1, 2):
        began = perf_counter()
        compare("picking", POLICIES, days=options.days, workers=workers)
        seconds.append(perf_counter() - began)
    one, two = seconds
    print_table(
        ["Replays", "One worker, s", "Two workers, s", "Speed-up"],
        [[2 * options.days, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]],
    )


def main() -> None:
    parts = {"workers": speed_up, "gains": gains, "training": training}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--model", help="keep the trained model in this file")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
