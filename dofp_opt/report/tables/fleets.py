"""A comparison of fleets as tables of text: one row for each fleet."""

from math import inf

from rich.table import Table

from dofp_opt.report.tables import table
from dofp_opt.report.text import borrowing_notes, counted, figure, rough
from dofp_opt.simulation.comparison import Comparison, Estimate, is_share, mean_within, totals

MARK = "*"


def fleet_tables(comparison: Comparison) -> list[Table]:
    """For each policy: its fleets' figures, and how they differ from one fleet's, day by day."""
    tables = []
    for policy in own_policies(comparison):
        labels = [
            name for name in comparison.policies if comparison.settings[name].policy == policy
        ]
        enough = comparison.smallest_fleet(policy)
        tables.append(_figures(comparison, policy, labels, enough))
        if len(labels) > 1:
            tables.append(_differences(comparison, labels, enough or labels[-1]))
    return tables


def own_policies(comparison: Comparison) -> list[str]:
    """The policies' own labels, without their fleets."""
    settings = comparison.settings
    return list(dict.fromkeys(settings[n].policy if settings else n for n in comparison.policies))


def verdict(comparison: Comparison, policy: str) -> str:
    """Which fleet is enough under this policy, and whether that is sure."""
    target = f"{figure(100 * (comparison.on_time or 0))}% of orders on time"
    if (label := comparison.smallest_fleet(policy)) is None:
        return f"Under {policy}, none of these fleets has {target}."
    low = comparison.mean(label, "on_time_share").low
    is_sure = low is not None and low >= (comparison.on_time or 0)
    doubt = "" if is_sure else " That may be chance: more days would tell."
    return f"Under {policy}, the smallest fleet with {target} is {sizes(comparison, label)}.{doubt}"


def sizes(comparison: Comparison, label: str) -> str:
    return ", ".join(f"{name}={size}" for name, size in comparison.settings[label].varied.items())


def _figures(comparison: Comparison, policy: str, labels: list[str], enough: str | None) -> Table:
    def row(label: str) -> list[object]:
        busy = (comparison.mean(label, f"{kind}_utilisation") for kind in ("vehicle", "resource"))
        return [
            *comparison.settings[label].varied.values(),
            MARK * (label == enough),
            _brief(comparison.mean(label)),
            _brief(comparison.mean(label, "on_time_share"), 100),
            figure(comparison.mean(label, "unserved").mean),
            *(f"{100 * share.mean:.0f}" for share in busy),
        ]

    groups = list(comparison.settings[labels[0]].varied)
    headers = [
        *groups,
        "",
        "Cost",
        "On time, %",
        "Unserved",
        "Vehicles away, %",
        "Resources busy, %",
    ]
    title = f"{comparison.source}, {policy}: {counted(len(comparison.days), 'day')}"
    title += ", with 95% intervals" if len(comparison.days) > 1 else ""
    found = f"{MARK} " * (enough is not None) + verdict(comparison, policy)
    broken = [
        f"Chance broke {counted(count, 'hard limit')} with {sizes(comparison, label)}."
        for label, count in totals(comparison, "broken_limits", labels).items()
        if count
    ]
    caption = " ".join([found, *broken, *borrowing_notes(totals(comparison, "borrowed", labels))])
    return table(title, headers, map(row, labels), left=len(groups) + 1, caption=caption)


def _differences(comparison: Comparison, labels: list[str], base: str) -> Table:
    def change(label: str, kpi: str) -> Estimate:
        pairs = zip(comparison.values(label, kpi), comparison.values(base, kpi), strict=True)
        most = 1 if is_share(kpi) else inf
        return mean_within([own - other for own, other in pairs], -most, most)

    rows = (
        [
            *comparison.settings[label].varied.values(),
            _brief(change(label, "cost"), sign="+"),
            _brief(change(label, "on_time_share"), 100, "+"),
            _brief(change(label, "unserved"), sign="+"),
        ]
        for label in labels
        if label != base
    )
    groups = list(comparison.settings[base].varied)
    title = f"Against {sizes(comparison, base)}, on the same days"
    return table(title, [*groups, "Cost", "On time, points", "Unserved"], rows, left=len(groups))


def _brief(estimate: Estimate, scale: float = 1, sign: str = "") -> str:
    """With few digits, since a row has several. `sign` goes before a mean above 0."""
    mean = sign * (estimate.mean > 0) + rough(round(scale * estimate.mean, 1))
    if estimate.low is None or estimate.high is None or estimate.low == estimate.high:
        return mean
    low, high = (rough(round(scale * end, 1)) for end in (estimate.low, estimate.high))
    return f"{mean} ({low} to {high})"
