"""The exact methods side by side, by size of state; and the bound for large states."""

import argparse
import csv
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import fmean, geometric_mean
from time import monotonic
from typing import Any

import psutil

from benchmarks.tools import data_folder, listed_optima, print_table
from dofp_opt import InputError, State, read, solve
from dofp_opt.simulation.synthetic import VARIANTS, random_state
from dofp_opt.simulation.workers import run_jobs
from dofp_opt.solving.bounds import lower_bound
from dofp_opt.solving.process import dismiss_all

_METHODS = ("paper-milp", "milp", "cp-sat", "exact")
_SIZES = (3, 4, 6, 8, 9, 10, 12, 15, 20, 30)
Run = dict[str, Any]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    parser.add_argument("--sizes", nargs="*", type=int, default=_SIZES)
    parser.add_argument("--samples", type=int, default=4, help="states of each size and variant")
    parser.add_argument("--fresh", type=int, default=1, help="and so many drawn anew")
    parser.add_argument("--seed", type=int, default=100, help="of the first state drawn anew")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument(
        "--patience",
        type=int,
        default=2,
        help="a method other than exact is dropped after so many states in a row without a proof",
    )
    parser.add_argument("--bounds", action="store_true", help="also bound the large states")
    parser.add_argument("--store", type=Path, help="a folder for results; a rerun skips those")
    options = parser.parse_args()

    runs: dict[tuple[int, str], dict[str, Run]] = {}
    headers = ["Orders", "Method", "Proved", "Time, s", "Longest, s", "Mean gap", "Memory, MB"]
    print_table(headers, _rows(options, runs))
    print("\nTime is a geometric mean. Memory is the peak of all processes together.")
    print_table(["Orders", "States", "cp-sat's time over exact's"], _speed_ups(runs))
    if options.bounds:
        headers = ["State", "Orders", "Bound", "Best known", "Share", "Time, s"]
        print_table(headers, _bounds(options.time_limit))
    sys.exit("\n".join(_disagreements(runs)) or None)


def _states(size: int, options: argparse.Namespace) -> Iterator[tuple[str, State]]:
    """The variants take turns, so that a method which is dropped has met both."""
    folder = data_folder() / "states" if options.samples else Path()
    files = [sorted(folder.glob(f"{variant}-{size:02}-plain-*.json")) for variant in VARIANTS]
    for pair in list(zip(*files, strict=True))[: options.samples]:
        yield from ((file.stem, read(file)) for file in pair)
    for seed in range(options.seed, options.seed + options.fresh):
        for variant in VARIANTS:
            yield f"{variant}-{size:02}-fresh-{seed}", random_state(variant, size, seed)


def _rows(
    options: argparse.Namespace, runs: dict[tuple[int, str], dict[str, Run]]
) -> Iterator[list[object]]:
    misses = dict.fromkeys(options.methods, 0)
    for size in options.sizes:
        for method in options.methods:
            dismiss_all()  # a kept process would carry another method's memory
            done = runs[size, method] = {}
            for name, state in _states(size, options):
                if method != "exact" and misses[method] >= options.patience:
                    break
                key = f"{name} {method} {options.time_limit:g}"
                jobs = {key: (state, method, options.time_limit)}
                run = done[name] = run_jobs(_measure, jobs, workers=1, store=options.store)[key]
                if not run["proved"]:
                    misses[method] += 1
                elif run["cost"]:  # a cost of 0 needs no proof
                    misses[method] = 0
            if done:
                yield [size, method, *_figures(list(done.values()))]


def _figures(runs: list[Run]) -> list[str]:
    seconds = [run["seconds"] for run in runs]
    return [
        f"{sum(run['proved'] for run in runs)} of {len(runs)}",
        f"{geometric_mean(seconds):.3f}",
        f"{max(seconds):.2f}",
        f"{fmean(run['gap'] for run in runs):.1%}",
        f"{max(run['bytes'] for run in runs) / 1e6:.0f}",
    ]


def _measure(state: State, method: str, limit: float) -> Run:
    """A refusal counts as the whole time, with no bound."""
    sizes, over = [_memory()], threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            sizes.append(_memory())

    threading.Thread(target=watch, daemon=True).start()
    run: Run = {"proved": False, "seconds": limit, "gap": 1, "cost": None, "bound": 0}
    with suppress(InputError):
        result = solve(state, method, time_limit=limit)
        if result.interrupted:
            raise KeyboardInterrupt
        run = {
            "proved": result.status == "optimal",
            "seconds": result.seconds,
            "gap": 1 if result.gap is None else result.gap,
            "cost": result.cost,
            "bound": result.bound,
        }
    over.set()
    return run | {"bytes": max(*sizes, _memory())}


def _memory() -> int:
    total, own = 0, psutil.Process()
    for process in (own, *own.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _speed_ups(runs: dict[tuple[int, str], dict[str, Run]]) -> Iterator[list[object]]:
    """A time limit counts as cp-sat's time, so these are too low where it had no proof."""
    for sizes in ((8,), (9,), (10,), (8, 9, 10)):
        ratios = [
            run["seconds"] / runs[size, "exact"][name]["seconds"]
            for size in sizes
            if (size, "exact") in runs
            for name, run in runs.get((size, "cp-sat"), {}).items()
        ]
        if ratios:
            yield [", ".join(map(str, sizes)), len(ratios), f"{geometric_mean(ratios):.0f}"]


def _disagreements(runs: dict[tuple[int, str], dict[str, Run]]) -> Iterator[str]:
    """Every bound must lie under every method's cost, and a listed optimum between the two."""
    found = [(name, run) for group in runs.values() for name, run in group.items()]
    listed = listed_optima() if any("plain" in name for name, _ in found) else {}
    for name in sorted({name for name, _ in found}):
        known = [float(row["optimum"]) for row in [listed.get(name)] if row and row["optimum"]]
        bounds = [run["bound"] for other, run in found if other == name]
        costs = [run["cost"] for other, run in found if other == name and run["cost"] is not None]
        if None in bounds or max(bounds + known) > min(costs + known, default=float("inf")):
            yield f"{name}: bounds {bounds} and costs {costs} disagree; listed: {known}"


def _bounds(limit: float) -> Iterator[list[object]]:
    """Against the published optima, and the best listed plans for the first day of each kind."""
    states = {}
    for file in sorted((data_folder() / "multi-trip").glob("*.vrp")):
        optimum = file.with_suffix(".sol").read_text().split("Cost:")[1].split()[0]
        states[file.stem] = read(file, rounding="dimacs"), float(optimum)
    with (data_folder() / "days" / "costs.csv").open() as table:
        for scenario, seed, _, *costs in csv.reader(table):
            if seed == "1":
                day = read(data_folder() / "days" / f"{scenario}-1.json")
                states[f"{scenario}-1"] = day, min(float(cost) for cost in costs if cost)
    lower_bound(random_state("picking", 3))  # start-up and compiling
    for name, (state, best) in states.items():
        started = monotonic()
        bound = lower_bound(state, limit)
        seconds = f"{monotonic() - started:.1f}"
        yield [name, len(state.orders), f"{bound:g}", f"{best:g}", f"{bound / best:.1%}", seconds]
        if bound > best:
            sys.exit(f"{name}: the bound is above a known plan's cost")


if __name__ == "__main__":
    main()
