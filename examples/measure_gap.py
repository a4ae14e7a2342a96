"""Measures how far three heuristics are from the optimum, and where they lose it."""

import dofp_opt
from dofp_opt.simulation.synthetic import random_state

states = [random_state("picking", orders=7, seed=seed) for seed in range(2)]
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
