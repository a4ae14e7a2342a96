"""Builds the HTML page of a comparison of policies, for `report.writing`."""

from functools import partial

from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.comparison import plot_comparison
from dofp_opt.report.plots.intervals import intervals_size
from dofp_opt.report.plots.savings import plot_savings
from dofp_opt.report.tables import table
from dofp_opt.report.tables.comparison import comparison_tables
from dofp_opt.report.text import counted, figure, rough
from dofp_opt.simulation.comparison import Comparison, count_turned_down

_PAIRED = "The same days on both sides. Where an interval takes in 0, the saving may be chance."


def comparison_page(comparison: Comparison, title: str) -> Page:
    policies, best = comparison.policies, comparison.best
    costs = inline_svg(partial(plot_comparison, comparison), intervals_size(len(policies)), "Costs")
    sections = [Section("Cost of a day", plots=[costs])]
    lead = f"The policy {best} on {counted(len(comparison.days), 'day')}."
    if len(policies) > 1:
        size = intervals_size(len(policies) - 1)
        savings = inline_svg(partial(plot_savings, comparison), size, "Savings")
        sections.append(Section(f"What {best} saves", _PAIRED, [savings]))
        days = counted(len(comparison.days), "day")
        lead = f"{len(policies)} policies on the same {days}. None did better than {best}."
    by_day = zip(
        comparison.days, *(map(figure, comparison.values(name)) for name in policies), strict=True
    )
    tables = [*comparison_tables(comparison), table("Cost by day", ("Day", *policies), by_day)]
    notes = []
    for policy in policies:
        if unserved := count_turned_down(comparison, policy):
            orders = counted(unserved, "order")
            notes.append(f"{policy} left {orders} unserved, which its cost does not count.")
    tiles = [
        Tile(policy, rough(comparison.mean(policy).mean), "mean cost of a day")
        for policy in policies
    ]
    return Page(title, lead, tiles, [*sections, Section("Details", tables=tables)], notes)
