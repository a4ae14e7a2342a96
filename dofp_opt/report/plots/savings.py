"""What one policy saves against the others."""

from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.plots.intervals import draw_intervals, intervals_size
from dofp_opt.simulation.comparison import Comparison


def plot_savings(
    comparison: Comparison, *, policy: str | None = None, ax: Axes | None = None
) -> Axes:
    """By how many percent `policy`, by default the best, costs less on the same days."""
    policy = policy or comparison.best
    ours = comparison.values(policy)
    rows = {}
    for other in comparison.policies:
        if other != policy:
            pairs = zip(ours, comparison.values(other), strict=True)
            days = [100 * (1 - own / theirs) for own, theirs in pairs if theirs]
            rows[other] = days, comparison.reduction(policy, other)
    ax = style.prepared(ax, intervals_size(len(rows)))
    draw_intervals(ax, rows, "One day", "All days", "%")
    style.name_x(ax, f"Share of the cost that {style.label(policy)} saves")
    return ax
