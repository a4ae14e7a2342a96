"""ddf-plus over days: against hindsight, the paper's policies and cp-sat, and at a large size."""

import argparse
import csv
from statistics import fmean
from time import perf_counter

import numpy as np

from benchmarks.tools import data_folder, in_fresh_process, print_table, scenario
from dofp_opt import Dispatcher, Plan, State, compare, read, simulate, solve
from dofp_opt.model.transition import decision_points
from dofp_opt.report.comparison_tables import interval
from dofp_opt.simulation.kpis import day_kpis
from dofp_opt.simulation.scenario import BUILT_IN

PAPER_POLICIES = ["fifo", "integrated", "ai", "ddf-g", "ddf-vfa"]
# A few overloaded days make most of this scenario's cost, so its mean settles slowly.
_MORE_DAYS = {"picking-tight": 20}


class Resolver:
    """cp-sat on each state. It starts from FIFO's plan, or a short limit would leave it none."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def decide(self, state: State) -> Plan | None:
        start = solve(state, "fifo").plan
        return solve(state, "cp-sat", time_limit=self.seconds, start=start, warm_start=False).plan


def hindsight(options: argparse.Namespace) -> None:
    from benchmarks.pyvrp_rival import pyvrp_travel

    def row(label: str, days: list[State], theirs: float) -> list[str]:
        ours = fmean(simulate(day).cost for day in days)
        return [label, f"{ours:,.0f}", f"{theirs:,.0f}", f"{100 * (ours / theirs - 1):.1f}"]

    drawn = [scenario("picking").day(seed) for seed in range(options.days // 2)]
    planned = fmean(pyvrp_travel(day, options.seconds) for day in drawn)
    with (data_folder() / "days" / "costs.csv").open() as file:
        listed = [entry for entry in csv.DictReader(file) if entry["scenario"] == "picking"]
    samples = [read(data_folder() / "days" / f"picking-{entry['seed']}.json") for entry in listed]
    print_table(
        ["picking", "ddf-plus", "PyVRP in hindsight", "Above, %"],
        [
            row(f"{len(drawn)} drawn days; PyVRP for {options.seconds:g} s", drawn, planned),
            row(
                f"{len(samples)} sample days; its listed plans",
                samples,
                fmean(float(entry["hindsight"]) for entry in listed),
            ),
        ],
    )


def rivals_row(name: str, options: argparse.Namespace) -> list[object]:
    """A rival searches for as long as a whole decision of ddf-plus takes on average."""
    source, days = scenario(name), options.days * _MORE_DAYS.get(name, 1)
    ours = compare(source, ["ddf-plus"], days=days)
    seconds = fmean(ours.values("ddf-plus", "seconds_per_decision"))
    rivals = compare(source, PAPER_POLICIES, days=days, time_limit=seconds)
    both = rivals.replace(policies=(*PAPER_POLICIES, "ddf-plus"), runs=rivals.runs + ours.runs)
    few = options.cp_sat_days
    resolved = compare(source, {"cp-sat": Resolver(10 * seconds)}, days=few, workers=2)
    return [
        f"{name}, {days} days",
        f"{1000 * seconds:.1f}",
        *(f"{both.mean(policy).mean:,.0f}" for policy in both.policies),
        interval(both.reduction("ddf-plus", rivals.best)),
        f"{resolved.mean('cp-sat').mean:,.0f} / {fmean(ours.values('ddf-plus')[:few]):,.0f}",
    ]


def rivals(options: argparse.Namespace) -> None:
    headers = ["Scenario", "ms", *PAPER_POLICIES, "ddf-plus", "Saved on the best rival, %"]
    rows = (rivals_row(name, options) for name in options.scenarios)
    print_table([*headers, "cp-sat / ddf-plus"], rows)


def timed_days(name: str, days: int, scale: int) -> tuple[list[tuple[int, float]], float]:
    """The open orders and the seconds of each decision, and the violation per order."""
    source = scenario(name)
    if scale > 1:
        fleet, count = source.fleet, source.arrivals.orders
        source = source.replace(
            fleet=fleet.replace(resources=scale * fleet.resources, vehicles=scale * fleet.vehicles),
            arrivals=source.arrivals.replace(orders={"mean": scale * count.mean}),
        )
    decisions, violations = [], []
    for seed in range(days):
        day = source.day(seed)
        dispatcher = Dispatcher(day.replace(orders=()))
        for time in decision_points(day):
            new = [order for order in day.orders if order.placed_at == time]
            began = perf_counter()
            dispatcher.advance(time)
            dispatcher.add(*new) if new else dispatcher.replan()
            decisions.append((len(dispatcher.state.orders), perf_counter() - began))
        done, rest = dispatcher.done, dispatcher.plan
        violations.append(day_kpis(day, Plan(trips=done.trips + rest.trips))["violation_per_order"])
    return decisions, fmean(violations)


def latency_row(name: str, days: int, scale: int = 1) -> list[object]:
    (decisions, violation), memory = in_fresh_process(timed_days, name, days, scale)
    orders, seconds = np.array(decisions).T
    return [
        name if scale == 1 else f"{name} times {scale}",
        days,
        f"{violation:.2f}",
        f"{orders.mean():.0f}",
        f"{1000 * seconds.mean():.1f}",
        f"{1000 * np.quantile(seconds, 0.99):.1f}",
        f"{1000 * seconds.sum() / orders.sum():.2f}",
        f"{memory:.0f}",
    ]


def latency(options: argparse.Namespace) -> None:
    headers = ["Scenario", "Days", "Violation per order", "Open orders", "ms: mean", "99%"]
    cases = [*((name, options.days) for name in options.scenarios), ("ort-l", 1, 10)]
    print_table([*headers, "ms per open order", "MB"], (latency_row(*case) for case in cases))


def main() -> None:
    parts = {"latency": latency, "hindsight": hindsight, "rivals": rivals}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--scenarios", nargs="+", choices=BUILT_IN, default=BUILT_IN)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--cp-sat-days", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=20, help="for PyVRP, on each day")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
