"""ddf-plus on single states: beside ddf on proved optima, and beside PyVRP on public instances."""

import argparse
from collections.abc import Iterator
from functools import partial
from itertools import chain, count, islice
from math import inf, isclose
from statistics import fmean
from typing import NamedTuple

from loky import ProcessPoolExecutor

from benchmarks.larger_states import drawn
from benchmarks.states import extended_states, needs_search, plain_states
from benchmarks.tools import has_pyvrp, print_table, public_files, run_parts, tardiness_instances
from dofp_opt import State, read, solve

_FIRST_SEED = 1000  # of the states; lower ones served for tuning
_BRIEF = 0.05  # seconds


class Gaps(NamedTuple):
    """One state's (cost - optimum) / cost: of ddf, and of ddf-plus on each seed."""

    ddf: list[float]
    plus: list[float]
    plus_briefly: list[float]


def _gaps(state: State, optimum: float, options: argparse.Namespace) -> Gaps:
    def gap(method: str, seconds: float, seed: int) -> float:
        cost = solve(state, method, time_limit=seconds, seed=seed).cost or inf
        return 0 if isclose(cost, optimum) else 1 - optimum / cost

    seeds = range(options.seeds)
    return Gaps(
        [gap("ddf", options.state_seconds, 0)],
        [gap("ddf-plus", options.state_seconds, seed) for seed in seeds],
        [gap("ddf-plus", _BRIEF, seed) for seed in seeds],
    )


def _measure(states: dict[str, State], options: argparse.Namespace) -> tuple[list[Gaps], int]:
    """The gaps of the states that need a search; and how many have no proved optimum."""
    measured = []
    unproved = 0
    for state in states.values():
        proof = solve(state, time_limit=options.exact_seconds)
        if proof.status != "optimal":
            unproved += 1
        elif needs_search(state, [proof.cost]):
            measured.append(_gaps(state, proof.cost, options))
    return measured, unproved


def _optima_row(label: str, seen: int, unproved: int, measured: list[Gaps]) -> list[object]:
    counts = [label, seen - unproved - len(measured), unproved, len(measured)]
    if not measured:
        return [*counts, *[""] * 5]
    ddf, plus, briefly = (list(chain(*runs)) for runs in zip(*measured, strict=True))
    optimal = (f"{runs.count(0) / len(runs):.0%}" for runs in (ddf, plus, briefly))
    return [*counts, *optimal, f"{fmean(plus):.2%}", f"{max(plus):.2%}"]


def proved_optima(options: argparse.Namespace) -> None:
    def rows() -> Iterator[list[object]]:
        states = extended_states(options.extended_size)
        measured, unproved = _measure(states, options)
        label = f"{options.extended_size}, with extensions"
        yield _optima_row(label, len(states), unproved, measured)
        all_drawn = 0
        all_unproved = 0
        all_measured = []
        for size in options.sizes:
            kept, passed_over = plain_states(size, options.states, first_seed=_FIRST_SEED)
            measured, unproved = _measure(kept, options)
            seen = len(kept) + len(passed_over)
            yield _optima_row(str(size), seen, unproved, measured)
            all_drawn = all_drawn + seen
            all_unproved = all_unproved + unproved
            all_measured += measured
        label = f"{min(options.sizes)} to {max(options.sizes)}"
        yield _optima_row(label, all_drawn, all_unproved, all_measured)

    counts = ["Orders", "No search", "No optimum", "Measured"]
    optimal = ["Optimal: ddf", "ddf-plus", f"ddf-plus in {1000 * _BRIEF:.0f} ms"]
    print_table([*counts, *optimal, "ddf-plus's mean gap", "Its worst"], rows())


def weighted_tardiness(options: argparse.Namespace) -> None:
    """One machine and no travel: OR-Library's instances, and as many that are drawn and proved."""

    def row(label: str, cases: list[tuple[State, float]]) -> list[object]:
        above = [
            solve(state, "ddf-plus", time_limit=options.state_seconds, seed=seed).cost / optimum - 1
            for state, optimum in cases
            for seed in range(options.seeds)
        ]
        optimal = f"{above.count(0)} of {len(above)}"
        return [label, len(cases), optimal, f"{fmean(above):.3%}", f"{max(above):.3%}"]

    def rows() -> Iterator[list[object]]:
        for family in ("wt40", "wt100"):
            if published := tardiness_instances(family):
                yield row(family, list(published.values()))
        states = (drawn("tardiness-1", 40, seed) for seed in count(_FIRST_SEED))
        proofs = ((state, solve(state, time_limit=options.exact_seconds)) for state in states)
        proved = (
            (state, proof.cost)
            for state, proof in proofs
            if proof.status == "optimal" and needs_search(state, [proof.cost])
        )
        yield row("40 orders, drawn", list(islice(proved, options.states)))

    print_table(["States", "Measured", "Optimal runs", "Above the optimum: mean", "Worst"], rows())


def beside_pyvrp(folder: str, seconds: float, options: argparse.Namespace) -> None:
    """The two run at the same time, each on one core, with the same seed and limit."""
    purpose = f"the comparison on {folder} instances"
    seconds = options.seconds or seconds
    if not has_pyvrp(purpose) or not (files := public_files(f"{folder}/*.vrp", purpose)):
        return
    from benchmarks.pyvrp_rival import pyvrp_file_travel

    def spread(excesses: list[float]) -> str:
        return f"{fmean(excesses):.2f} ({min(excesses):.2f} to {max(excesses):.2f})"

    def rows(rival: ProcessPoolExecutor) -> Iterator[list[object]]:
        # A list for each instance, with an entry for each seed.
        ours = []
        theirs = []
        for file in files:
            state = read(file, rounding="dimacs")
            best = read(file.with_suffix(".sol"), state=state).cost
            ours.append([])
            theirs.append([])
            for seed in range(options.seeds):
                running = rival.submit(pyvrp_file_travel, file, seconds, seed)
                cost = solve(state, "ddf-plus", time_limit=seconds, seed=seed).cost or inf
                ours[-1].append(100 * (cost / best - 1))
                theirs[-1].append(100 * (running.result() / best - 1))
            yield [file.stem, f"{best:,}", spread(ours[-1]), spread(theirs[-1])]
        by_seed = (list(map(fmean, zip(*found, strict=True))) for found in (ours, theirs))
        yield ["Mean", "", *map(spread, by_seed)]

    with ProcessPoolExecutor(1) as rival:
        headers = ["Instance", "Best known", "ddf-plus, % above", "PyVRP, % above"]
        print_table(headers, rows(rival))


def main() -> None:
    parts = {
        "optima": proved_optima,
        "tardiness": weighted_tardiness,
        "multi-trip": partial(beside_pyvrp, "multi-trip", 10),
        "large": partial(beside_pyvrp, "large", 30),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", nargs="+", type=int, default=(15, 17, 19, 22, 25))
    parser.add_argument("--extended-size", type=int, default=6, help="of states with extensions")
    parser.add_argument("--states", type=int, default=8, help="of each size and variant")
    parser.add_argument("--state-seconds", type=float, default=1, help="for each heuristic")
    parser.add_argument("--exact-seconds", type=float, default=20, help="for each optimum")
    parser.add_argument("--seconds", type=float, help="for a public instance; default 10, large 30")
    parser.add_argument("--seeds", type=int, default=3, help="for each state or instance")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
