"""Builds the HTML page of a comparison of policies or of fleets, for `report.writing`."""

from dataclasses import replace
from functools import partial

from markupsafe import Markup

from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.comparison import plot_comparison
from dofp_opt.report.plots.intervals import intervals_size
from dofp_opt.report.plots.savings import plot_savings
from dofp_opt.report.tables import table
from dofp_opt.report.tables.comparison import comparison_tables
from dofp_opt.report.tables.fleets import own_policies, sizes, verdict
from dofp_opt.report.text import borrowing_notes, counted, figure, listed, rough
from dofp_opt.simulation.comparison import Comparison, count_turned_down, totals

_PAIRED = "The same days on both sides. Where an interval takes in 0, the saving may be chance."
_ON_TIME = "The orders that were delivered within their windows, of all that were not cancelled."


def comparison_page(comparison: Comparison, title: str | None) -> Page:
    notes = [
        f"{label} left {counted(unserved, 'order')} unserved, which its cost does not count."
        for label in comparison.policies
        if (unserved := count_turned_down(comparison, label))
    ]
    notes += borrowing_notes(totals(comparison, "borrowed"))
    make = _policies_page if comparison.on_time is None else _fleets_page
    return replace(make(comparison, title, notes), made_by=comparison.made_by)


def _policies_page(comparison: Comparison, title: str | None, notes: list[str]) -> Page:
    policies = comparison.policies
    best = comparison.best
    days = counted(len(comparison.days), "day")
    if own := comparison.settings.get(best):
        days += (
            f", with {counted(own.vehicles, 'vehicle')} and {counted(own.resources, 'resource')}"
        )
    sections = [Section("Cost of a day", plots=[_chart(comparison, "cost", "Costs")])]
    lead = f"The policy {best} on {days}."
    if len(policies) > 1:
        size = intervals_size(len(policies) - 1)
        savings = inline_svg(partial(plot_savings, comparison), size, "Savings")
        sections.append(Section(f"What {best} saves", _PAIRED, [savings]))
        lead = f"{len(policies)} policies on the same {days}. None did better than {best}."
    if has_share := "on_time_share" in comparison.runs[0].kpis:
        sections.append(_on_time(comparison))
    tiles = [
        Tile(label, rough(comparison.mean(label).mean), _note(comparison, label, has_share))
        for label in policies
    ]
    by_day = zip(
        comparison.days, *(map(figure, comparison.values(name)) for name in policies), strict=True
    )
    tables = [*comparison_tables(comparison), table("Cost by day", ("Day", *policies), by_day)]
    title = title or f"{listed(policies)} on {comparison.source}"
    return Page(title, lead, tiles, [*sections, Section("Details", tables=tables)], notes)


def _fleets_page(comparison: Comparison, title: str | None, notes: list[str]) -> Page:
    policies = own_policies(comparison)
    groups = list(comparison.settings[comparison.best].varied)
    fleets = counted(len(comparison.policies) // len(policies), "fleet")
    verdicts = " ".join(verdict(comparison, policy) for policy in policies)
    tiles = []
    for policy in policies:
        if label := comparison.smallest_fleet(policy):
            cost = rough(comparison.mean(label).mean)
            own = comparison.settings[label]
            fleet = f"{counted(own.vehicles, 'vehicle')}, {counted(own.resources, 'resource')}"
            tiles.append(Tile(f"Enough under {policy}", fleet, sizes(comparison, label)))
            tiles.append(Tile("Its cost", cost, _note(comparison, label, True)))
    sections = [
        Section("Fleets", tables=comparison_tables(comparison)),
        _on_time(comparison),
        Section("Cost of a day", plots=[_chart(comparison, "cost", "Costs")]),
    ]
    title = title or f"{comparison.source} with other numbers of {listed(groups)}"
    lead = f"{fleets} on the same {counted(len(comparison.days), 'day')}. {verdicts}"
    return Page(title, lead, tiles, sections, notes)


def _on_time(comparison: Comparison) -> Section:
    return Section("On time", _ON_TIME, [_chart(comparison, "on_time_share", "On time")])


def _chart(comparison: Comparison, kpi: str, name: str) -> Markup:
    size = intervals_size(len(comparison.policies))
    return inline_svg(partial(plot_comparison, comparison, kpi=kpi), size, name)


def _note(comparison: Comparison, label: str, has_share: bool) -> str:
    if not has_share:
        return "mean cost of a day"
    return (
        f"mean cost of a day; {rough(100 * comparison.mean(label, 'on_time_share').mean)}% on time"
    )
