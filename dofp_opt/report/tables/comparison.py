"""Days and comparisons of policies as tables of text."""

from collections.abc import Mapping
from statistics import fmean

from rich.table import Table

from dofp_opt.report.tables import table
from dofp_opt.report.tables.fleets import fleet_tables
from dofp_opt.report.text import borrowing_notes, counted, figure, in_unit, interval, listed
from dofp_opt.simulation.comparison import Comparison, count_turned_down, total, totals

# The label and the scale of each KPI that is shown. "{}" stands for the unit of time.
_SHOWN = {
    "cost": ("Cost", 1),
    "orders": ("Orders", 1),
    "on_time_share": ("On time, %", 100),
    "unserved": ("Unserved", 1),
    "left_out": ("Of those, at a penalty", 1),
    "cancelled": ("Of those, cancelled", 1),
    "broken_limits": ("Hard limits broken", 1),
    "travel": ("Travel{}", 1),
    "emissions": ("Emissions", 1),
    "delay_per_order": ("Delay per order{}", 1),
    "earliness_per_order": ("Earliness per order{}", 1),
    "violation_rate": ("Outside window, %", 100),
    "setup_per_order": ("Setup per order{}", 1),
    "orders_per_trip": ("Orders per trip", 1),
    "vehicles_used": ("Vehicles used", 1),
    "resource_utilisation": ("Resources busy, %", 100),
    "vehicle_utilisation": ("Vehicles away, %", 100),
    "seconds_per_decision": ("ms per decision", 1000),
}


def kpi_table(
    kpis: Mapping[str, Mapping[str, float]], title: str = "The day", unit: str | None = None
) -> Table:
    """One column for each policy. Only a figure that was not recorded has no row."""
    rows = (
        (label.format(in_unit(unit)), *(figure(scale * own.get(kpi, 0)) for own in kpis.values()))
        for kpi, (label, scale) in _SHOWN.items()
        if any(kpi in own for own in kpis.values())
    )
    return table(title, ("", *kpis), rows)


def comparison_tables(comparison: Comparison) -> list[Table]:
    if comparison.on_time is not None:
        return fleet_tables(comparison)
    names = [kpi for kpi in _SHOWN if kpi in comparison.runs[0].kpis]
    means = {
        policy: {kpi: fmean(comparison.values(policy, kpi)) for kpi in names}
        for policy in comparison.policies
    }
    days = len(comparison.days)
    title = f"{comparison.source}: " + (f"means of {days} days" if days > 1 else comparison.days[0])
    return [kpi_table(means, title, comparison.unit), _cost_table(comparison)]


def _cost_table(comparison: Comparison) -> Table:
    best = comparison.best
    headers = ["Policy", "Cost"]
    rows = [[policy, interval(comparison.mean(policy))] for policy in comparison.policies]
    if len(rows) > 1:
        headers.append(f"Saved by {best}, %")
        for row, policy in zip(rows, comparison.policies, strict=True):
            row.append("" if policy == best else interval(comparison.reduction(best, policy)))
    notes = borrowing_notes(totals(comparison, "borrowed"))
    if comparison.bounds:
        notes += _bound_notes(comparison)
        headers += ["Hindsight bound", "Gap at most, %"]
        for row, policy in zip(rows, comparison.policies, strict=True):
            row += _bound_cells(comparison, policy)
    title = "Costs, with 95% intervals" if len(comparison.days) > 1 else "Costs"
    return table(title, headers, rows, caption=" ".join(notes))


def _bound_cells(comparison: Comparison, policy: str) -> list[str]:
    """The mean hindsight bound, and the percentage of the policy's cost that lies above it."""
    bounds = [bound for bound in (comparison.bounds or {}).values() if bound is not None]
    if _shortfall(comparison, policy) or len(bounds) < len(comparison.days):
        return ["-", "-"]
    cost = fmean(comparison.values(policy))
    bound = fmean(bounds)
    return [figure(bound), figure(100 * (cost - bound) / cost if cost else 0)]


def _bound_notes(comparison: Comparison) -> list[str]:
    """What the bound is for, and the reason for each dash."""
    if hopeless := list((comparison.bounds or {}).values()).count(None):
        return [f"There is no bound: on {counted(hopeless, 'day')}, no plan serves every order."]
    shortfalls = [
        f"{policy} {shortfall}"
        for policy in comparison.policies
        if (shortfall := _shortfall(comparison, policy))
    ]
    notes = []
    if shortfalls:
        notes.append(
            f"The bound is for serving every order within its limits, but {listed(shortfalls)}."
        )
    if any(run.kpis.get("cancelled") for run in comparison.runs):
        notes.append("The bound leaves out cancelled orders, at no cost.")
    return notes


def _shortfall(comparison: Comparison, policy: str) -> str | None:
    """What the policy did that no plan under the bound may do."""
    if refused := count_turned_down(comparison, policy):
        return f"turned down {counted(refused, 'order')}"
    if broken := total(comparison, policy, "broken_limits"):
        return f"broke {counted(broken, 'hard limit')}"
    return None
