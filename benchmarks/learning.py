"""The value function: its training time, its gain and its cost; and the speed of two workers."""

import argparse
from statistics import fmean
from time import perf_counter

from benchmarks.tools import print_table, run_parts
from dofp_opt import compare, train
from dofp_opt.report.text import interval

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
    result = compare(name, POLICIES, days=days)
    greedy, valued = (fmean(result.values(policy, "seconds_per_decision")) for policy in POLICIES)
    return [
        name,
        days,
        *(f"{result.mean(policy).mean:,.0f}" for policy in POLICIES),
        interval(result.reduction("ddf-vfa", "ddf-g")),
        f"{valued / greedy:.2f}",
    ]


def gains(options: argparse.Namespace) -> None:
    print_table(
        ["Scenario", "Days", *POLICIES, "Saved, % (95% interval)", "Time, times ddf-g's"],
        [gain_row("picking", options.days)],
    )


def speed_up(options: argparse.Namespace) -> None:
    """Each way is run twice: on two days, which is mostly start-up, and then on all."""

    def seconds(workers: int, days: int) -> float:
        began = perf_counter()
        compare("picking", POLICIES, days=days, workers=workers)
        return perf_counter() - began

    (start_one, one), (start_two, two) = (
        (seconds(workers, 2), seconds(workers, options.days)) for workers in (1, 2)
    )
    print_table(
        ["Workers", "Start-up and 4 replays, s", f"{2 * options.days} more, s", "Speed-up"],
        [
            [1, f"{start_one:.1f}", f"{one:.1f}", ""],
            [2, f"{start_two:.1f}", f"{two:.1f}", f"{one / two:.2f}"],
        ],
    )


def main() -> None:
    parts = {"workers": speed_up, "gains": gains, "training": training}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--model", help="keep the trained model in this file")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
