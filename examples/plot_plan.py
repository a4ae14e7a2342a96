"""Solves the bakery's morning and draws it: python examples/plot_plan.py [PICTURE]"""

import sys
from pathlib import Path

from matplotlib import pyplot

import dofp_opt
from dofp_opt.report.plots import plot_schedule, plot_trips

if __name__ == "__main__":
    state = dofp_opt.read(Path(__file__).with_name("orders.csv"))
    result = dofp_opt.solve(state)
    print(result.summary())

    figure, (left, right) = pyplot.subplots(
        ncols=2, figsize=(12.5, 3.8), width_ratios=(2.3, 1), layout="constrained"
    )
    plot_schedule(state, result.plan, ax=left)
    plot_trips(state, result.plan, ax=right)
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "plan.png", dpi=140)
