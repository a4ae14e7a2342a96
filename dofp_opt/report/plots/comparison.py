"""Policies side by side."""

from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.plots.intervals import draw_intervals, intervals_size
from dofp_opt.simulation.comparison import Comparison


def plot_comparison(comparison: Comparison, *, kpi: str = "cost", ax: Axes | None = None) -> Axes:
    """Each policy's days, and their mean with its 95% interval."""
    rows = {
        policy: (comparison.values(policy, kpi), comparison.mean(policy, kpi))
        for policy in comparison.policies
    }
    ax = style.prepared(ax, intervals_size(len(rows)))
    draw_intervals(ax, rows, "One day")
    style.name_x(ax, style.label(kpi.replace("_", " ").capitalize()))
    return ax
