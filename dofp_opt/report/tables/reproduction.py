"""Our figures beside the paper's, as tables of text."""

from math import inf

from rich.table import Table

from dofp_opt.report.tables import table
from dofp_opt.report.text import figure, interval
from dofp_opt.simulation.comparison import MOST_SAVED, cut_to
from dofp_opt.validation.paper_figures import DERIVED
from dofp_opt.validation.reproduction import Reproduction


def reproduction_tables(study: Reproduction) -> list[Table]:
    return [*experiment_tables(study), claim_table(study)]


def experiment_tables(study: Reproduction) -> list[Table]:
    return [_experiment_table(study, name) for name in study.comparisons]


def claim_table(study: Reproduction) -> Table:
    claims = []
    for claim in study.claims:
        saved = claim.saved and cut_to(claim.saved, -inf, MOST_SAVED)  # An older file's is not cut.
        claims.append((claim.text, claim.experiment, claim.verdict, interval(saved)))
    headers = ["Claim", "Experiment", "Verdict", "Saved, % (95% interval)"]
    title = f"The paper's claims, on {study.days} days"
    if study.as_published:
        title += ", with its methods as published"
    return table(title, headers, claims, left=3)


def _experiment_table(study: Reproduction, name: str) -> Table:
    comparison = study.comparisons[name]
    published = study.published.get(name, {})

    def cell(policy: str, kpi: str) -> str:
        mark = "*" * ((name, kpi, policy) in DERIVED)
        theirs = figure(published[kpi].get(policy))
        return f"{figure(comparison.mean(policy, kpi).mean)} ({theirs}{mark})"

    rows = ([policy, *(cell(policy, kpi) for kpi in published)] for policy in comparison.policies)
    headers = ["Policy", *(kpi.replace("_", " ").capitalize() for kpi in published)]
    made = table(f"{name}: ours (the paper's, from other days)", headers, rows)
    notes = [f"* derived: {how}" for (experiment, *_), how in DERIVED.items() if experiment == name]
    made.caption = "; ".join(notes) or None
    return made
