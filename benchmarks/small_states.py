"""The general exact models, and ddf, on every listed state of up to six orders."""

import argparse
import sys
from math import isclose
from statistics import median

from benchmarks.tools import data_folder, listed_optima, print_table
from dofp_opt import read, solve

# For each method, the most orders that it is given, and its time limit.
_TARGETS = {"milp": (6, 30), "cp-sat": (6, 60), "paper-milp": (3, 120), "ddf": (6, None)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=_TARGETS, default=list(_TARGETS))
    parser.add_argument("--match", default="", help="only the states whose name holds this")
    parser.add_argument("--cold", action="store_true", help="without the heuristic warm start")
    options = parser.parse_args()
    listed = {name: row for name, row in listed_optima().items() if options.match in name}
    states = {name: read(data_folder() / "states" / f"{name}.json") for name in listed}
    misses = []

    def row(method: str) -> list[object]:
        most, limit = _TARGETS[method]
        seconds, right = {}, 0
        for name in (name for name, state in states.items() if len(state.orders) <= most):
            result = solve(states[name], method, time_limit=limit, warm_start=not options.cold)
            status, optimum = listed[name]["status"], float(listed[name]["optimum"] or 0)
            seconds[name] = result.seconds
            if method == "ddf":
                agrees = (result.plan is None) == (status == "infeasible")
            else:
                agrees = result.status == status and isclose(result.cost or 0, optimum)
            right += agrees
            if not agrees:
                misses.append(f"{name}: listed {status} {optimum:g}, but {result.summary()}")
        goal = "a plan, if there is one" if method == "ddf" else f"the listed proof in {limit} s"
        if not seconds:
            return [method, goal, "no states", "", "", ""]
        slowest = max(seconds, key=seconds.__getitem__)
        times = (f"{median(seconds.values()):.2f}", f"{seconds[slowest]:.2f}")
        return [method, goal, f"{right} of {len(seconds)}", *times, slowest]

    headers = ["Method", "Goal", "Met", "Median, s", "Longest, s", "Slowest state"]
    print_table(headers, map(row, options.methods))
    sys.exit("\n".join(misses) or None)


if __name__ == "__main__":
    main()
