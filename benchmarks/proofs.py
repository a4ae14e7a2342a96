"""What `exact` proves of the larger states that users bring, and how far it gets with the rest."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import count, islice
from pathlib import Path
from random import Random
from statistics import fmean

from benchmarks.exact import Run, measure_all
from benchmarks.larger_states import CHANGES, drawn
from benchmarks.states import needs_search
from benchmarks.tools import (
    print_table,
    public_files,
    public_instances,
    scenarios,
    tardiness_instances,
)
from dofp_opt import State, read, solve
from dofp_opt.io.files import read_state
from dofp_opt.simulation.days import Day
from dofp_opt.simulation.policies import NamedPolicy
from dofp_opt.simulation.replay import replay
from dofp_opt.simulation.scenarios.scenario import Scenario

_FEATURES = [name for name in CHANGES if name not in ("crowded", "seconds")]
# Each group has the kinds of `larger_states`, a number of orders, and how many of each to draw.
_DRAWN = {
    "morning-60": (["morning"], 60, 2),
    "morning-100": (["morning"], 100, 2),
    "day": (["day"], 0, 2),
    "crowded-25": (["crowded-picking", "crowded-production"], 25, 2),
    "crowded-30": (["crowded-picking", "crowded-production"], 30, 2),
    "crowded-50": (["crowded-picking"], 50, 2),
    **{
        f"features-{size}": (
            [f"{name}-{variant}" for name in _FEATURES for variant in ("picking", "production")],
            size,
            1,
        )
        for size in (12, 20)
    },
    "seconds-20": (["seconds-picking", "seconds-production"], 20, 2),
    "tardiness-40": (["tardiness-1"], 40, 8),
    "tardiness-30-on-3": (["tardiness-3"], 30, 8),
    "tardiness-100": (["tardiness-1"], 100, 8),
}
# States that a policy meets in a day, which have a third of the time limit.
_MET = ("picking-tight", "kitchen", "production-tight", "ort-s", "ort-l")
_MET_SHARE = 1 / 3
_MET_STATES = 6
_MET_A_DAY = 2
_MET_ORDERS = 8  # at least
_PUBLIC = ("solomon-50", "solomon-100", "multi-trip", "wt40", "wt100")
# Of the first 50 customers, in tenths.
_SOLOMON = {"C101": 3624, "R101": 10440, "RC101": 9440, "C201": 3602, "R201": 7919, "RC201": 6848}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    groups = [*_DRAWN, *_MET, *_PUBLIC]
    parser.add_argument("--groups", nargs="*", choices=groups, default=groups)
    parser.add_argument("--files", nargs="+", type=Path, help="states of your own, as one group")
    parser.add_argument("--first-seed", type=int, default=100, help="lower ones served for tuning")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--store", type=Path, help="a folder for results; a rerun skips those")
    options = parser.parse_args()
    headers = ["States", "No search", "Proved", "Longest proof, s", "Gap of the rest, %"]
    print_table([*headers, "Memory, MB"], _rows(options))


def _rows(options: argparse.Namespace) -> Iterator[list[object]]:
    for group in options.groups:
        if group in _DRAWN:
            yield _row(group, _drawn_states(*_DRAWN[group], options.first_seed), {}, options)
        elif group in _MET:
            brief = argparse.Namespace(**vars(options))
            brief.time_limit *= _MET_SHARE
            for scenario in scenarios([group]).values():
                yield _row(group, _met_states(scenario, options.first_seed), {}, brief)
        elif public := _public_states(group):
            states = {name: state for name, (state, _) in public.items()}
            yield _row(group, states, {name: cost for name, (_, cost) in public.items()}, options)
    if options.files:
        yield _row("files", {str(path): read_state(path) for path in options.files}, {}, options)


def _first_hard(named: Iterable[tuple[str, State]], how_many: int) -> dict[str, State]:
    """The first that a short run of ddf-plus does not settle at sight."""

    def is_hard(state: State) -> bool:
        return needs_search(state, [solve(state, "ddf-plus", iterations=40_000).cost])

    return dict(islice((pair for pair in named if is_hard(pair[1])), how_many))


def _drawn_states(kinds: list[str], size: int, each: int, first_seed: int) -> dict[str, State]:
    states = {}
    for kind in kinds:
        named = ((f"{kind}-{size}-{seed}", drawn(kind, size, seed)) for seed in count(first_seed))
        states |= _first_hard(named, each)
    return states


def _met_states(scenario: Scenario, first_seed: int) -> dict[str, State]:
    """Of those that ddf-g meets, at random, and from several days."""
    states: dict[str, State] = {}
    for seed in count(first_seed):
        met: list[State] = []
        replay(Day(scenario.day(seed)), NamedPolicy(name="ddf-g"), partial(_note, met))
        named = [
            (f"{scenario.name}-{seed}-{number}", state.replace(standing=None))
            for number, state in enumerate(met)
            if len(state.orders) >= _MET_ORDERS
        ]
        Random(seed).shuffle(named)
        states |= _first_hard(named, min(_MET_A_DAY, _MET_STATES - len(states)))
        if len(states) == _MET_STATES:
            break
    return states


def _note(met: list[State], state: State, _: object) -> None:
    met.append(state)


def _public_states(group: str) -> dict[str, tuple[State, float]]:
    """Each with its published optimum."""
    if group == "multi-trip":
        return public_instances(group, group)
    if group.startswith("wt"):
        return tardiness_instances(group)
    found = {}
    for solution in public_files("solomon/*.sol", group):
        state = read(solution.with_suffix(".txt"), rounding="dimacs")
        if group == "solomon-100":
            found[solution.stem] = state, read(solution, state=state).cost
        elif solution.stem in _SOLOMON:
            half = state.replace(orders=state.orders[:50])
            found[f"{solution.stem}-50"] = half, _SOLOMON[solution.stem]
    return found


def _row(
    group: str, states: dict[str, State], optima: dict[str, float], options: argparse.Namespace
) -> list[object]:
    """Each state's own result goes to the standard error."""
    runs: list[Run] = []
    for name, run in measure_all(states, "exact", options).items():
        print(name, run, file=sys.stderr, flush=True)
        if name in optima and not run["bound"] <= optima[name] <= run["cost"]:
            sys.exit(f"{name}: this contradicts the published optimum of {optima[name]:g}")
        if needs_search(states[name], [run["cost"]]):
            runs.append(run)
    seconds = [run["seconds"] for run in runs if run["proved"]]
    gaps = [100 * run["gap"] for run in runs if not run["proved"]]
    return [
        group,
        len(states) - len(runs),
        f"{len(seconds)} of {len(runs)}",
        f"{max(seconds):.1f}" if seconds else "",
        f"{fmean(gaps):.1f} ({min(gaps):.1f} to {max(gaps):.1f})" if gaps else "",
        f"{max((run['bytes'] for run in runs), default=0) / 1e6:.0f}",
    ]


if __name__ == "__main__":
    main()
