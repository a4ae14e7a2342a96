"""ddf-plus on single states: beside ddf on known optima, and beside PyVRP on public instances."""

import argparse
from collections.abc import Iterator
from math import inf, isclose
from statistics import fmean

import vrplib

from benchmarks.tools import data_folder, listed_optima, print_table
from dofp_opt import read, solve


def known_optima(options: argparse.Namespace) -> None:
    optima = {
        name: float(row["optimum"]) for name, row in listed_optima().items() if row["optimum"]
    }

    def row(method: str) -> list[object]:
        reached = 0
        for name, optimum in optima.items():
            state = read(data_folder() / "states" / f"{name}.json")
            cost = solve(state, method, time_limit=options.state_seconds, seed=options.seed).cost
            reached += cost is not None and isclose(cost, optimum)
        return [method, f"{reached} of {len(optima)}", f"{100 * reached / len(optima):.0f}%"]

    print_table(["Method", "Optima reached", "Share"], map(row, ("ddf", "ddf-plus")))


def multi_trip(options: argparse.Namespace) -> None:
    from benchmarks.pyvrp_rival import pyvrp_travel

    def rows() -> Iterator[list[object]]:
        gaps = []
        for path in sorted((data_folder() / "multi-trip").glob("*.vrp")):
            state = read(path, rounding="dimacs")
            optimum = vrplib.read_solution(path.with_suffix(".sol"))["cost"]
            ours = solve(state, "ddf-plus", time_limit=options.seconds, seed=options.seed).cost
            costs = (ours or inf, pyvrp_travel(state, options.seconds, options.seed))
            gaps.append([100 * (cost / optimum - 1) for cost in costs])
            yield [path.stem, f"{optimum:,}", *(f"{gap:.2f}" for gap in gaps[-1])]
        yield ["Mean", "", *(f"{fmean(column):.2f}" for column in zip(*gaps, strict=True))]

    print_table(["Instance", "Optimum", "ddf-plus, % above", "PyVRP, % above"], rows())


def main() -> None:
    parts = {"optima": known_optima, "multi-trip": multi_trip}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--state-seconds", type=float, default=1)
    parser.add_argument("--seconds", type=float, default=10, help="for each public instance")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
