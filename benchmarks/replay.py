"""FIFO, DDF-G and ddf-plus on the same ORT-S days: violation, time, memory and search speed."""

import argparse
from statistics import fmean

from benchmarks.tools import in_fresh_process, print_table, scenarios
from dofp_opt import simulate
from dofp_opt.heuristics.methods import compile_once
from dofp_opt.report.text import interval
from dofp_opt.simulation.comparison import Comparison, Run
from dofp_opt.simulation.scenarios.scenario import Scenario

_POLICIES = ("fifo", "ddf-g", "ddf-plus")
_VIOLATION = "violation_per_order"


def replay_days(source: Scenario, policy: str, days: int) -> list[Run]:
    """The days and the policies' seed are those of `dofp reproduce`."""
    plans = (simulate(source.day(seed), policy) for seed in range(days))
    return [
        Run(policy=policy, day=str(seed), kpis=plan.kpis | {"seconds": plan.seconds})
        for seed, plan in enumerate(plans)
    ]


def speed_row(runs: list[Run], memory: float) -> list[str]:
    seconds = [run.kpis["seconds"] for run in runs]
    return [
        runs[0].policy,
        f"{fmean(seconds):.2f}",
        f"{max(seconds):.2f}",
        f"{memory:.0f}",
        f"{sum(run.kpis['candidates'] for run in runs) / sum(seconds):,.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=30)
    days = parser.parse_args().days
    if not (source := scenarios(["ort-s"]).get("ort-s")):
        return
    for method in ("ddf", "ddf-plus"):
        compile_once(method)
    measured = [in_fresh_process(replay_days, source, policy, days) for policy in _POLICIES]
    headers = ["Policy", "s a day", "Slowest", "MB", "Candidates a second"]
    print_table(headers, (speed_row(runs, memory) for runs, memory in measured))

    runs = [run for listed, _ in measured for run in listed]
    labels = [str(seed) for seed in range(days)]
    result = Comparison(source="ort-s", policies=_POLICIES, days=labels, runs=runs)
    violations = (f"{result.mean(policy, _VIOLATION).mean:.2f}" for policy in _POLICIES)
    saved = interval(result.reduction("ddf-plus", "ddf-g", _VIOLATION))
    print_table(
        ["Violation per order", *_POLICIES, "ddf-plus saves on ddf-g, % (95% interval)"],
        [[f"ORT-S, {days} days", *violations, saved]],
    )


if __name__ == "__main__":
    main()
