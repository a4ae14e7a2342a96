"""Both searches on random states with every feature, against enumeration and CP-SAT.

Small states would take few of the engine's ways, so each runs again with its thresholds moved.
DOFP_SOUNDNESS_STATES sets the number of states, for a longer run.
"""

import os
from math import inf
from random import Random

import pytest

from dofp_opt import solve
from dofp_opt.formulations import trips
from tests.support.engines import optimum_of, run, search_by
from tests.support.strategies import RULES, crowded_state, tiny_state
from tests.support.transformations import in_finer_time

STATES = int(os.environ.get("DOFP_SOUNDNESS_STATES", 60))
ON_THE_LIMIT = [173]  # seeds whose linear program costs just as much as the best plan
# Where a search is not meant to be good, it is stopped early, and must then still be right.
SECONDS = {True: 120, False: 0.5}

WAYS = {
    "dispatch": {
        "as it is": {},
        "always priced": {"dispatch.deepening._FEW": 0, "dispatch.deepening._WORTH_REPRICING": 0},
        "leaping": {"dispatch.deepening._FEW": 0, "dispatch.deepening.DispatchSearch.leaps": True},
        "one vehicle type": {"encoding.fleet._MOST_TYPES": 0},
        "coarse": {"encoding.instance._STEPS_A_LEG": 1},
        "coarse, and then fine": {
            "encoding.instance._STEPS_A_LEG": 1,
            "dispatch.deepening._COARSE_SECONDS": 0,
        },
    },
    "tree": {
        "as it is": {},
        "never listed": {"tree.narrowing._MOST_KEPT": -1, "columns.pricers._FIRST_NEIGHBOURS": 2},
        "listed up to a guess": {"tree.narrowing._MOST_KEPT": 12, "tree.combining._SHARE": -1},
        "one vehicle type": {"encoding.fleet._MOST_TYPES": 0},
        "never cut": {"tree.search._WEAK_AT_ROOT": inf, "tree.search._ROUNDS_AT_ROOT": 1},
    },
}


def random_state(seed):
    """Of five, two are small enough to enumerate, one is crowded, and one has fine times."""
    kind = seed % 5
    if kind < 2:
        return tiny_state(seed, 3)
    if kind == 2:
        return tiny_state(seed, 6, min_orders=4)
    if kind == 3:
        return crowded_state(seed, 5 + seed % 2, Random(seed).sample(RULES, seed % 4))
    return in_finer_time(tiny_state(seed, 4, min_orders=2), 60, Random(seed))


def has_fine_times(seed):
    return seed % 5 == 4


def independent_optimum(state, seed):
    if seed % 5 < 2:
        return optimum_of(state)
    found = run("cp-sat", state)
    assert found.best_bound == pytest.approx(found.cost, rel=1e-9)
    return found.cost


def must_prove(state, seed, search, way):
    is_easy = len(state.orders) <= 3 or (search == "dispatch" and trips.covers(state))
    is_relaxed = "coarse" in way or way == "one vehicle type"
    return is_easy and not is_relaxed and not has_fine_times(seed)


def findings(state, seed):
    """Of each search: cold, and from a quick plan. One of the two runs takes another way."""
    random, start = Random(seed), solve(state, "fifo").plan
    for search, ways in WAYS.items():
        chosen = random.sample(["as it is", random.choice(list(ways)[1:])], 2)
        for way, plan in zip(chosen, (None, start), strict=True):
            with pytest.MonkeyPatch.context() as patch:
                for name, value in ways[way].items():
                    patch.setattr(f"{trips.__name__}.{name}", value)
                found = search_by(
                    search, state, SECONDS[must_prove(state, seed, search, way)], plan
                )
            yield (search, way, "warm" if plan else "cold"), found


@pytest.mark.parametrize("seed", sorted({*range(STATES), *ON_THE_LIMIT}))
def test_each_search_agrees_with_the_independent_optimum(seed):
    state = random_state(seed)
    optimum = independent_optimum(state, seed)
    for case, found in findings(state, seed):
        assert found.best_bound <= optimum * (1 + 1e-12), case
        assert found.cost >= optimum * (1 - 1e-9), case
        if must_prove(state, seed, *case[:2]):
            assert (found.cost, found.best_bound) == pytest.approx((optimum,) * 2, rel=1e-9), case
