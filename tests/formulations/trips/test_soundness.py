"""Both searches on random states with every feature, against enumeration and CP-SAT.

Small states would take few of the engine's ways, so each also runs with its thresholds lowered.
DOFP_SOUNDNESS_STATES sets the number of states, for a longer run.
"""

import os
import sys
from math import inf
from random import Random

import pytest
from numba.core.dispatcher import Dispatcher

from dofp_opt import solve
from dofp_opt.formulations import trips
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import instance_of
from dofp_opt.formulations.trips.encoding.workload import Workload
from dofp_opt.formulations.trips.master.program import Master
from tests.support.engines import HANG, optimum_of, run, search_by
from tests.support.strategies import CATERING, PAPER_FEATURES, RULES, crowded_state, tiny_state
from tests.support.transformations import in_finer_time, retimed

STATES = int(os.environ.get("DOFP_SOUNDNESS_STATES", 70))
ON_THE_LIMIT = [173]  # seeds whose linear program costs just as much as the best plan
# Where a search is not meant to be good, it is stopped after so many looks at its deadline.
LOOKS = 120

# Lower values of each threshold. With these, a search only takes longer.
SLOWING = {
    "MOST_POOLS": [0, 1],
    "TRACKED_FAMILIES": [0, 1],
    "SLOTS_A_TASK": [1],
    "UNITS_A_TASK": [1],
    "UNITS_A_TRIP": [1, 3],
    "MOST_SLOTS": [1, 4],
    "CLAIM_REACH": [0, 2],
    "MOST_UNSCHEDULED": [0],
    "MOST_SCHEDULED": [0, 4],
    "PROVING_EFFORT": [0],
    "MOST_TASK_ARCS": [10, 60],
    "MOST_PAIRED_ARCS": [0],
    "MOST_MOMENTS": [1, 3],
    "MOST_COLUMNS": [0],
    "COLUMNS_AN_ORDER": [2],
    "MOST_TRIPLES": [0, 1],
    "CUTS_A_WORD": [1],
    "FIRST_NEIGHBOURS": [1, 2],
    "NARROWEST_BEAM": [1],
    "MOST_LOADS": [1, 2],
    "MOST_BUCKETS": [1, 3],
    "MOST_LABELLING_EFFORT": [0],
    "MOST_LISTED_CUTS": [0, 1],
    "MOST_LISTING_STEPS": [0, 50],
    "MOST_ROUTES_FOUND": [1, 12],
    "MOST_ROUTES_KEPT": [-1, 12],
    "MOST_COMBINED": [0, 2],
    "LEAF_SECONDS": [1e-4],
    "MOST_UNPRICED": [0],
    "UNPRICED_EFFORT": [0, 200],
    "MOST_WITHOUT_ENERGY": [0],
    "SMALL_EFFORT": [1],
    "WORTH_REPRICING": [0],
    "MOST_REPRICING_ROUNDS": [1],
    "COARSE_SECONDS": [0],
    "MOST_TRIPS_COMBINED": [0, 2],
    "FIRST_ROUTE_LABELS": [2],
    "MOST_PERMUTED": [0, 1],
    "ORDERS_A_SUM": [1, 2],
    "FIRST_NODES": [1, 2],
    "MOST_PERIMETER": [1, 4, 8],
    "MOST_PACKING_STEPS": [0, 2],
    "MOST_COVER_STEPS": [0, 5],
    "PATH_MEMORY_BYTES": [0, 100],
    "PATH_STEPS": [3],
    "MOST_HASHED": [1, 4],
}
# With these it relaxes the state, and leaves more to CP-SAT.
RELAXING = {
    "MOST_TYPES": [0, 1],
    "LOAD_BITS": [0, 6],
    "STEPS_A_LEG": [1, 2],
}
# With these it may give up.
STOPPING = {
    "MOST_DISPATCHED": [1],
    "MOST_BOUNDED": [2],
    "MOST_IDLE_ROUNDS": [1],
    "MOST_NEIGHBOURS": [1, 2],
    "MOST_RIVALS": [1],
    "MOST_LABELS": [2, 8],
    "MOST_ROUTE_LABELS": [2, 16],
    "MOST_TRIPS": [0, 40],
    "MOST_DEPARTURES": [3, 20],
    "MOST_TICKS": [3, 20],
    "MOST_CELLS": [3, 40],
    "MOST_OPTIONS": [3, 40],
    "MOST_NODES": [2, 4],
    "MOST_ARCS": [2, 6],
}
LOWERED = SLOWING | RELAXING | STOPPING


def without_travel(state):
    return state.replace(orders=[order.replace(location=0, service=0) for order in state.orders])


def with_far_windows(state, random):
    """Most windows, shifts and the horizon lie later: by a little, or by far."""
    shift = random.choice([40, 300, 10**9])
    later = retimed(state, lambda time: time + shift, lambda time: time)
    orders = [
        order.replace(window=moved.window) if random.random() < 0.9 else order
        for order, moved in zip(state.orders, later.orders, strict=True)
    ]
    vehicles = [
        unit.replace(until=moved.until)
        for unit, moved in zip(state.vehicles, later.vehicles, strict=True)
    ]
    return state.replace(orders=orders, vehicles=vehicles, horizon=later.horizon)


def crowded(seed):
    return crowded_state(seed, 5 + seed % 2, Random(seed).sample(RULES, seed % 4))


def catering(seed):
    random = Random(seed)
    rules = random.sample(RULES, seed % 3) + random.sample(CATERING, random.randint(1, 6))
    return crowded_state(seed, 4 + seed % 2, rules)


# The states take turns. Those of three orders or fewer and of short times are enumerated.
KINDS = {
    "tiny": lambda seed: tiny_state(seed, 3),
    "with a fleet": lambda seed: tiny_state(seed, 3, always=("loading", "shifts", "hard")),
    "small": lambda seed: tiny_state(seed, 6, min_orders=4),
    "crowded": crowded,
    "catering": catering,
    "fine times": lambda seed: in_finer_time(tiny_state(seed, 4, min_orders=2), 60, Random(seed)),
    "no travel": lambda seed: without_travel(crowded(seed) if seed % 3 else tiny_state(seed, 5)),
    "far windows": lambda seed: with_far_windows(tiny_state(seed, 3), Random(seed)),
}


def independent_range(state, kind):
    """Of the optimum. Where windows are far, CP-SAT's bound keeps a margin."""
    if kind in ("tiny", "with a fleet"):
        return (optimum_of(state),) * 2
    found = run("cp-sat", state)
    assert kind == "far windows" or found.best_bound == pytest.approx(found.cost, rel=1e-9)
    return found.best_bound, found.cost


def lowered(random):
    """Some thresholds with low values. Few runs get one that would stop them."""
    share = random.choice([0.1, 0.3, 0.7])
    names = [name for name in SLOWING if random.random() < share]
    names += [name for name in RELAXING if random.random() < 0.3]
    names += random.sample(list(STOPPING), random.choice([0, 0, 1, 2]))
    return {name: random.choice(LOWERED[name]) for name in names}


def must_prove(state, kind, search, changed):
    is_easy = len(state.orders) <= 3 or (search != "tree" and trips.covers(state))
    return is_easy and kind not in ("fine times", "far windows") and set(changed) <= set(SLOWING)


def runs(state, seed):
    """Each search runs cold and from a quick plan, and in one of the two with low thresholds."""
    random, start = Random(seed), solve(state, "fifo").plan
    for search in (random.choice(["dispatch", "dispatch", "leaping"]), "tree"):
        for changed, plan in zip(
            random.sample([{}, lowered(random)], 2), (None, start), strict=True
        ):
            if search == "tree" or "MOST_DISPATCHED" not in changed:
                yield search, changed, plan


@pytest.mark.parametrize("seed", range(STATES))
def test_each_search_agrees_with_the_independent_optimum(seed):
    kind = list(KINDS)[seed % len(KINDS)]
    assert_sound(KINDS[kind](seed), kind, seed)


@pytest.mark.parametrize("seed", ON_THE_LIMIT)
def test_a_route_that_is_just_on_the_limit_is_kept(seed):
    state = crowded(seed)
    _, optimum = independent_range(state, "crowded")
    for changed in ({}, {"MOST_ROUTES_KEPT": 12}):
        for start in (None, solve(state, "fifo").plan):
            found = search_by("tree", state, 3 * LOOKS, start, **changed)
            assert found.best_bound <= optimum <= found.cost


def test_a_route_may_have_as_many_stops_as_a_relaxed_load_allows():
    state = crowded(699)
    _, optimum = independent_range(state, "crowded")
    found = search_by("dispatch", state, LOOKS, MOST_TYPES=0, LOAD_BITS=0)
    assert found.best_bound <= optimum <= found.cost


@pytest.mark.parametrize("search", ["dispatch", "tree"])
def test_work_that_no_shift_has_room_for_is_not_put_off_for_ever(search):
    assert search_by(search, crowded(4283), 10 * LOOKS).best_bound == inf


def test_a_penalty_of_more_units_than_highs_can_hold_is_scaled_down():
    state = without_travel(tiny_state(4590, 5, PAPER_FEATURES + RULES))
    instance = instance_of(state, state.vehicles)
    assert instance.worst_cost > 1e20
    master = Master(instance, Workload(instance))
    master.set_big_m(100 * instance.worst_cost)
    with Deadline(HANG) as deadline:
        master.solve(deadline)
    assert master.value == pytest.approx(2 * master.big_m + instance.routing.penalty.min())


@pytest.mark.parametrize("seed", range(8))
def test_the_cost_of_a_long_wait_that_is_taken_off_again_leaves_no_error_in_a_bound(seed):
    state = with_far_windows(tiny_state(3443, 3, PAPER_FEATURES + RULES), Random(3443))
    state = state.replace(costs=state.costs.replace(earliness=2.5 + 0.37 * seed))
    found = search_by("tree", state, LOOKS)
    assert found.best_bound <= 1.35 == found.cost


def assert_sound(state, kind, seed):
    least, optimum = independent_range(state, kind)
    for search, changed, start in runs(state, seed):
        case = kind, search, changed, "warm" if start else "cold"
        has_to = must_prove(state, kind, search, changed)
        found = search_by(search, state, inf if has_to else LOOKS, start, **changed)
        assert found.best_bound <= optimum * (1 + 1e-12), case
        assert found.cost >= least * (1 - 1e-9), case
        assert not any("HiGHS" in note for note in found.notes), case
        if has_to:
            assert (found.cost, found.best_bound) == pytest.approx((optimum,) * 2, rel=1e-9), case


def test_every_threshold_is_lowered():
    assert set(LOWERED) == {name for name in vars(thresholds) if name.isupper()}
    assert all(max(values) < getattr(thresholds, name) for name, values in LOWERED.items())


def test_no_kernel_has_frozen_a_threshold():
    trips.compile_once()
    modules = [module for name, module in sys.modules.items() if trips.__name__ in name]
    members = [member for module in modules for member in vars(module).values()]
    kernels = [member.py_func for member in members if isinstance(member, Dispatcher)]
    assert len(kernels) > 50
    assert not [kernel for kernel in kernels if "thresholds" in kernel.__code__.co_names]
