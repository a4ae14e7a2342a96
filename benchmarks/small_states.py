"""The general exact models, and ddf, on small states with every extension, against `exact`."""

import argparse
import sys
from math import isclose
from statistics import median

from benchmarks.states import extended_states, needs_search
from benchmarks.tools import print_table
from dofp_opt import Result, solve

_METHODS = ("milp", "cp-sat", "ddf")
_PROVED = ("optimal", "infeasible")


def _meets_goal(result: Result, reference: Result) -> bool:
    if result.method == "ddf":
        return (result.plan is None) == (reference.status == "infeasible")
    return result.status == reference.status and isclose(result.cost or 0, reference.cost or 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=[*_METHODS, "paper-milp"], default=_METHODS)
    parser.add_argument("--sizes", nargs="+", type=int, default=(4, 6))
    parser.add_argument("--match", default="", help="only the states whose name holds this")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--cold", action="store_true", help="without the heuristic warm start")
    options = parser.parse_args()
    states = {
        name: state
        for size in options.sizes
        for name, state in extended_states(size).items()
        if options.match in name
    }
    references = {
        name: solve(state, time_limit=options.time_limit) for name, state in states.items()
    }
    if unproved := [name for name in states if references[name].status not in _PROVED]:
        sys.exit(f"exact has no proof for {', '.join(unproved)}; raise --time-limit")
    searched = [name for name in states if needs_search(states[name], [references[name].cost])]
    misses = []

    def row(method: str) -> list[object]:
        limit = None if method == "ddf" else options.time_limit
        results = {
            name: solve(state, method, time_limit=limit, warm_start=not options.cold)
            for name, state in states.items()
        }
        missed = [name for name in states if not _meets_goal(results[name], references[name])]
        misses.extend(f"{n}: {results[n].summary()}, but {references[n].summary()}" for n in missed)
        goal = "a plan, if there is one" if method == "ddf" else f"the same proof in {limit:g} s"
        met = f"{sum(name not in missed for name in searched)} of {len(searched)}"
        cells: list[object] = [method, goal, len(states) - len(searched), met]
        if not (seconds := {name: results[name].seconds for name in searched}):
            return [*cells, "", "", ""]
        slowest = max(seconds, key=seconds.__getitem__)
        return [*cells, f"{median(seconds.values()):.2f}", f"{seconds[slowest]:.2f}", slowest]

    headers = ["Method", "Goal", "No search", "Met", "Median, s", "Longest, s", "Slowest state"]
    print_table(headers, map(row, options.methods))
    sys.exit("\n".join(misses) or None)


if __name__ == "__main__":
    main()
