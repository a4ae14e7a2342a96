"""dofp init"""

from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common
from dofp_opt.io.atomic import write_text
from dofp_opt.io.sheets.history import USUAL_FACILITY
from dofp_opt.io.sheets.starter import sample_orders, starter
from dofp_opt.model import InputError


def init(
    sheet: Annotated[
        Path | None,
        typer.Argument(help="Your orders, as CSV or xlsx. Default: orders.csv, or else a sample."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Default: facility.toml, beside the sheet."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the facility file.")] = False,
) -> None:
    """Write a commented facility file to start from."""
    output = output or (sheet.parent if sheet else Path()) / USUAL_FACILITY
    if output.exists() and not force:
        raise InputError(f"{output}: exists already; --force replaces it")
    if sheet is None:
        sheet = output.with_name("orders.csv")
        if not sheet.exists():
            write_text(sheet, sample_orders())
            common.say(f"Wrote {sheet}, a sample")
    common.spare_inputs(output, sheet)
    text, unused = starter(sheet, output.parent)
    write_text(output, text)
    common.say(f"Wrote {output}")
    if unused:
        common.say(f"To plan with any of these, name it under [columns]: {', '.join(unused)}")
    common.say(f"Put in your facility, fleet and costs, and then: dofp solve {output}")
