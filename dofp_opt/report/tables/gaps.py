"""A gap study as tables of text, and as CSV."""

from collections.abc import Sequence

from rich.table import Table

from dofp_opt.report.sheets import csv_text
from dofp_opt.report.tables import table
from dofp_opt.report.text import counted, figure
from dofp_opt.validation.gap_study import Gap, GapStudy, StateGaps, mean_components


def gap_tables(study: GapStudy) -> list[Table]:
    """The means first; the components and certificates, if measured; and then each state."""
    tables = [_method_table(study)] if len(study.states) > 1 else []
    tables += [component_table(study), certificate_table(study), _state_table(study)]
    return [made for made in tables if made.row_count]


def gap_csv(study: GapStudy) -> str:
    rows = study.rows()
    headers = list(dict.fromkeys(header for row in rows for header in row))
    return csv_text(headers, ([row.get(header) for header in headers] for row in rows))


def _percent(share: float | None) -> str:
    return figure(None if share is None else round(100 * share, 1) or 100 * share)


def _state_table(study: GapStudy) -> Table:
    rows: list[Sequence[object]] = []
    for state in study.states:
        cost = figure(state.best) if state.best is not None else state.status
        proof = {"optimal": "optimum", "infeasible": ""}.get(state.status)
        proof = f"bound {figure(state.bound)}" if proof is None else proof
        rows.append(
            [state.state, state.orders, study.exact, cost, proof, "", figure(state.seconds)]
        )
        rows += [_gap_row(state, gap) for gap in state.gaps]
    return table(
        "Gaps", ("State", "Orders", "Method", "Cost", "Gap", "% of cost", "Seconds"), rows, left=3
    )


def _gap_row(state: StateGaps, gap: Gap) -> list[str]:
    if gap.cost is None:
        return ["", "", gap.method, "no plan", "", "", figure(gap.seconds)]
    at_most = "" if state.status == "optimal" else "<= "
    figures = [figure(gap.cost), at_most + figure(gap.absolute), at_most + _percent(gap.relative)]
    return ["", "", gap.method, *figures, figure(gap.seconds)]


def _method_table(study: GapStudy) -> Table:
    rows = [
        [
            own.method,
            f"{own.plans} of {own.states}",
            own.optimal,
            figure(own.absolute),
            _percent(own.relative),
            _percent(own.worst_relative),
            figure(own.seconds),
        ]
        for own in map(study.summarise, study.methods)
    ]
    title = f"Means over {counted(len(study.states), 'state')}"
    if unproved := sum(state.status == "feasible" for state in study.states):
        title += f", {unproved} of them against a bound"
    headers = ("Method", "Plans", "Optimal", "Gap", "% of cost", "Worst %", "Seconds")
    return table(title, headers, rows)


def component_table(study: GapStudy) -> Table:
    """Each method's mean gap, split into its components."""
    rows = []
    for method in study.methods:
        if means := mean_components(study, method):
            splits = [gap.components for gap in study.gaps(method) if gap.components]
            proved = f"{sum(split.proved for split in splits)} of {len(splits)}"
            rows.append([method, figure(sum(means)), *map(figure, means), proved])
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
            rows.append([label, probes, refused - undecided, wrong, _percent(share)])
        # The best plan shows that its trips have a timing at its cost, so each miss is wrong.
        missed = sum(
            own.tas_cost is None or own.tas_cost > (state.best or 0) * (1 + 1e-12)
            for state, own in certified
        )
        share = missed / len(certified)
        rows.append(["TAS, on the best trips", len(certified), "", missed, _percent(share)])
    headers = ("Part", "Cases", "Refused", "Wrong", "% wrong")
    return table("Parts against their exact counterparts", headers, rows)
