"""Matplotlib plots of a plan or a study, for users and for the HTML pages.

Each draws on `ax`, or else on a new pyplot figure, and returns the axes.
"""

from dofp_opt.report.plots.comparison import plot_comparison
from dofp_opt.report.plots.components import plot_components
from dofp_opt.report.plots.cost import plot_cost
from dofp_opt.report.plots.gaps import plot_gaps
from dofp_opt.report.plots.orders import plot_orders
from dofp_opt.report.plots.reductions import plot_reductions
from dofp_opt.report.plots.savings import plot_savings
from dofp_opt.report.plots.schedule import plot_schedule
from dofp_opt.report.plots.trips import plot_trips

__all__ = [
    "plot_comparison",
    "plot_components",
    "plot_cost",
    "plot_gaps",
    "plot_orders",
    "plot_reductions",
    "plot_savings",
    "plot_schedule",
    "plot_trips",
]
