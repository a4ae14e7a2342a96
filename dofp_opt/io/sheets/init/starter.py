"""The text of a commented facility file, with all that a `survey` of the sheet has settled."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from string import Template

from dofp_opt.io.documents import parse
from dofp_opt.io.sheets.doubts import as_toml
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.init.survey import Survey, example_capacity, survey
from dofp_opt.io.sheets.table.columns import SYNONYMS

_BY_SPEED = """\
speed = 30                 # km an hour
detour = 1.3               # how much longer roads are than straight lines
# matrix = "travel.csv"    # or times between named places, in place of the speed"""
_BY_MATRIX = 'matrix = "travel.csv"      # times or distances between named places'
_AT_THE_ORIGIN = "x = 0                      # in the unit of the orders' x and y\ny = 0"
_ON_EARTH = "# latitude = 52.52         # fill these two in\n# longitude = 13.40"
_FOR_THE_MAP = "# latitude = 52.52         # fill these two in for a map\n# longitude = 13.40"
_IN_THE_MATRIX = 'location = "depot"         # its name in the matrix'
_OWN_COLUMN = '# column = "Pick minutes"  # its own times, in place of the column "processing"'
_FIXED_TIME = (
    'processing = 5             # minutes an order; or { Bread = 25 }, or column = "Pick minutes"'
)
_COMMENT_COLUMN = 26


@dataclass(frozen=True)
class Starter:
    """A facility file to start from, and what its user should hear."""

    text: str
    settled: list[str]  # the lines that were fitted to the sheet
    unused: list[str]  # columns that planning would not use
    unsettled: list[str]  # doubts, errors and warnings that remain
    days: list[str]


def sample_orders() -> str:
    return files(__package__).joinpath("starter.csv").read_text(encoding="utf-8")


def starter(sheet: Path, output: Path, matrix: Path | None = None) -> Starter:
    """For the file `output`. `matrix` is by default a fitting file beside the sheet, if any."""
    found = survey(sheet, output.parent, matrix)
    orders = Path(os.path.relpath(sheet, output.parent)).as_posix()
    draft = parse(Facility, tomllib.loads(_text(found, orders)), output)
    reading = found.try_out(sheet, output, draft)
    return Starter(
        _text(found, orders),
        [f"[{name.split('.')[0]}] {_line(name, value)}" for name, value in found.settings.items()],
        _unused(found),
        [str(fault) for fault in (*found.doubts, reading.error, *found.warnings) if fault],
        list(reading.result.orders) if reading.result else [],
    )


def _text(found: Survey, orders: str) -> str:
    sheet = found.sheet
    unused = _unused(found)
    has_points = "x" in sheet.fields or "latitude" in sheet.fields
    if "travel.matrix" in found.settings or ("location" in sheet.fields and not has_points):
        site = f"{_IN_THE_MATRIX}\n{_FOR_THE_MAP}" if "latitude" in sheet.fields else _IN_THE_MATRIX
        travel = _BY_MATRIX
    else:
        site = _AT_THE_ORIGIN if "x" in sheet.fields else _ON_EARTH
        travel = _BY_SPEED
    columns = [f"# Not used so far: {', '.join(map(as_toml, unused))}"] if unused else []
    columns += [
        f"# {field} = {as_toml(sheet.header_of(field) or '...')}"
        for field in SYNONYMS
        if field in sheet.fields or unused
    ]
    capacity, unit = example_capacity(sheet)
    without_unit = "as demands count" if "demand" in sheet.fields else "orders"
    counted = f"in {unit}" if unit else without_unit
    template = Template(files(__package__).joinpath("starter.toml").read_text(encoding="utf-8"))
    text = template.substitute(
        orders=as_toml(orders),
        site=site,
        travel=travel,
        processing=_OWN_COLUMN if "processing" in sheet.fields else _FIXED_TIME,
        capacity=f"{f'capacity = {capacity}':{_COMMENT_COLUMN}} # {counted}, on one trip",
        columns="\n".join(columns),
    )
    text = _with_lines(text, {doubt.setting: doubt.value for doubt in found.doubts}, in_doubt=True)
    return _with_lines(text, found.settings, in_doubt=False)


def _unused(found: Survey) -> list[str]:
    """A status that rows are skipped by, and a column under `keep`, are accounted for."""
    named = [value for name, value in found.settings.items() if name.startswith("columns.")]
    known = {name for value in named for name in (value if isinstance(value, tuple) else [value])}
    known |= {name.removeprefix("skip.") for name in found.settings if name.startswith("skip.")}
    names = (found.sheet.names[index] for index in found.sheet.columns.free)
    return [name for name in names if name not in known]


def _with_lines(text: str, settings: Mapping[str, object], *, in_doubt: bool) -> str:
    """Each setting takes the place of the template's example for it, or else heads its table."""
    for name, value in settings.items():
        table, key = name.split(".", 1)
        title = re.search(rf"(?m)^\[{table}\].*\n", text)
        assert title, f"the template has no [{table}]"
        head = text[: title.end()]
        body, blank_line, rest = text[title.end() :].partition("\n\n")
        # The key's line, commented out or not. Group 1 is the comment at its end.
        example = re.search(rf"(?m)^(?:# )?{re.escape(_key(key))} = .*?(?:  +(# .*))?$", body)
        line = _line(name, value)
        comment = (example and example[1]) or ""
        if in_doubt:
            line = f"# {line}"
            comment = "# IN DOUBT: correct this if need be, and remove its #"
        line = f"{line:{_COMMENT_COLUMN}} {comment}".rstrip()
        if example:
            body = body[: example.start()] + line + body[example.end() :]
        else:
            body = f"{line}\n{body}"
        text = head + body + blank_line + rest
    return text


def _line(setting: str, value: object) -> str:
    return f"{_key(setting.split('.', 1)[1])} = {as_toml(value)}"


def _key(name: str) -> str:
    return name if re.fullmatch("[A-Za-z_]+", name) else as_toml(name)
