"""A commented facility file to start from, fitted to a sheet's header."""

import json
import os
from importlib.resources import files
from pathlib import Path
from string import Template

from dofp_opt.io.sheets.columns import SYNONYMS, Header
from dofp_opt.io.sheets.facility import Columns, Dialect
from dofp_opt.io.sheets.grid import read_grids

_BY_SPEED = """\
speed = 30                 # km an hour
detour = 1.3               # how much longer roads are than straight lines
# matrix = "travel.csv"    # or minutes between named places, in place of the speed"""
_BY_MATRIX = 'matrix = "travel.csv"      # minutes, with the places\' names along the top and side'
_AT_THE_ORIGIN = "x = 0                      # in km, as the orders' x and y\ny = 0"
_ON_EARTH = "# latitude = 52.52         # fill these two in\n# longitude = 13.40"
_IN_THE_MATRIX = 'location = "depot"         # its name in the matrix'
_OWN_COLUMN = '# column = "Pick minutes"  # its own times, in place of the column "processing"'
_FIXED_TIME = 'processing = 5             # minutes an order; or column = "Pick minutes"'


def sample_orders() -> str:
    return files(__package__).joinpath("starter.csv").read_text(encoding="utf-8")


def starter(sheet: Path, folder: Path) -> tuple[str, list[str]]:
    """The text of a facility file in `folder`, and the sheet's columns that it would not use."""
    header = Header(Columns(), (), "minutes")
    grid = max(read_grids(sheet, Dialect(), None), key=lambda grid: header.row_in(grid)[1])
    names = grid.rows[header.row_in(grid)[0]]
    fields = header.match(names, None)
    unused = [name for index, name in enumerate(names) if name and index not in fields.values()]
    if "x" in fields:
        site, travel = _AT_THE_ORIGIN, _BY_SPEED
    elif "location" in fields and "latitude" not in fields:
        site, travel = _IN_THE_MATRIX, _BY_MATRIX
    else:
        site, travel = _ON_EARTH, _BY_SPEED
    columns = [f"# Not used so far: {', '.join(map(_quoted, unused))}"] if unused else []
    columns += [
        f"# {field} = {_quoted(names[fields[field]] if field in fields else '...')}"
        for field in SYNONYMS
        if field in fields or unused
    ]
    template = Template(files(__package__).joinpath("starter.toml").read_text(encoding="utf-8"))
    text = template.substitute(
        orders=_quoted(Path(os.path.relpath(sheet, folder)).as_posix()),
        site=site,
        travel=travel,
        processing=_OWN_COLUMN if "processing" in fields else _FIXED_TIME,
        columns="\n".join(columns),
    )
    return text, unused


def _quoted(text: str) -> str:
    return json.dumps(str(text), ensure_ascii=False).replace("\x7f", "\\u007f")
