"""`plot_savings`: what one policy of a comparison saves against each of the others."""

from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.plots.intervals import draw_intervals, intervals_size
from dofp_opt.simulation.comparison import Comparison


def plot_savings(
    comparison: Comparison, *, policy: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draws by how many percent one policy costs less than each other, by day and over all days.

    Args:
        comparison: What `compare` returned.
        policy: The label of the policy that saves. By default the best.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the policy is unknown.
    """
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
