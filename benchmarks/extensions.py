"""A 150-order day with each extension, with each rule of real fleets, and with all: its time."""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import Any

from benchmarks.tools import print_table
from dofp_opt import Plan, State, simulate
from dofp_opt.simulation.scenarios.scenario import load_scenario

_POLICIES = ("ddf-g", "ddf-plus")
EXTENSIONS: dict[str, dict[str, Any]] = {
    "plain": {},
    "heterogeneous": {"resource_speeds": [0.7, 1, 1.5], "capacities": [25, 40, 80]},
    "priorities": {"priorities": [1, 2, 5]},
    "hard windows": {"hard_share": 0.3},
    "vehicle access": {"restricted_share": 0.3},
    "emissions": {"emission_rate": 2, "emission_budget": 700},
    "perishability": {"shelf_life": {"mean": 45, "deviation": 5, "least": 34}},
    "batches": {"batch_size": 3},
    "stages": {"later_stages": [{"mean": 4, "deviation": 1}]},
}
EXTENSIONS["all"] = {name: value for each in EXTENSIONS.values() for name, value in each.items()}
FLEET_RULES: dict[str, dict[str, Any]] = {
    "penalty": {"penalty": {"mean": 60, "deviation": 20}, "optional_share": 0.4},
    "until": {"vehicle_until": [900, 300, 900, 450], "resource_until": [900, 900, 400]},
    "loading": {"loading": [3, 5, 8]},
    "longest_trip": {"longest_trip": [120, 75, 90]},
    "most_stops": {"most_stops": [6, 3, 4]},
    "fixed_cost": {"fixed_cost": [100, 150, 200]},
    "duration": {},
    "measures": {"more_measures": [{"demand": {"mean": 3, "deviation": 2}, "capacity": 14}]},
}
FLEET_RULES["all rules"] = {name: v for each in FLEET_RULES.values() for name, v in each.items()}
DAYS = EXTENSIONS | FLEET_RULES | {"everything": EXTENSIONS["all"] | FLEET_RULES["all rules"]}


def day_with(extension: str, orders: int = 150, seed: int = 0) -> State:
    """The same orders every time: those of `production`, for 3 machines and 10 vehicles."""
    costs = {"travel": 1, "earliness": 1, "lateness": 5, "emissions": 0.1}
    if extension in ("duration", "all rules", "everything"):
        costs["duration"] = 0.5
    return (
        load_scenario("production")
        .replace(
            arrivals={"length": orders * 10 // 3, "orders": {"mean": orders}},
            fleet={"resources": 3, "vehicles": 10, "capacity": 40},
            costs=costs,
            features=DAYS[extension],
        )
        .day(seed)
    )


def rows(seed: int, rounds: int) -> Iterator[list[object]]:
    """Each time is the least of some rounds over all days, as a host's speed drifts."""
    days = {extension: day_with(extension, seed=seed) for extension in DAYS}
    plans: dict[tuple[str, str], list[Plan]] = defaultdict(list)
    for _, extension, policy in product(range(rounds), DAYS, _POLICIES):
        plans[extension, policy].append(simulate(days[extension], policy))
    seconds = {key: min(plan.seconds for plan in found) for key, found in plans.items()}
    for extension in DAYS:
        cells: list[object] = [extension]
        for policy in _POLICIES:
            plan = plans[extension, policy][0]
            time = seconds[extension, policy]
            ratio = time / seconds["plain", policy]
            cells += [f"{time:.2f} ({ratio:.1f}x)", f"{plan.cost:,.0f}", len(plan.unserved)]
        yield cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    headers = ["Day", "ddf-g: s", "Cost", "Unserved"]
    print_table([*headers, "ddf-plus: s", "Cost", "Unserved"], rows(options.seed, options.rounds))


if __name__ == "__main__":
    main()
