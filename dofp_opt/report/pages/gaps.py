"""Builds the HTML page of a gap study, for `report.writing`."""

from functools import partial

from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.components import plot_components
from dofp_opt.report.plots.gaps import plot_gaps
from dofp_opt.report.plots.intervals import intervals_size
from dofp_opt.report.tables.gaps import gap_tables, percent
from dofp_opt.report.text import at_most, counted, rough
from dofp_opt.validation.gap_study import GapStudy, MethodSummary, mean_components

_CAPTION = "A gap of 20% means that an optimal plan saves a fifth of the method's cost."
_COMPONENTS = (
    "What better times would save, and then other preparation, other vehicles, and other trips."
)


def gap_page(study: GapStudy, title: str) -> Page:
    statuses = [state.status for state in study.states]
    fewest, most = (pick(state.orders for state in study.states) for pick in (min, max))
    sizes = f"{fewest} to {most}" if fewest < most else most
    lead = (
        f"{counted(len(study.methods), 'method')} on {counted(len(statuses), 'state')} "
        f"of {sizes} orders. "
        f"The optimum is proved for {statuses.count('optimal')} of {len(statuses)}."
    )
    remarks = {
        "feasible": "the gaps are to a lower bound, so the true ones may be smaller",
        "infeasible": "there is no plan at all",
        "unknown": "no method found a plan",
    }
    notes = [
        f"On {counted(statuses.count(status), 'state')}, {remark}."
        for status, remark in remarks.items()
        if status in statuses
    ]
    gaps = inline_svg(partial(plot_gaps, study), intervals_size(len(study.methods)), "Gaps")
    *means, by_state = gap_tables(study)
    summary = [means.pop(0)] if len(statuses) > 1 else []  # One state has no table of means.
    sections = [Section("Gaps", _CAPTION, [gaps], summary)]
    if split := [name for name in study.methods if mean_components(study, name)]:
        chart = inline_svg(
            partial(plot_components, study), intervals_size(len(split)), "Components"
        )
        sections.append(Section("Components", _COMPONENTS, [chart], means))
    sections.append(Section("By state", tables=[by_state]))
    tiles = [_tile(study.summarise(name)) for name in study.methods]
    return Page(title, lead, tiles, sections, notes, study.made_by)


def _tile(own: MethodSummary) -> Tile:
    if own.relative is None:
        return Tile(own.method, "-", "no plan")
    if own.upper_limits:
        note = f"mean gap; {percent(own.relative_to_best)}% to the best known plans"
        if proved := own.plans - own.upper_limits:
            note += f"; optimal on {own.optimal} of the {proved} proved"
    else:
        note = f"mean gap; optimal on {own.optimal} of {own.states}"
    if own.plans < own.states:
        note += f", no plan on {own.states - own.plans}"
    return Tile(own.method, f"{at_most(own.upper_limits)}{rough(100 * own.relative)}%", note)
