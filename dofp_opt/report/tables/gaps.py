"""A gap study as tables of text, and as CSV."""

from collections.abc import Sequence

from rich.table import Table

from dofp_opt.report.sheets import csv_text
from dofp_opt.report.tables import table
from dofp_opt.report.text import at_most, counted, figure
from dofp_opt.validation.gap_study import Gap, GapStudy, MethodSummary, mean_components

_UPPER_LIMITS = (
    "<= marks a gap to a lower bound, where the optimum is not proved. The true gap lies between "
    "that and the gap to the best known plan."
)
_TO_BEST = "% to best known"


def gap_tables(study: GapStudy) -> list[Table]:
    """The means first; the components and certificates, if measured; and then each state."""
    tables = [_method_table(study)] if len(study.states) > 1 else []
    tables += [component_table(study), certificate_table(study), _state_table(study)]
    return [made for made in tables if made.row_count]


def library_tables(study: GapStudy) -> list[Table]:
    """The means over the proved states and over the open ones. A row a state would be too many."""
    proved = [state for state in study.states if state.status == "optimal"]
    still_open = [state for state in study.states if state.status != "optimal"]
    tables = [_method_table(study.replace(states=part)) for part in (proved, still_open) if part]
    tables += [component_table(study), certificate_table(study)]
    return [made for made in tables if made.row_count]


def gap_csv(study: GapStudy) -> str:
    rows = study.rows()
    headers = list(dict.fromkeys(header for row in rows for header in row))
    return csv_text(headers, ([row.get(header) for header in headers] for row in rows))


def percent(share: float | None) -> str:
    return figure(None if share is None else round(100 * share, 1) or 100 * share)


def _state_table(study: GapStudy) -> Table:
    rows: list[dict[str, object]] = []
    for state in study.states:
        proof = {"optimal": "optimum", "infeasible": ""}.get(state.status)
        rows.append(
            {
                "State": state.state,
                "Orders": state.orders,
                "Method": study.exact,
                "Cost": figure(state.best) if state.best is not None else state.status,
                "Gap": f"bound {figure(state.bound)}" if proof is None else proof,
                "Seconds": figure(state.seconds),
            }
        )
        rows += map(_gap_row, state.gaps)
    headers = ("State", "Orders", "Method", "Cost", "Gap", "% of cost", _TO_BEST, "Seconds")
    return _gap_table(study, "Gaps", headers, rows, left=3)


def _gap_row(gap: Gap) -> dict[str, object]:
    if gap.cost is None:
        return {"Method": gap.method, "Cost": "no plan", "Seconds": figure(gap.seconds)}
    return {
        "Method": gap.method,
        "Cost": figure(gap.cost),
        "Gap": at_most(gap.upper_limit) + figure(gap.absolute),
        "% of cost": at_most(gap.upper_limit) + percent(gap.relative),
        _TO_BEST: percent(gap.relative_to_best if gap.upper_limit else gap.relative),
        "Seconds": figure(gap.seconds),
    }


def _method_table(study: GapStudy) -> Table:
    rows = [_method_row(study.summarise(method)) for method in study.methods]
    title = f"Means over {counted(len(study.states), 'state')}"
    if unproved := sum(state.status == "feasible" for state in study.states):
        title += f", {unproved} of them against a bound"
    headers = ("Method", "Plans", "Optimal", "Gap", "% of cost", _TO_BEST, "Worst %", "Seconds")
    return _gap_table(study, title, headers, rows, left=1)


def _method_row(own: MethodSummary) -> dict[str, object]:
    limit = at_most(own.upper_limits)
    return {
        "Method": own.method,
        "Plans": f"{own.plans} of {own.states}",
        "Optimal": f">= {own.optimal}" if own.upper_limits else own.optimal,
        "Gap": limit + figure(own.absolute),
        "% of cost": limit + percent(own.relative),
        _TO_BEST: percent(own.relative_to_best),
        "Worst %": limit + percent(own.worst_relative),
        "Seconds": figure(own.seconds),
    }


def _gap_table(
    study: GapStudy, title: str, headers: Sequence[str], rows: list[dict[str, object]], left: int
) -> Table:
    """Where every optimum is proved, the gap to the best known plan would only repeat the gap."""
    has_limits = any(gap.upper_limit for state in study.states for gap in state.gaps)
    caption = _UPPER_LIMITS if has_limits else ""
    shown = [header for header in headers if has_limits or header != _TO_BEST]
    cells = ([row.get(header, "") for header in shown] for row in rows)
    made = table(title, shown, cells, left=left, caption=caption)
    made.collapse_padding = has_limits  # so that the further column fits a terminal of 80
    return made


def component_table(study: GapStudy) -> Table:
    """Each method's mean gap, split into its components."""
    rows = []
    for method in study.methods:
        if means := mean_components(study, method):
            splits = [gap.components for gap in study.gaps(method) if gap.components]
            proved = f"{sum(split.proved for split in splits)} of {len(splits)}"
            # Only the last component reaches down to the bound.
            limit = at_most(study.summarise(method).upper_limits)
            parts = [*map(figure, means[:-1]), limit + figure(means[-1])]
            rows.append([method, limit + figure(sum(means)), *parts, proved])
    headers = ("Method", "Gap", "Timing (DP)", "Tasks (SPS)", "Vehicles (TAS)", "Trips (LNS)")
    return table("Mean gap by component", (*headers, "Proved"), rows)


def certificate_table(study: GapStudy) -> Table:
    """How often SPS wrongly refuses departures, and TAS fails to match the best plan."""
    certified = [(state, state.certificate) for state in study.states if state.certificate]
    rows: list[list[object]] = []
    if certified:
        for label, counts in (
            ("SPS", [own.sps for _, own in certified]),
            ("SPS, no look-ahead", [own.sps_without_look_ahead for _, own in certified]),
            ("SPS by OR-Tools", [found for _, own in certified if (found := own.sps_by_or_tools)]),
        ):
            if not counts:
                continue
            probes, refused, wrong, undecided = (
                sum(getattr(count, field) for count in counts)
                for field in ("probes", "refused", "wrong", "undecided")
            )
            share = wrong / (refused - undecided) if wrong else 0
            rows.append([label, probes, refused - undecided, wrong, percent(share)])
        # The best plan shows that its trips have a timing at its cost, so each miss is wrong.
        missed = sum(
            own.tas_cost is None or own.tas_cost > (state.best or 0) * (1 + 1e-12)
            for state, own in certified
        )
        share = missed / len(certified)
        rows.append(["TAS, on the best trips", len(certified), "", missed, percent(share)])
    headers = ("Part", "Cases", "Refused", "Wrong", "% wrong")
    return table("Parts against their exact counterparts", headers, rows)
