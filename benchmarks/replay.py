"""FIFO and DDF-G on ORT-S days: violation beside the paper's, time, memory and search speed."""

import argparse
from statistics import fmean

from benchmarks.tools import in_fresh_process, print_table, scenario
from dofp_opt import simulate
from dofp_opt.heuristics.methods import compile_once
from dofp_opt.validation.paper_figures import PUBLISHED


def replay_days(policy: str, days: int) -> list[tuple[float, dict[str, float]]]:
    source = scenario("ort-s")
    plans = (simulate(source, policy, seed=seed) for seed in range(days))
    return [(plan.seconds, plan.kpis) for plan in plans]


def row(policy: str, days: int) -> list[str]:
    runs, memory = in_fresh_process(replay_days, policy, days)
    seconds = [seconds for seconds, _ in runs]
    return [
        policy,
        f"{fmean(kpis['violation_per_order'] for _, kpis in runs):.2f}",
        f"{PUBLISHED['ort-s']['violation_per_order'][policy]:.2f}",
        f"{fmean(seconds):.2f}",
        f"{max(seconds):.2f}",
        f"{memory:.0f}",
        f"{sum(kpis['candidates'] for _, kpis in runs) / sum(seconds):,.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20)
    days = parser.parse_args().days
    compile_once("ddf")
    print_table(
        [
            "Policy",
            "Violation per order",
            "Paper",
            "s a day",
            "Slowest",
            "MB",
            "Candidates a second",
        ],
        (row(policy, days) for policy in ("fifo", "ddf-g")),
    )


if __name__ == "__main__":
    main()
