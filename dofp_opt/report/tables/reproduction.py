"""Our figures beside the paper's, as tables of text."""

from rich.table import Table

from dofp_opt.report.tables import table
from dofp_opt.report.tables.comparison import interval
from dofp_opt.report.text import figure
from dofp_opt.validation.reproduction import Reproduction


def reproduction_tables(study: Reproduction) -> list[Table]:
    tables = []
    for name, comparison in study.comparisons.items():
        published = study.published[name]
        rows = (
            [
                policy,
                *(
                    f"{figure(comparison.mean(policy, kpi).mean)} ({figure(figures[policy])})"
                    for kpi, figures in published.items()
                ),
            ]
            for policy in comparison.policies
        )
        headers = [kpi.replace("_", " ").capitalize() for kpi in published]
        tables.append(
            table(f"{name}: ours (the paper's, from other days)", ["Policy", *headers], rows)
        )
    claims = ((c.text, c.experiment, c.verdict, interval(c.saved)) for c in study.claims)
    headers = ["Claim", "Experiment", "Verdict", "Saved, % (95% interval)"]
    return [*tables, table(f"The paper's claims, on {study.days} days", headers, claims, left=3)]
