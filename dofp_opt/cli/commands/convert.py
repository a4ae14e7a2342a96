"""`dofp convert`: reads any file that holds states, and writes them as JSON."""

import re
from pathlib import Path
from typing import Annotated

from dofp_opt.cli import common, options
from dofp_opt.io.atomic import require_writable
from dofp_opt.model import InputError


def convert(
    state_file: options.StateArgument,
    output: Annotated[
        Path | None, options.output("A file, or a folder for one file a day.")
    ] = None,
    as_json: options.Json = False,
    facility: options.FacilityPath = None,
    day: options.DayLabel = None,
    rounding: options.DistanceRounding = None,
) -> None:
    """Turn a sheet or an instance into a JSON state. Without --output, print it."""
    if output is None or as_json or output.suffix:
        with common.sparing_inputs(output, state_file, facility):
            state = common.load_state(state_file, facility, day, rounding)
        common.emit(state, as_json or output is None, output)
        return
    require_writable(output, folder=True)
    with common.sparing_inputs(None) as inputs:
        days = common.load_days(state_file, facility, day, rounding)
    names = {label: re.sub(r"[^\w-]+", "_", label) + ".json" for label in days}
    if len({name.casefold() for name in names.values()}) < len(days):
        raise InputError(f"{state_file}: two days would get the same file name; use --day")
    common.spare_inputs_in(output, names.values(), inputs)
    for label, state in days.items():
        common.emit(state, False, output / names[label])
