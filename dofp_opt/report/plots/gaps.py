"""`plot_gaps`: how far each method of a gap study is from the optimum."""

from matplotlib.axes import Axes

from dofp_opt.report.plots import style
from dofp_opt.report.plots.intervals import draw_intervals, intervals_size
from dofp_opt.simulation.comparison import mean_share
from dofp_opt.validation.gap_study import GapStudy


def plot_gaps(study: GapStudy, *, ax: Axes | None = None) -> Axes:
    """Draws each method's gaps as a share of its cost, and their mean with its 95% interval.

    Args:
        study: What `gap` returned.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.
    """
    rows = {}
    for method in study.methods:
        gaps = [100 * gap.relative for gap in study.gaps(method) if gap.relative is not None]
        rows[method] = gaps, mean_share(gaps) if gaps else None
    ax = style.prepared(ax, intervals_size(len(rows)))
    draw_intervals(ax, rows, "One state", unit="%")
    right = max(ax.get_xlim()[1], 1)
    ax.set_xlim(-0.03 * right, right)
    proved = all(state.status != "feasible" for state in study.states)
    reference = "the optimum" if proved else "the optimum, or else the best bound"
    style.name_x(ax, f"Share of the cost that lies above {reference}")
    return ax
