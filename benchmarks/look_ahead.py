"""ddf-plus against the paper's policies, with a scarce fleet and with times that are off.

The days' seeds begin at 1,000. No weight was chosen on them.
"""

import argparse
from collections.abc import Iterator

from benchmarks.plus_days import PAPER_POLICIES
from benchmarks.tools import print_table, run_parts
from dofp_opt import Comparison, compare, load_scenario
from dofp_opt.report.text import interval
from dofp_opt.simulation.comparison import count_turned_down, paired_reduction
from dofp_opt.simulation.policies import choose_policy

FIRST_SEED = 1000
_OURS = "ddf-plus"


def _run(scenario: object, policies: object, options: argparse.Namespace) -> Comparison:
    return compare(scenario, policies, days=options.days, seed=FIRST_SEED, store=options.store)


def _cost(result: Comparison, policy: str) -> str:
    """With the orders that it turned down, which the cost does not count."""
    lost = count_turned_down(result, policy)
    return f"{result.mean(policy).mean:,.0f}" + f" ({lost} lost)" * (lost > 0)


def scarce(options: argparse.Namespace) -> None:
    def rows() -> Iterator[list[object]]:
        for name in options.scenarios:
            result = _run(name, [*PAPER_POLICIES, _OURS], options)
            best = min(PAPER_POLICIES, key=lambda policy: result.mean(policy).mean)
            yield [
                name,
                *(_cost(result, policy) for policy in result.policies),
                interval(result.reduction(_OURS, "ddf-vfa")),
                interval(result.reduction(_OURS, best)),
                interval(result.reduction("ddf-vfa", "ddf-g")),
            ]

    saved = ["ddf-plus on ddf-vfa, %", "On the best rival, %", "ddf-vfa on ddf-g, %"]
    print_table(["Scenario", *PAPER_POLICIES, _OURS, *saved], rows())


def parts_of_ours(options: argparse.Namespace) -> None:
    day = load_scenario("picking-tight").day()
    policies = {
        _OURS: _OURS,
        "with --model picking-tight": choose_policy(
            _OURS, day, seed=FIRST_SEED, model="picking-tight"
        ),
    }
    result = _run("picking-tight", policies, options)
    rows = (
        [
            label,
            _cost(result, label),
            interval(result.reduction(label, _OURS)) if label != _OURS else "",
        ]
        for label in policies
    )
    print_table(["picking-tight", "Cost", "Saved on the default, %"], rows)


def noise(options: argparse.Namespace) -> None:
    picking = load_scenario("picking")
    policies = ["ddf-vfa", _OURS]
    exact = _run(picking, policies, options)
    off = _run(picking.replace(chance={"spread": options.spread}), policies, options)

    def dearer(policy: str) -> str:
        saved = paired_reduction(off.values(policy), exact.values(policy))
        low, high = (end and -end for end in (saved.high, saved.low))
        return interval(saved.replace(mean=-saved.mean, low=low, high=high))

    rows = (
        [
            policy,
            _cost(exact, policy),
            _cost(off, policy),
            dearer(policy),
            interval(off.reduction(policy, "ddf-vfa")) if policy == _OURS else "",
        ]
        for policy in policies
    )
    headers = ["picking", "Exact times", f"Spread of {options.spread:.0%}", "Dearer by, %"]
    print_table([*headers, "Saved on ddf-vfa, %"], rows)


def main() -> None:
    parts = {"scarce": scarce, "parts": parts_of_ours, "noise": noise}
    tight = ("picking-tight", "production-tight", "kitchen")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenarios", nargs="+", default=tight)
    parser.add_argument("--days", type=int, default=50)
    parser.add_argument("--spread", type=float, default=0.2)
    parser.add_argument("--store", help="a folder for results; a rerun skips those")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
