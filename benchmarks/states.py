"""The states that the benchmarks use, all drawn from seeds, and which of them need a search.

A plan that costs only the lateness which no plan can avoid is optimal at sight. Whatever method
was asked, its warm start found that plan, so such a state says nothing about the method. Every
benchmark counts these apart, by `needs_search`.
"""

from collections.abc import Iterable
from itertools import product
from math import isclose

from benchmarks.extensions import EXTENSIONS
from dofp_opt import State, solve
from dofp_opt.formulations.trips.encoding.instance import instance_of
from dofp_opt.simulation.scenarios.scenario import load_scenario
from dofp_opt.simulation.scenarios.synthetic import VARIANTS, random_state

_MOST_SEEDS = 100


def needs_search(state: State, costs: Iterable[float | None]) -> bool:
    """False if one of these plans' costs is optimal at sight, or one order alone rules out a plan.

    The unavoidable lateness is the bound that `exact` has before it begins its search.
    """
    free = tuple(vehicle.replace(fixed_cost=0) for vehicle in state.vehicles)
    if (instance := instance_of(state, free)) is None:
        return False
    unavoidable = instance.sunk * float(instance.unit)
    return not any(cost is not None and isclose(cost, unavoidable) for cost in costs)


def plain_states(
    size: int, count: int, variants: Iterable[str] = VARIANTS, first_seed: int = 0
) -> tuple[dict[str, State], dict[str, State]]:
    """Of each variant, the first `count` states that need a search; and those passed over.

    The choice is made before any method runs, by as many iterations as the models' warm start has.
    """
    kept = {}
    passed_over = {}
    for variant in variants:
        wanted = len(kept) + count
        for seed in range(first_seed, first_seed + _MOST_SEEDS):
            if len(kept) == wanted:
                break
            state = random_state(variant, size, seed)
            warm_start = solve(state, "ddf-plus", iterations=100 * max(size, 5) ** 2)
            group = kept if needs_search(state, [warm_start.cost]) else passed_over
            group[f"{variant}-{size}-{seed}"] = state
    return kept, passed_over


def extended_states(size: int) -> dict[str, State]:
    """Of each variant, a state with each extension, one with none and one with all."""
    return {
        f"{variant}-{size}-{name}": extended_state(name, variant, size, seed)
        for seed, (variant, name) in enumerate(product(VARIANTS, EXTENSIONS))
    }


def extended_state(extension: str, variant: str, size: int, seed: int) -> State:
    """`extension` is a key of `EXTENSIONS`."""
    is_production = variant == "production"
    features = dict(EXTENSIONS[extension])
    if "emission_budget" in features:
        # Two vehicles share about 20 minutes of driving an order, so this budget can bind.
        features["emission_budget"] = 40 + 20 * size
    if "capacities" in features:
        features["capacities"] = [25, 12] if is_production else [4, 1]
    scenario = load_scenario(variant).replace(
        arrivals={"length": 10, "orders": {"mean": size}},
        fleet={"resources": 2, "vehicles": 2, "capacity": 25 if is_production else 4},
        costs={"travel": 1, "earliness": 1, "lateness": 5, "emissions": 0.1},
        features=features,
    )
    return scenario.day(seed)
