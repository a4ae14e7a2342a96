"""The exact methods by size of state, the bound for large states, and a model with an added row."""

import argparse
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from statistics import fmean, geometric_mean
from time import monotonic
from typing import Any

import psutil
import pyomo.environ as pyo

from benchmarks.states import needs_search, plain_states
from benchmarks.tools import print_table, public_instances, run_parts, scenarios
from dofp_opt import InputError, Milp, State, solve
from dofp_opt.simulation.experiments import digest
from dofp_opt.simulation.jobs.workers import run_jobs
from dofp_opt.simulation.scenarios.synthetic import random_state
from dofp_opt.solving.bounds import lower_bound
from dofp_opt.solving.process import end_idle_processes

_METHODS = ("paper-milp", "milp", "cp-sat", "exact")
_SIZES = (3, 4, 6, 8, 9, 10, 12, 15, 20, 30)
_DAYS = ("picking", "picking-tight", "ort-s", "ort-l")
_ROW_ORDERS = 12
_ROW_SECONDS = 60
Run = dict[str, Any]
# By size and method, and then by state. Only states that need a search are here.
Runs = dict[tuple[int, str], dict[str, Run]]


def main() -> None:
    parts = {"methods": compare_methods, "bounds": bound_large_states, "row": add_a_row}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=_METHODS, default=_METHODS)
    parser.add_argument("--sizes", nargs="+", type=int, default=_SIZES)
    parser.add_argument("--states", type=int, default=2, help="of each size and variant")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--plan-seconds", type=float, default=5, help="for a whole day's plan")
    parser.add_argument("--store", type=Path, help="a folder for results; a rerun skips those")
    run_parts(parser, parts)


def compare_methods(options: argparse.Namespace) -> None:
    runs: Runs = {}
    headers = ["Orders", "No search", "Method", "Proved", "Time, s", "Longest, s", "Mean gap"]
    print_table([*headers, "Memory, MB"], method_rows(options, runs))
    headers = ["Orders", "States", "cp-sat without a proof", "cp-sat's time over exact's"]
    print_table(headers, _speed_ups(runs))


def method_rows(options: argparse.Namespace, runs: Runs) -> Iterator[list[object]]:
    """A method meets every state of a size, and goes on to the next if it proves half of them."""
    methods = list(options.methods)
    for size in sorted(options.sizes):
        states, passed_over = plain_states(size, options.states)
        found = {method: measure_all(states, method, options) for method in methods}
        searched = []
        for name, state in states.items():
            results = [found[method][name] for method in methods]
            _require_agreement(name, results)
            if needs_search(state, [run["cost"] for run in results]):
                searched.append(name)
        apart = len(passed_over) + len(states) - len(searched)
        for method in found:
            counted = runs[size, method] = {name: found[method][name] for name in searched}
            yield [size, apart, method, *_figures(list(counted.values()))]
            proved = sum(run["proved"] for run in counted.values())
            if method != "exact" and 2 * proved < len(counted):
                methods.remove(method)
        if not methods:
            return


def measure_all(
    states: dict[str, State], method: str, options: argparse.Namespace
) -> dict[str, Run]:
    end_idle_processes()  # a kept process would carry another method's memory
    limit = options.time_limit
    jobs = {
        f"{name} {digest(state)} {method} {limit:g}": (state, method, limit)
        for name, state in states.items()
    }
    results = run_jobs(_measure, jobs, workers=1, store=options.store)
    return dict(zip(states, results.values(), strict=True))


def _figures(runs: list[Run]) -> list[str]:
    """A state that was refused as too large is not proved, and has no time."""
    ran = [run for run in runs if not run["refused"]]
    proved = f"{sum(run['proved'] for run in runs)} of {len(runs)}"
    if refused := len(runs) - len(ran):
        proved += f", {refused} refused"
    if not ran:
        return [proved, "", "", "", ""]
    seconds = [run["seconds"] for run in ran]
    return [
        proved,
        f"{geometric_mean(seconds):.3f}",
        f"{max(seconds):.2f}",
        f"{fmean(run['gap'] for run in ran):.1%}",
        f"{max(run['bytes'] for run in ran) / 1e6:.0f}",
    ]


def _measure(state: State, method: str, limit: float) -> Run:
    sizes = [_memory()]
    over = threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            sizes.append(_memory())

    threading.Thread(target=watch, daemon=True).start()
    run: Run = {"refused": True, "proved": False, "cost": None, "bound": 0}
    with suppress(InputError):
        result = solve(state, method, time_limit=limit)
        if result.interrupted:
            raise KeyboardInterrupt
        run = {
            "refused": False,
            "proved": result.status == "optimal",
            "seconds": result.seconds,
            "gap": 1 if result.gap is None else result.gap,
            "cost": result.cost,
            "bound": result.bound,
        }
    over.set()
    return run | {"bytes": max(*sizes, _memory())}


def _memory() -> int:
    """Of the solvers' processes. This one holds the search that chose the states."""
    total = 0
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def _speed_ups(runs: Runs) -> Iterator[list[object]]:
    """A time limit counts as cp-sat's time, so these are too low where it had no proof."""
    for sizes in ((8,), (9,), (10,), (8, 9, 10)):
        if not all((size, method) in runs for size in sizes for method in ("cp-sat", "exact")):
            continue
        pairs = [
            (run, runs[size, "exact"][name])
            for size in sizes
            for name, run in runs[size, "cp-sat"].items()
        ]
        if pairs:
            ratio = geometric_mean(theirs["seconds"] / ours["seconds"] for theirs, ours in pairs)
            unproved = sum(not theirs["proved"] for theirs, _ in pairs)
            yield [", ".join(map(str, sizes)), len(pairs), unproved, f"{ratio:.0f}"]


def _require_agreement(name: str, runs: list[Run]) -> None:
    """Every method's bound must lie under every method's cost. These states all have a plan."""
    bounds = [run["bound"] for run in runs]
    costs = [run["cost"] for run in runs if run["cost"] is not None]
    if None in bounds or max(bounds) > min(costs, default=float("inf")):
        sys.exit(f"{name}: bounds {bounds} and costs {costs} disagree")


def bound_large_states(options: argparse.Namespace) -> None:
    """Against the published optima, and against ddf-plus's plan for a whole day in hindsight."""
    states = public_instances("multi-trip", "the bound on public instances")
    for name, scenario in scenarios(_DAYS).items():
        day = scenario.day(0)
        states[f"a day of {name}"] = (
            day,
            solve(day, "ddf-plus", time_limit=options.plan_seconds).cost,
        )
    lower_bound(random_state("picking", 3))  # start-up and compiling

    def row(name: str) -> list[object]:
        state, best = states[name]
        started = monotonic()
        bound = lower_bound(state, options.time_limit)
        seconds = f"{monotonic() - started:.1f}"
        if bound > best:
            sys.exit(f"{name}: the bound is above a known plan's cost")
        share = f"{bound / best:.1%}" if needs_search(state, [best]) else "no search"
        return [name, len(state.orders), f"{bound:g}", f"{best:g}", share, seconds]

    print_table(["State", "Orders", "Bound", "Best known", "Share", "Time, s"], map(row, states))


def add_a_row(options: argparse.Namespace) -> None:
    """The first two stops of the optimum's longest trip must come in the other order."""

    def row(name: str, state: State) -> list[object]:
        free = solve(state)
        first, second, *_ = max((trip.stops for trip in free.plan.trips), key=len)
        milp = Milp(state)
        handed = milp.model.delivered_at
        milp.model.reversed = pyo.Constraint(expr=handed[second.order] + 1 <= handed[first.order])
        result = milp.solve(time_limit=_ROW_SECONDS)
        if result.bound < free.cost:
            sys.exit(f"{name}: the bound is below the optimum without the row")
        seconds = f"{result.seconds:.1f}"
        return [name, free.cost, result.objective, result.bound, result.found_by, seconds]

    states, _ = plain_states(_ROW_ORDERS, 3)
    headers = ["State", "Optimum without the row", "Best with it", "Bound", "Found by", "Time, s"]
    print_table(headers, (row(name, state) for name, state in states.items()))


if __name__ == "__main__":
    main()
