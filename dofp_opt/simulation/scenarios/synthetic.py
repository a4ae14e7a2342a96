"""Single states of a chosen size, crowded enough that preparation and vehicles both bind.

They are drawn directly, with no replay. `dofp generate --crowded` and the benchmarks use them as
hard cases for the exact methods.
"""

import numpy as np

from dofp_opt.model import State
from dofp_opt.model.errors import require_known
from dofp_opt.simulation.scenarios.days import box_travel, draw
from dofp_opt.simulation.scenarios.scenario import load_scenario

VARIANTS = ("picking", "production")

_NOW = 120


def random_state(variant: str, orders: int, seed: int = 0) -> State:
    """A resource for every five orders, a vehicle for every three, and one order under way."""
    require_known("variant", variant, VARIANTS)
    scenario = load_scenario(variant)
    recipe = scenario.orders
    rng = np.random.default_rng([seed, orders])

    def between(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def kind() -> str | None:
        return str(rng.choice(recipe.classes)) if recipe.classes else None

    resources = [
        {"id": f"r{index + 1}", "free_at": _NOW + between(-4, 6), "last_class": kind()}
        for index in range(max(2, orders // 5))
    ]
    capacity = 20 if recipe.demand else 4
    vehicles = [
        {"id": f"v{index + 1}", "free_at": _NOW + between(0, 25), "capacity": capacity}
        for index in range(max(2, orders // 3))
    ]
    listed = []
    for index in range(1, orders + 1):
        placed_at = _NOW - between(0, 30)
        order = {"id": f"o{index}", "location": index, "placed_at": placed_at, "class": kind()}
        if recipe.demand:
            demand = min(capacity, draw(recipe.demand, rng, 1)[0])
            opens = placed_at + between(30, 80)
            order |= {"demand": demand, "processing": demand, "service": between(2, 6)}
            order["window"] = [opens, opens + 20]
        elif recipe.processing:
            order["processing"] = draw(recipe.processing, rng, 1)[0]
            order["window"] = [0, placed_at + (recipe.promise or 0)]
        if index == 1:
            order |= {"stages_started": 1, "ready_at": resources[0]["free_at"]}
        listed.append(order)
    fields = {"resources": resources, "vehicles": vehicles, "orders": listed}
    return State.model_validate(
        {"time": _NOW, "costs": scenario.costs, "setups": scenario.setups, **fields}
        | box_travel(scenario.locations, orders, rng)
    )
