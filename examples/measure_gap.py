"""Measures how far three heuristics are from the optimum, and where they lose it."""

from pathlib import Path

import dofp_opt

states = {
    name: dofp_opt.read(Path(__file__).with_name(name)) for name in ("orders.csv", "kitchen.json")
}
study = dofp_opt.gap(states, ["fifo", "ddf", "ddf-plus"], iterations=2000, components=True)
print(study.summary())

for state in study.states:
    print(f"{state.state}, with an optimum of {state.optimum}:")
    for gap in state.gaps:
        parts = gap.components
        print(
            f"  {gap.method} loses {parts.timing} in timing, {parts.preparation} in preparation, "
            f"{parts.vehicles} in vehicles and {parts.trips} in trips"
        )
