"""What a user waits for: the first run after an install, and an iteration as states grow."""

import argparse
import os
import subprocess
import sys
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.tools import print_table, run_parts
from dofp_opt import State, load_scenario
from dofp_opt.heuristics.methods import compile_once, run
from dofp_opt.heuristics.settings import Settings

_SIX_ORDERS = "examples/orders.csv"
_SIZES = (300, 1000, 3000)


def _command_seconds(cache: str, *arguments: str) -> float:
    began = perf_counter()
    subprocess.run(
        [sys.executable, "-c", "from dofp_opt.cli import main; main()", *arguments],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        check=True,
        capture_output=True,
    )
    return perf_counter() - began


def first_run(options: argparse.Namespace) -> None:
    """The first runs each have an empty cache; the later ones follow `dofp compile`."""
    firsts = []
    for _ in range(options.seeds):
        with TemporaryDirectory() as cache:
            firsts.append(_command_seconds(cache, "solve", _SIX_ORDERS))
    with TemporaryDirectory() as cache:
        compiling = _command_seconds(cache, "compile")
        later = median(_command_seconds(cache, "solve", _SIX_ORDERS) for _ in firsts)
    first = median(firsts)
    print_table(
        ["State", "First solve, s", "A later one, s", "Ratio", "dofp compile, s"],
        [[_SIX_ORDERS, f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}", f"{compiling:.0f}"]],
    )


def _day_of(size: int, seed: int) -> State:
    """A picking day whose fleet grows with its orders."""
    scenario = load_scenario("picking").replace(
        arrivals={"length": 720, "orders": {"mean": size}},
        fleet={"resources": size // 35, "vehicles": size // 17, "capacity": 5},
    )
    return scenario.day(seed)


def _iteration_seconds(state: State, iterations: int) -> float:
    """From the difference between a run and one twice as long, which leaves out their set-up."""
    seconds = []
    for count in (iterations, 2 * iterations):
        began = perf_counter()
        run(state, "ddf-plus", Settings(count))
        seconds.append(perf_counter() - began)
    return (seconds[1] - seconds[0]) / iterations


def growth(options: argparse.Namespace) -> None:
    compile_once("ddf-plus")
    times = {
        size: median(
            _iteration_seconds(_day_of(size, seed), options.iterations)
            for seed in range(options.seeds)
        )
        for size in _SIZES
    }
    rows = ([n, f"{1e6 * time:.0f}", f"{time / times[_SIZES[0]]:.2f}"] for n, time in times.items())
    print_table(["Orders", "µs an iteration", f"Times that at {_SIZES[0]}"], rows)


def main() -> None:
    parts = {"first-run": first_run, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="runs, of which the median counts")
    parser.add_argument("--iterations", type=int, default=30_000)
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
