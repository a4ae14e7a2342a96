"""`dofp init`: writes a first facility file for a sheet, by way of `io.sheets.init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common, options
from dofp_opt.io.atomic import write_text
from dofp_opt.io.sheets.history import USUAL_FACILITY, span_of
from dofp_opt.io.sheets.init.starter import Starter, sample_orders, starter
from dofp_opt.model import InputError


def init(
    sheet: Annotated[
        Path | None,
        typer.Argument(help="Your orders, as CSV or xlsx. Default: orders.csv, or else a sample."),
    ] = None,
    output: Annotated[
        Path | None, options.output("Default: facility.toml, beside the sheet.")
    ] = None,
    matrix: Annotated[
        Path | None,
        typer.Option(help="Travel times or distances. Default: a fitting file beside the sheet."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the facility file.")] = False,
) -> None:
    """Write a commented facility file to start from, fitted to your sheet."""
    output = output or (sheet.parent if sheet else Path()) / USUAL_FACILITY
    if output.exists() and not force:
        raise InputError(f"{output}: exists already; --force replaces it")
    common.spare_inputs(output, sheet or output.with_name("orders.csv"), matrix)
    written = [f"Wrote {output}"]
    if sheet is None:
        sheet = output.with_name("orders.csv")
        if not sheet.exists():
            write_text(sheet, sample_orders())
            written.insert(0, f"Wrote {sheet}, a sample")
    fitted = starter(sheet, output, matrix)
    write_text(output, fitted.text)
    common.say("\n".join(written))
    _say_what_is_next(fitted, output)


def _say_what_is_next(fitted: Starter, output: Path) -> None:
    for title, lines in (
        ("From the sheet:", fitted.settled),
        ("For you to settle:", fitted.unsettled),
    ):
        if lines:
            common.say("\n  ".join([title, *"\n".join(lines).split("\n")]))
    if fitted.unused:
        common.say(
            f"To plan with any of these, name it under [columns]: {', '.join(fitted.unused)}"
        )
    command = ["dofp", "solve", output.as_posix(), "--time-limit", "60"]
    if len(fitted.days) > 1:
        common.say(f"The sheet holds {span_of(fitted.days)}.")
        command += ["--day", fitted.days[0]]
    common.say(f"Put in your facility, fleet and costs, and then: {shlex.join(command)}")
