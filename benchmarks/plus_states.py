"""ddf-plus on single states: beside ddf on proved optima, and beside PyVRP on public instances."""

import argparse
from collections.abc import Iterator
from functools import partial
from math import inf, isclose
from statistics import fmean

from benchmarks.states import extended_states, needs_search, plain_states
from benchmarks.tools import has_pyvrp, print_table, public_instances
from dofp_opt import State, solve


def optima_row(label: str, states: dict[str, State], options: argparse.Namespace) -> list[object]:
    """The optima are `exact`'s. A state for which it has none in time is only counted."""
    proofs = {
        name: solve(state, time_limit=options.exact_seconds) for name, state in states.items()
    }
    optima = {name: proof.cost for name, proof in proofs.items() if proof.status == "optimal"}
    searched = [name for name in optima if needs_search(states[name], [optima[name]])]
    apart = [name for name in optima if name not in searched]

    def costs(method: str, names: list[str]) -> dict[str, float]:
        results = {n: solve(states[n], method, time_limit=options.state_seconds) for n in names}
        return {
            name: inf if result.cost is None else result.cost for name, result in results.items()
        }

    def reached(found: dict[str, float]) -> str:
        return f"{sum(isclose(cost, optima[name]) for name, cost in found.items())} of {len(found)}"

    ours = costs("ddf-plus", searched)
    gaps = [1 - optima[name] / cost for name, cost in ours.items()]
    return [
        label,
        reached(costs("ddf", searched)),
        reached(ours),
        f"{fmean(gaps):.2%}" if gaps else "",
        f"{max(gaps):.2%}" if gaps else "",
        reached(costs("ddf-plus", apart)),
        len(states) - len(optima),
    ]


def proved_optima(options: argparse.Namespace) -> None:
    def rows() -> Iterator[list[object]]:
        size = options.extended_size
        yield optima_row(f"{size}, with extensions", extended_states(size), options)
        for size in options.sizes:
            kept, passed_over = plain_states(size, options.states)
            yield optima_row(str(size), kept | passed_over, options)

    headers = ["Orders", "ddf's optima", "ddf-plus's optima", "Its mean gap", "Its worst"]
    print_table([*headers, "No search: its optima", "No optimum"], rows())


def beside_pyvrp(folder: str, seconds: float, options: argparse.Namespace) -> None:
    """Both solvers get the same seeds, and the same time on one core."""
    purpose, seconds = f"the comparison on {folder} instances", options.seconds or seconds
    if not has_pyvrp(purpose) or not (instances := public_instances(folder, purpose)):
        return
    from benchmarks.pyvrp_rival import pyvrp_travel

    def ddf_plus_travel(state: State, seconds: float, seed: int) -> float:
        return solve(state, "ddf-plus", time_limit=seconds, seed=seed).cost or inf

    def spread(excesses: list[float]) -> str:
        return f"{fmean(excesses):.2f} ({min(excesses):.2f} to {max(excesses):.2f})"

    def rows() -> Iterator[list[object]]:
        seeds = range(options.seeds)
        # For each solver, a list for each instance, with an entry for each seed.
        excesses = {ddf_plus_travel: [], pyvrp_travel: []}
        for name, (state, optimum) in instances.items():
            for solver, found in excesses.items():
                costs = (solver(state, seconds, seed) for seed in seeds)
                found.append([100 * (cost / optimum - 1) for cost in costs])
            yield [name, f"{optimum:,}", *(spread(found[-1]) for found in excesses.values())]
        by_seed = (list(map(fmean, zip(*found, strict=True))) for found in excesses.values())
        yield ["Mean", "", *map(spread, by_seed)]

    print_table(["Instance", "Best known", "ddf-plus, % above", "PyVRP, % above"], rows())


def main() -> None:
    parts = {
        "optima": proved_optima,
        "multi-trip": partial(beside_pyvrp, "multi-trip", 10),
        "large": partial(beside_pyvrp, "large", 30),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--sizes", nargs="+", type=int, default=(10, 15, 20))
    parser.add_argument("--extended-size", type=int, default=6, help="of states with extensions")
    parser.add_argument("--states", type=int, default=8, help="of each size and variant")
    parser.add_argument("--state-seconds", type=float, default=1, help="for each heuristic")
    parser.add_argument("--exact-seconds", type=float, default=20, help="for each optimum")
    parser.add_argument("--seconds", type=float, help="for a public instance; default 10, large 30")
    parser.add_argument("--seeds", type=int, default=3, help="for each public instance")
    options = parser.parse_args()
    for part in options.parts:
        parts[part](options)


if __name__ == "__main__":
    main()
