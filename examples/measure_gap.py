"""Measures how far three heuristics are from the optimum, and where they lose it."""

from pathlib import Path

import dofp_opt

state = dofp_opt.read(Path(__file__).with_name("warehouse.json"))
study = dofp_opt.gap(state, ["fifo", "ddf", "ddf-plus"], iterations=2000, components=True)
print(study.summary())

for gap in study.states[0].gaps:
    parts = gap.components
    print(
        f"{gap.method} loses {parts.timing} in timing, {parts.preparation} in preparation, "
        f"{parts.vehicles} in vehicles and {parts.trips} in trips"
    )
