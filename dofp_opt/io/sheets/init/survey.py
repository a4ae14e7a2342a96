"""What `dofp init` can see in a sheet and in the files beside it, as settings to write down."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from statistics import median_low

from dofp_opt.io.sheets.doubts import DoubtError, Reading, Remarks, as_toml, read_past_doubts
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.history import History, history_of
from dofp_opt.io.sheets.loads import Loads, is_of_one_piece
from dofp_opt.io.sheets.places.matrix_layouts import leg_table
from dofp_opt.io.sheets.places.services import DISTANCE_TABLE, TIME_TABLES, read_answer
from dofp_opt.io.sheets.plausibility import holds_times, order_id_column
from dofp_opt.io.sheets.spelling.cells import evenly_spaced
from dofp_opt.io.sheets.spelling.numerals import is_number
from dofp_opt.io.sheets.spelling.units import MASSES, unit_in, words
from dofp_opt.io.sheets.table.grid import GridReader, read_grids
from dofp_opt.io.sheets.table.guesses import container_columns, possible_columns
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model.errors import InputError

_MATRIX_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json")
_FILES_TRIED = 20
_LARGEST_TRIED = 50 * 2**20
_FACILITY_NAME = re.compile(r"depot|warehouse|facility|store|shop|kitchen|plant|hub|base|^0$", re.I)
_BOOKKEEPING = {"paid", "updated", "modified", "fulfilled", "invoiced", "exported", "printed"}
_SURELY_A_PICKUP = {"empties", "collect", "backhaul", "leergut"}  # "Pickup" may be a yes or no
_ORDERS_A_TRIP = 3
# Stands in for the facility file while there is none.
_BLANK = Facility.model_validate({"travel": {"speed": 30}, "costs": {}, "vehicles": []})


@dataclass
class Survey:
    """`settings` are by table and key, as in "times.start"."""

    sheet: Sheet
    settings: dict[str, object] = field(default_factory=dict)
    doubts: list[DoubtError] = field(default_factory=list)  # those that only the user can resolve
    warnings: list[str] = field(default_factory=list)
    grids: GridReader = read_grids

    def settle(self, doubts: list[DoubtError]) -> None:
        for doubt in doubts:
            # The template already asks where the facility is.
            is_asked = doubt.setting.startswith("facility.") or str(doubt) in map(str, self.doubts)
            if doubt.safe:
                self.add(doubt.setting, doubt.value)
            elif not is_asked:
                self.doubts.append(doubt)

    def add(self, setting: str, value: object) -> None:
        known = self.settings.get(setting)
        if isinstance(known, tuple) and isinstance(value, tuple):
            value = tuple(dict.fromkeys((*known, *value)))
        self.settings[setting] = value

    def try_out(self, path: Path, source: Path, facility: Facility) -> Reading[History]:
        """Reads the sheet under a draft of the facility file, and settles what comes up."""
        reading = read_past_doubts(partial(history_of, path, source, self.grids), facility)
        self.settle(reading.doubts)
        if reading.result:
            self.settle(reading.result.remarks.doubts)
            self.warnings += dict.fromkeys(reading.result.remarks.warnings)
        return reading


def survey(path: Path, folder: Path, matrix: Path | None) -> Survey:
    """Paths in the settings count from `folder`. Raises InputError if there is no table to see."""
    grids = cache(read_grids)

    def sheet_under(facility: Facility) -> Sheet:
        dialect = facility.sheet
        cells = grids(path, dialect.worksheet, dialect.encoding, dialect.delimiter)
        return Sheet(cells, facility, Remarks())

    first = read_past_doubts(sheet_under, _BLANK)
    columns = _proposed_columns(first.result or first.certain())
    facility = _BLANK.replace(columns=columns)
    second = read_past_doubts(sheet_under, facility)
    found = Survey(second.result or second.certain(), grids=grids)
    for name, header in columns.items():
        found.add(f"columns.{name}", header)
    found.settle([*second.doubts, *_doubts_about_products(found.sheet)])
    for name in found.sheet.columns.guessed:
        found.add(f"columns.{name}", found.sheet.header_of(name))
    seen = [*_rows_and_times(found.sheet), *_matrix(found.sheet, path, folder, matrix)]
    for setting, value in seen:
        found.add(setting, value)
    priorities = (row.raw("priority") for row in found.sheet.rows)
    if in_words := {cell.casefold(): cell for cell in priorities if cell and not is_number(cell)}:
        found.settings |= {f"priorities.{word}": 1 for word in in_words.values()}
        found.warnings.append("every word under [priorities] weighs 1 so far; put in your weights")
    return found


def example_capacity(sheet: Sheet) -> tuple[int, str]:
    """A round load that takes the largest order, and a few usual ones; and its unit."""
    with suppress(InputError):
        loads = Loads(sheet, _BLANK, Path(), Remarks()).measures[0]
        demands = [loads.as_written(row) for row in sheet.rows] or [1]
        pickups = [loads.pickup(row) / loads.scale for row in sheet.rows]
        needed = max(*demands, *pickups, _ORDERS_A_TRIP * median_low(demands), 1)
        step = 10 ** math.floor(math.log10(needed))
        return math.ceil(needed / step) * step, loads.unit or ""
    return _ORDERS_A_TRIP, ""


def _proposed_columns(sheet: Sheet) -> dict[str, str]:
    possible = possible_columns(sheet.names, sheet.columns.free, sheet.fields)
    columns = {name: sheet.names[at[0]] for name, at in possible.items() if len(at) == 1}
    if "demand" in possible:
        # An export may have each item's weight and the order's. Prefer the one called "total".
        weights = [sheet.names[index] for index in possible["demand"]]
        columns["demand"] = max(weights, key=lambda name: "total" in words(name))
    if not _SURELY_A_PICKUP.intersection(words(columns.get("pickup", ""))):
        columns.pop("pickup", None)
    if "pickup" in columns and "demand" in columns and not _is_weighed(columns["pickup"]):
        # Both must be in one unit, and crates that come back are no kilograms.
        if counted := container_columns(sheet.names, sheet.columns.free):
            columns["demand"] = sheet.names[counted[0]]
        else:
            del columns["pickup"]
    columns.pop("class", None)  # It splits orders into items, which only the user can want.
    weight = columns.get("demand", sheet.header_of("demand"))
    if not (weight and is_of_one_piece(sheet, weight, columns.get("quantity"))):
        columns.pop("quantity", None)
    if name := order_id_column(sheet):
        columns["id"] = name
    return columns


def _is_weighed(header: str) -> bool:
    return "weight" in words(header) or unit_in(header, MASSES) is not None


def _doubts_about_products(sheet: Sheet) -> Iterator[DoubtError]:
    possible = possible_columns(sheet.names, sheet.columns.free, sheet.fields)
    for index in possible.get("class", [])[:1]:
        name = sheet.names[index]
        message = (
            f"{sheet.source}: column {name!r} is not used; under [columns], set class = "
            f"{as_toml(name)} if products are prepared apart, each with its own times or setups"
        )
        yield DoubtError(message, "columns.class", name)


def _rows_and_times(sheet: Sheet) -> Iterator[tuple[str, object]]:
    if any(len(row.items) > 1 for row in sheet.rows):
        yield "sheet.rows", "items"
    for index, content in sheet.columns.free.items():
        name = sheet.names[index]
        if holds_times(name, content) and _BOOKKEEPING.intersection(words(name)):
            yield "columns.keep", (name,)


def _matrix(
    sheet: Sheet, path: Path, folder: Path, chosen: Path | None
) -> Iterator[tuple[str, object]]:
    """The settings for the chosen matrix, or for the one file beside the sheet that fits it."""
    if chosen is not None:
        fitting = {chosen: _fit(sheet, chosen)}
    else:
        beside = (file for file in sorted(path.parent.iterdir()) if _may_be_a_matrix(file, path))
        fitting = {}
        for file in list(beside)[:_FILES_TRIED]:
            with suppress(InputError):
                fitting[file] = _fit(sheet, file)
    timed = [file for file in fitting if not re.search("dist|emis|co2|km", file.stem, re.I)]
    if len(files := timed or list(fitting)) == 1:
        yield "travel.matrix", Path(os.path.relpath(files[0], folder)).as_posix()
        yield from fitting[files[0]].items()


def _may_be_a_matrix(file: Path, sheet: Path) -> bool:
    is_table = file.suffix.lower() in _MATRIX_SUFFIXES and file.is_file()
    return is_table and not file.samefile(sheet) and file.stat().st_size <= _LARGEST_TRIED


def _fit(sheet: Sheet, file: Path) -> dict[str, object]:
    """The facility's name in a matrix, and the column with the orders'. Raises InputError."""
    if file.suffix.lower() == ".json":
        if not read_answer(file).tables.keys() & {*TIME_TABLES, DISTANCE_TABLE}:
            raise InputError(f"{file}: is no table from a routing service")
        return {}
    places = leg_table(read_grids(file, None, None, None)[0]).places
    usual = sheet.fields.get("location", sheet.fields["id"])
    for index in (usual, *sheet.columns.free):
        names = {evenly_spaced(row.cell(index)) for row in sheet.rows}
        if names <= set(places):
            used = {evenly_spaced(row.cell(index)) for row in sheet.all_rows}
            spare = [place for place in places if place not in used] or places
            home = next(filter(_FACILITY_NAME.search, spare), spare[0])
            column = {} if index == usual else {"columns.location": sheet.names[index]}
            return {**column, "facility.location": home}
    raise InputError(f"{file}: no column of {sheet.source} has only places that it names")
