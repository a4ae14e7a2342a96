"""ddf-plus over days: against hindsight, the paper's policies and cp-sat, and at a large size."""

import argparse
from statistics import fmean
from time import perf_counter

import numpy as np

from benchmarks.tools import has_pyvrp, in_fresh_process, print_table, run_parts, scenarios
from dofp_opt import Dispatcher, Plan, State, compare, simulate, solve
from dofp_opt.model.transition import decision_points
from dofp_opt.report.text import interval
from dofp_opt.simulation.scenarios.scenario import BUILT_IN, Scenario, load_scenario

PAPER_POLICIES = ["fifo", "integrated", "ai", "ddf-g", "ddf-vfa"]


class Resolver:
    """cp-sat, with one worker, on each state. Without FIFO's plan it would have none in time."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds

    def decide(self, state: State) -> Plan | None:
        start = solve(state, "fifo").plan
        return solve(state, "cp-sat", time_limit=self.seconds, start=start, warm_start=False).plan


def hindsight(options: argparse.Namespace) -> None:
    if not has_pyvrp("the comparison with hindsight"):
        return
    from benchmarks.pyvrp_rival import pyvrp_travel

    days = [load_scenario("picking").day(seed) for seed in range(max(1, options.days // 2))]
    ours = fmean(simulate(day).cost for day in days)
    # PyVRP's cost on each seed, as a mean over the days.
    theirs = [
        fmean(pyvrp_travel(day, options.seconds, seed) for day in days)
        for seed in range(options.seeds)
    ]
    print_table(
        ["Days of picking", "ddf-plus", "PyVRP in hindsight (best seed to worst)", "Above, %"],
        [
            [
                len(days),
                f"{ours:,.0f}",
                f"{fmean(theirs):,.0f} ({min(theirs):,.0f} to {max(theirs):,.0f})",
                f"{100 * (ours / fmean(theirs) - 1):.1f}",
            ]
        ],
    )


def rivals_row(name: str, source: Scenario, options: argparse.Namespace) -> list[object]:
    """A rival searches for as long as a whole decision of ddf-plus takes on average."""
    ours = compare(source, ["ddf-plus"], days=options.days)
    seconds = fmean(ours.values("ddf-plus", "seconds_per_decision"))
    rivals = compare(source, PAPER_POLICIES, days=options.days, time_limit=seconds)
    both = rivals.replace(policies=(*PAPER_POLICIES, "ddf-plus"), runs=rivals.runs + ours.runs)
    few = options.cp_sat_days
    resolved = compare(source, {"cp-sat": Resolver(10 * seconds)}, days=few, workers=2)
    return [
        name,
        f"{1000 * seconds:.1f}",
        *(f"{both.mean(policy).mean:,.0f}" for policy in both.policies),
        interval(both.reduction("ddf-plus", rivals.best)),
        f"{resolved.mean('cp-sat').mean:,.0f} / {fmean(ours.values('ddf-plus')[:few]):,.0f}",
    ]


def rivals(options: argparse.Namespace) -> None:
    headers = ["Scenario", "ms", *PAPER_POLICIES, "ddf-plus", "Saved on the best rival, %"]
    rows = (rivals_row(*named, options) for named in scenarios(options.scenarios).items())
    print_table([*headers, "cp-sat / ddf-plus"], rows)


def timed_days(source: Scenario, days: int, scale: int) -> list[tuple[int, float]]:
    """The open orders and the seconds of each decision."""
    if scale > 1:
        fleet = source.fleet
        count = source.arrivals.orders
        source = source.replace(
            fleet=fleet.replace(resources=scale * fleet.resources, vehicles=scale * fleet.vehicles),
            arrivals=source.arrivals.replace(orders={"mean": scale * count.mean}),
        )
    decisions = []
    for seed in range(days):
        day = source.day(seed)
        dispatcher = Dispatcher(day.replace(orders=()))
        for time in decision_points(day):
            new = [order for order in day.orders if order.placed_at == time]
            began = perf_counter()
            dispatcher.advance(time)
            dispatcher.add(*new) if new else dispatcher.replan()
            decisions.append((len(dispatcher.state.orders), perf_counter() - began))
    return decisions


def latency_row(name: str, source: Scenario, days: int, scale: int = 1) -> list[object]:
    decisions, memory = in_fresh_process(timed_days, source, days, scale)
    orders, seconds = np.array(decisions).T
    return [
        name if scale == 1 else f"{name} times {scale}",
        days,
        f"{orders.mean():.0f}",
        f"{1000 * seconds.mean():.1f}",
        f"{1000 * np.quantile(seconds, 0.99):.1f}",
        f"{1000 * seconds.sum() / orders.sum():.2f}",
        f"{memory:.0f}",
    ]


def latency(options: argparse.Namespace) -> None:
    headers = ["Scenario", "Days", "Open orders", "ms: mean", "99%"]
    sources = scenarios(options.scenarios)
    cases = [(name, source, options.days) for name, source in sources.items()]
    if "ort-l" in sources:
        cases.append(("ort-l", sources["ort-l"], 1, 10))
    print_table([*headers, "ms per open order", "MB"], (latency_row(*case) for case in cases))


def main() -> None:
    parts = {"latency": latency, "hindsight": hindsight, "rivals": rivals}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", choices=BUILT_IN, default=BUILT_IN)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--cp-sat-days", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=20, help="for PyVRP, on each day")
    parser.add_argument("--seeds", type=int, default=3, help="for PyVRP, on each day")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
