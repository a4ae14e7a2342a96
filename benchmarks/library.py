"""The benchmark library: proves its states again, or draws it anew.

A solve that contradicts a stored plan or bound ends the run with an error.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import count, islice, product

from benchmarks.extensions import EXTENSIONS
from benchmarks.larger_states import drawn
from benchmarks.rule_states import RULES, with_rules
from benchmarks.states import extended_state, needs_search
from benchmarks.tools import print_table
from dofp_opt import State, sample_states, solve, write
from dofp_opt.simulation.scenarios.synthetic import VARIANTS, random_state
from dofp_opt.solving.result import Result
from dofp_opt.validation.library import FOLDER, PLAN_SUFFIX, load_library

_FIRST_SEED = 2000  # Lower ones served for tuning, and for the other benchmarks.
_PLAIN_SIZES = (4, 6, 8, 10, 12, 15, 18)
# The sizes of the states that are taken from days. Small ones of production all cost 0.
_MET = {
    "picking": (6, 8, 10, 12),
    "picking-tight": (6, 8, 10, 12),
    "kitchen": (6, 8, 10, 12),
    "production-tight": (25, 30),
}
_SCREENING = 40_000  # iterations of ddf-plus, which show that a state has a plan and needs a search

Draw = Callable[[int], State]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draw", action="store_true", help="write the states and plans anew")
    parser.add_argument("--open", action="store_true", help="try the open states too")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--only", default="", help="the states whose names begin so")
    options = parser.parse_args()
    if options.draw:
        _write_anew(options)
    else:
        _prove_again(options)


def _prove_again(options: argparse.Namespace) -> None:
    """From nothing: no solve is told of the stored plan."""
    outcomes: Counter[str] = Counter()
    for name, (state, best) in load_library().items():
        if not name.startswith(options.only) or not (options.open or best.status == "optimal"):
            continue
        result = solve(state, time_limit=options.time_limit)
        print(name, result.summary(), file=sys.stderr, flush=True)
        if result.bound is None or result.bound > best.cost:
            sys.exit(f"{name}: the bound is above the stored plan's cost of {best.cost}")
        if result.plan and result.cost < best.bound:
            sys.exit(f"{name}: the plan is below the stored bound of {best.bound}")
        outcomes[f"stored as {best.status}, now {result.status}"] += 1
    print_table(["Outcome", "States"], sorted(outcomes.items()))


def _write_anew(options: argparse.Namespace) -> None:
    for family, draw, how_many in _families():
        if not family.startswith(options.only):
            continue
        solved = _needing_search(map(draw, count(_FIRST_SEED)), options.time_limit)
        for letter, (state, result) in zip("abcdefgh", islice(solved, how_many), strict=False):
            name = f"{family}-{letter}"
            print(name, result.summary(), file=sys.stderr, flush=True)
            write(state.replace(meta=None), FOLDER / f"{name}.json")
            write(result.document(), FOLDER / f"{name}{PLAN_SUFFIX}")


def _needing_search(states: Iterable[State], seconds: float) -> Iterator[tuple[State, Result]]:
    for state in states:
        cost = solve(state, "ddf-plus", iterations=_SCREENING).cost
        if cost is not None and needs_search(state, [cost]):
            result = solve(state, time_limit=seconds)
            if needs_search(state, [result.cost]):
                yield state, result


def _families() -> Iterator[tuple[str, Draw, int]]:
    """Each has a name that ends in its number of orders, a way to draw it, and how many."""
    for variant, size in product(VARIANTS, _PLAIN_SIZES):
        yield f"plain-{variant}-{size:02}", partial(random_state, variant, size), 3
    for extension, variant, size in product(list(EXTENSIONS)[1:], VARIANTS, (6, 9)):
        name = f"extension-{extension.replace(' ', '-')}-{variant}-{size:02}"
        yield name, partial(extended_state, extension, variant, size), 1
    for rule, variant, size in product([*RULES, "all"], VARIANTS, (8, 12)):
        name = f"rule-{rule.replace('_', '-')}-{variant}-{size:02}"
        yield name, partial(with_rules, rule, variant, size), 1
    for scenario, sizes in _MET.items():
        for size in sizes:
            yield f"met-{scenario}-{size:02}", partial(_met, scenario, size), 2
    for machines, size in ((1, 20), (1, 40), (3, 30)):
        yield f"tardiness-{machines}-{size}", partial(drawn, f"tardiness-{machines}", size), 2
    # These are meant to be beyond `exact`.
    for variant, size in product(VARIANTS, (30, 40)):
        yield f"hard-{variant}-{size}", partial(drawn, f"crowded-{variant}", size), 2
    yield "hard-met-production-tight-40", partial(_met, "production-tight", 40), 2


def _met(scenario: str, size: int, seed: int) -> State:
    [state] = sample_states(scenario, 1, min_orders=size, max_orders=size, seed=seed)
    return state


if __name__ == "__main__":
    main()
