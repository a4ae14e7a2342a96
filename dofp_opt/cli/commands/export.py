"""`dofp export`: builds a state's `Milp`, and writes it as a file for another solver."""

from pathlib import Path
from typing import Annotated

import typer

from dofp_opt.cli import common, options


def export(
    state_file: options.StateArgument,
    output: Annotated[Path, options.output("The file to write: NAME.lp or NAME.mps.")],
    method: Annotated[str, options.method("milp or paper-milp.")] = "milp",
    until: Annotated[
        int | None,
        typer.Option(help="The latest time to which constraints that you add may hold work back."),
    ] = None,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
) -> None:
    """Write a state's MILP as an LP or MPS file, for any solver."""
    from dofp_opt.solving.milp import Milp

    with common.sparing_inputs(output, state_file, facility):
        state = common.load_state(state_file, facility, day, rounding)
    milp = Milp(state, method, until=until)
    milp.write(output)
    common.say(f"Wrote {output}. Its time 0 is the state's {milp.origin}.", common.err)
