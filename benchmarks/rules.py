"""The rules of real fleets: what `exact` proves with them, and how often ddf-plus finds that."""

import argparse
import sys
from collections.abc import Iterator
from itertools import product
from math import isclose
from pathlib import Path
from statistics import geometric_mean

from benchmarks.catering_states import CATERING
from benchmarks.exact import measure_all
from benchmarks.rule_states import RULES, with_rules
from benchmarks.states import needs_search
from benchmarks.tools import print_table
from dofp_opt import solve
from dofp_opt.simulation.scenarios.synthetic import VARIANTS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    mixes = [*RULES, "some", "all"]
    parser.add_argument("--mixes", nargs="+", choices=[*mixes, *CATERING], default=mixes)
    parser.add_argument("--size", type=int, default=15)
    parser.add_argument("--states", type=int, default=3, help="of each mix and variant")
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones served for tuning")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--store", type=Path, help="a folder for results; a rerun skips those")
    headers = ["Rules", "No search", "Proved", "Time, s", "Longest, s", "ddf-plus's optima in 1 s"]
    print_table(headers, _rows(parser.parse_args()))


def _rows(options: argparse.Namespace) -> Iterator[list[object]]:
    """Times are of the proofs, as a geometric mean. Each state's result goes to standard error."""
    seeds = range(options.first_seed, options.first_seed + options.states)
    for mix in options.mixes:
        states = {
            f"{mix}-{variant}-{seed}": with_rules(mix, variant, options.size, seed)
            for variant, seed in product(VARIANTS, seeds)
        }
        runs = measure_all(states, "exact", options)
        print(*runs.items(), sep="\n", file=sys.stderr, flush=True)
        searched = [name for name in states if needs_search(states[name], [runs[name]["cost"]])]
        proved = [name for name in searched if runs[name]["proved"]]
        seconds = [runs[name]["seconds"] for name in proved]
        quick = {name: solve(states[name], "ddf-plus", time_limit=1).cost for name in proved}
        found = sum(
            cost is not None and isclose(cost, runs[n]["cost"]) for n, cost in quick.items()
        )
        yield [
            mix,
            len(states) - len(searched),
            f"{len(proved)} of {len(searched)}",
            f"{geometric_mean(seconds):.1f}" if seconds else "",
            f"{max(seconds):.1f}" if seconds else "",
            f"{found} of {len(proved)}",
        ]


if __name__ == "__main__":
    main()
