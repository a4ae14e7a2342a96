"""Builds the HTML page of the paper's study, for `report.writing`."""

from collections import Counter
from functools import partial

from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.reductions import REDUCTIONS_SIZE, plot_reductions
from dofp_opt.report.tables.reproduction import claim_table, experiment_tables
from dofp_opt.report.text import counted
from dofp_opt.validation.reproduction import Reproduction

_REDUCTIONS = (
    "The share of each benchmark's cost that ddf-vfa saves. The paper's days are not ours: its "
    "picking runs on Meituan's data, and ours on its synthetic days."
)
_CLAIMS = "A claim holds if the whole 95% interval of the saving, over the same days, lies above 0."


def reproduction_page(study: Reproduction, title: str) -> Page:
    trained = f"{counted(study.training_days, 'day')} of training"
    lead = (
        f"The study of Neria, Tzur and Ulmer, run again on {counted(study.days, 'day')}, with "
        f"{trained if study.training_days else 'the shipped value functions'}."
    )
    if study.as_published:
        lead += " Its methods ran as published, without our additions."
    verdicts = Counter(claim.verdict for claim in study.claims)
    tiles = [
        Tile(verdict.capitalize(), str(count), f"of {len(study.claims)} tests")
        for verdict, count in verdicts.most_common()
    ]
    chart = inline_svg(partial(plot_reductions, study), REDUCTIONS_SIZE, "Cost reductions")
    sections = [
        Section("Cost reductions", _REDUCTIONS, [chart]),
        Section("Claims", _CLAIMS, tables=[claim_table(study)]),
        Section("Experiments", "Times are in minutes.", tables=experiment_tables(study)),
    ]
    return Page(title, lead, tiles, sections, made_by=study.made_by)
