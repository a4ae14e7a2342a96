"""`plot_comparison`: the policies of a comparison side by side, by one key figure."""

from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.plots.intervals import draw_intervals, intervals_size
from dofp_opt.simulation.comparison import Comparison


def plot_comparison(comparison: Comparison, *, kpi: str = "cost", ax: Axes | None = None) -> Axes:
    """Draws each policy's figure on each day, and its mean with the 95% interval.

    Args:
        comparison: What `compare` returned.
        kpi: The name of the key figure.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the figure is unknown.
    """
    rows = {
        policy: (comparison.values(policy, kpi), comparison.mean(policy, kpi))
        for policy in comparison.policies
    }
    ax = style.prepared(ax, intervals_size(len(rows)))
    draw_intervals(ax, rows, "One day")
    style.name_x(ax, style.label(kpi.replace("_", " ").capitalize()))
    return ax
