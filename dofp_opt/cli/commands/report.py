"""`dofp report`: reads a saved plan or study, and has `report` write its page and sheets."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common, options
from dofp_opt.io.sheets import doubts
from dofp_opt.model import InputError


def report(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="STATE-or-STUDY",
            help="A state in any format that solve reads, or a saved study.",
        ),
    ],
    plan_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="PLAN", help="For a state: what solve or simulate saved, or a .sol file."
        ),
    ] = None,
    output: Annotated[Path, options.output("The page.")] = Path("report.html"),
    sheets: Annotated[
        Path | None,
        typer.Option(help="Also write a pick list and a driver sheet, as CSV, to this folder."),
    ] = None,
    handouts: Annotated[
        Path | None,
        typer.Option(
            help="Also write a page for each driver and resource, and GeoJSON, to this folder."
        ),
    ] = None,
    title: Annotated[
        str | None, typer.Option(help="The page's heading, which the handouts have too.")
    ] = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
    penalty: options.Penalty = None,
) -> None:
    """Write one HTML page, which works offline, of a plan, a day or a study."""
    from dofp_opt.report.handouts import write_handouts
    from dofp_opt.report.reading import read_study
    from dofp_opt.report.sheets import SHEET_NAMES, write_sheets
    from dofp_opt.report.writing import write_report

    written = [output]
    if plan_file is None:
        with common.sparing_inputs(output, source):
            study = read_study(source)
        if sheets or handouts or facility or day or rounding or penalty is not None:
            raise InputError(f"{source}: is a study, so it takes only --output and --title")
        write_report(study, output, title=title)
    else:
        with common.sparing_inputs(output, source) as inputs, _collected_warnings() as warnings:
            state, plan = common.load_planned(plan_file, source, facility, day, rounding, penalty)
        if sheets:
            common.spare_inputs_in(sheets, SHEET_NAMES, inputs)
        if handouts:
            common.spare_inputs_in(handouts, (), inputs)
        title = title or f"Plan for {day or plan.day or source.name}"
        write_report(state, output, plan=plan, title=title, warnings=warnings)
        written += write_sheets(state, plan, sheets) if sheets else []
        written += write_handouts(state, plan, handouts, title) if handouts else []
    for path in written:
        common.say(f"Wrote {path}")


@contextmanager
def _collected_warnings() -> Iterator[list[str]]:
    """What the reader of sheets finds implausible. Whoever sees only the page must know it too."""
    warnings: list[str] = []

    def collect(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log = logging.getLogger(doubts.__name__)
    log.addFilter(collect)
    try:
        yield warnings
    finally:
        log.removeFilter(collect)
