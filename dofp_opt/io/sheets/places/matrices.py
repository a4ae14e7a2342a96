"""Reads the matrix file that a facility file names: times, distances or emissions between places.

It works out what the numbers measure and in which unit. `matrix_layouts` finds them in the file,
and `geography` looks up the legs that a state needs.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, located
from dofp_opt.io.sheets.facility import Facility, Legs, Travel
from dofp_opt.io.sheets.places.earth import Numbers
from dofp_opt.io.sheets.places.matrix_layouts import LegTable, leg_table
from dofp_opt.io.sheets.spelling.contents import content_of
from dofp_opt.io.sheets.spelling.moments import Spelling, form_in_header
from dofp_opt.io.sheets.spelling.numerals import Numerals, rounded
from dofp_opt.io.sheets.spelling.units import LENGTHS, TIMES, split_quantity, unit_in
from dofp_opt.io.sheets.table.columns import key, named_column
from dofp_opt.io.sheets.table.grid import GridReader
from dofp_opt.io.sheets.times.timing import in_steps
from dofp_opt.model.errors import InputError
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS

Measure = Literal["time", "distance", "emissions"]

NAME_A_ROUNDING = 'set rounding = "nearest", "up" or "down"'

_OF_TRAVEL = ("time", "distance")
_MEASURE_WORDS: dict[Measure, str] = {
    "emissions": r"emission|co2|co₂|carbon",
    "time": r"time|dur|dauer|zeit",
    "distance": r"dist|length|entfernung|strecke|afstand",
}


@dataclass(frozen=True)
class NamedMatrix:
    """Times are in whole steps, and distances in kilometres."""

    source: str
    measure: Measure
    indices: dict[str, int]  # each place's row and column
    array: Numbers  # (places, places); NaN where the file has no entry
    has_unit: bool = True  # whether anything stated its unit

    def between(self, names: Sequence[str]) -> Numbers:
        chosen = [self.indices[name] for name in names]
        return self.array[np.ix_(chosen, chosen)]

    def require_legs(self, names: Sequence[str]) -> None:
        """Raises InputError if the file lacks a leg between these places."""
        part = self.between(names)
        if (missing := np.argwhere(np.isnan(part))).size:
            start, end = (names[index] for index in missing[0])
            back = "; if each leg is as long as the way back, set symmetric = true beside matrix"
            hint = "" if np.isnan(np.fmin(part, part.T)).any() else back
            raise InputError(f"{self.source}: has no entry from {start!r} to {end!r}{hint}")


def read_matrices(
    path: Path, section: str, facility: Facility, read_grids: GridReader, remarks: Remarks
) -> list[NamedMatrix]:
    """The file that `section`, "travel" or "emissions", names. Raises InputError.

    A list of travel times gives a second matrix, if it also has distances and those are needed.
    """
    legs: Legs = getattr(facility, section)
    grid, *others = read_grids(path, legs.worksheet, facility.sheet.encoding, None)
    if others:
        message = f'{path}: has several worksheets; set worksheet = "{grid.worksheet}" or so'
        raise DoubtError(f"{message} under [{section}]", f"{section}.worksheet", grid.worksheet)
    table = leg_table(grid)
    if len(table.places) > MAX_LOCATIONS:
        raise InputError(
            f"{path}: has {len(table.places):,} places; the limit is {MAX_LOCATIONS:,}"
        )
    column = _choose_column(table, section, legs, grid.source)
    indices = {name: index for index, name in enumerate(table.places)}

    def numerals_of(column: int) -> Numerals:
        units = {**TIMES, **LENGTHS}
        cells = (split_quantity(entry[3], units)[0] for entry in table.entries(column))
        return Numerals(facility.sheet.decimal, cells, grid.delimiter)

    def array_of(column: int, convert: Callable[[str], float]) -> Numbers:
        array = _filled(table, column, convert, grid.source)
        return both_ways(array, section, legs, grid.source, remarks)

    numerals = numerals_of(column)
    measure: Measure
    if section == "emissions":
        measure = "emissions"
        unit = ""
        convert = partial(_emitted, numerals, legs)
    else:
        labels = [table.headers[column], *table.titles, grid.worksheet, _file_label(path)]
        measure, unit = _measure_and_unit(labels, facility.travel, grid.source, remarks)
        durations = form_in_header(labels[0]) or facility.sheet.durations
        spelling = Spelling(numerals, unit or facility.times.unit, durations=durations)
        if measure == "time":
            convert = partial(_travel_time, spelling, facility)
        else:
            convert = partial(_kilometres, numerals, unit)
    matrices = [NamedMatrix(grid.source, measure, indices, array_of(column, convert), bool(unit))]
    if measure == "time" and facility.needs_distances:
        for other, header in enumerate(table.headers):
            if _measure_in(header) == "distance" and (length := unit_in(header, LENGTHS)):
                array = array_of(other, partial(_kilometres, numerals_of(other), length))
                return [*matrices, NamedMatrix(grid.source, "distance", indices, array)]
    return matrices


def both_ways(array: Numbers, section: str, legs: Legs, source: str, remarks: Remarks) -> Numbers:
    """The matrix with each missing leg as its way back, if it is symmetric."""
    np.fill_diagonal(array, np.fmax(array.diagonal(), 0))
    apart = ~np.eye(len(array), dtype=bool)
    given = ~np.isnan(array) & apart
    moving = (array > 0) & apart
    is_triangle = given.any() and not (given & given.T).any()
    each_is_zero_one_way = (moving != moving.T)[apart].all()
    padded_with_zeros = len(array) > 2 and each_is_zero_one_way and not is_triangle
    if legs.symmetric is None and padded_with_zeros:
        raise DoubtError(
            f"{source}: every leg is 0 one way; set symmetric = true under [{section}] if the "
            "zeros only pad a triangle, and symmetric = false if not",
            f"{section}.symmetric",
            True,
            safe=True,
        )
    if legs.symmetric is None and is_triangle:
        remarks.notes.append(f"{source}: has each leg one way, and the way back is taken as equal")
    elif not legs.symmetric:
        return array
    return np.fmax(array, array.T) if padded_with_zeros else np.where(given, array, array.T)


def _choose_column(table: LegTable, section: str, legs: Legs, source: str) -> int:
    headers = table.headers
    if legs.column is not None:
        return named_column(legs.column, headers, source, f"[{section}]")
    if len(headers) == 1:
        return 0
    valued = [
        index
        for index in range(len(headers))
        if content_of(entry[3] for entry in table.entries(index)) not in ("text", "empty")
    ] or [0]
    wanted = ("emissions",) if section == "emissions" else _OF_TRAVEL
    fitting = ([at for at in valued if _measure_in(headers[at]) == measure] for measure in wanted)
    first, *others = next(filter(None, fitting), valued)
    if others:
        raise DoubtError(
            f"{source}: the columns {headers[first]!r} and {headers[others[0]]!r} could both be "
            f'the {section}; choose under [{section}], as in column = "{headers[first]}"',
            f"{section}.column",
            headers[first],
        )
    return first


def _measure_in(label: str) -> Measure | None:
    """What a header says that its numbers are. A bare `m` does not tell."""
    time = unit_in(label, TIMES)
    length = unit_in(label, LENGTHS)
    if bool(time) != bool(length):
        return "time" if time else "distance"
    named = (name for name, pattern in _MEASURE_WORDS.items() if re.search(pattern, key(label)))
    return next(named, None)


def _measure_and_unit(
    labels: Sequence[str], travel: Travel, source: str, remarks: Remarks
) -> tuple[Measure, str]:
    """By the facility file, or else by the first label that tells. The unit may be empty.

    `labels` are the column's header, the titles above it, and last the worksheet's and file's name.
    """
    units = ((label, unit_in(label, {**TIMES, **LENGTHS})) for label in labels)
    label, written = next(((label, unit) for label, unit in units if unit), ("", ""))
    unit = travel.unit or written
    # Any file or worksheet may be called a distance matrix, so their names count only with a unit.
    measures = map(_measure_in, [label, *labels[:-2]])
    named = next((measure for measure in measures if measure in _OF_TRAVEL), None)
    if unit == "m" and named is None:
        fix = 'set unit = "metres" or "minutes" under [travel]'
        raise DoubtError(f"{source}: m may be either; {fix}", "travel.unit", "minutes")
    measure = _measure_in(f"({unit})") or named or ("distance" if travel.speed else "time")
    if measure == "distance" and not unit:
        raise DoubtError(
            f'{source}: has distances in no stated unit; set unit = "km" or "metres" under '
            '[travel], or unit = "minutes" if they are times',
            "travel.unit",
            "km",
        )
    sizes = TIMES if measure == "time" else LENGTHS
    if written and sizes.get(written) != sizes[unit]:
        remarks.warnings.append(f"{source}: says {written}, but is read as {unit}, by [travel]")
    return measure, unit


def _file_label(path: Path) -> str:
    """A name such as travel_seconds.csv tells the unit, but the s of matrix_s.csv may be a size."""
    return re.sub(r"[\W_]+\w$", "", path.stem)


def _filled(table: LegTable, column: int, convert: Callable[[str], float], source: str) -> Numbers:
    indices = {name: index for index, name in enumerate(table.places)}
    array = np.full((len(indices), len(indices)), np.nan)
    known: dict[tuple[type, str], float] = {}
    for number, start, end, cell in table.entries(column):
        try:
            if (value := known.get((type(cell), cell))) is None:
                value = known[type(cell), cell] = convert(cell)
            if array[indices[start], indices[end]] >= 0:
                raise ValueError("duplicate entry")
        except ValueError as error:
            raise located(f"{source}: row {number}, from {start!r} to {end!r}:", error) from None
        array[indices[start], indices[end]] = value
    return array


def _travel_time(spelling: Spelling, facility: Facility, cell: str) -> float:
    seconds = spelling.duration(cell)
    _require_range(seconds / TIMES[spelling.unit], cell)
    step = facility.times.step or facility.times.unit
    return in_steps(seconds, step, facility.travel.rounding, "travel")


def _kilometres(numerals: Numerals, unit: str, cell: str) -> float:
    number, own_unit = split_quantity(cell, LENGTHS)
    return float(_require_range(numerals.read(number), cell) * LENGTHS[own_unit or unit])


def _emitted(numerals: Numerals, legs: Legs, cell: str) -> float:
    value = _require_range(numerals.read(cell), cell)
    if value.denominator != 1 and legs.rounding is None:
        cause = f"is not whole; {NAME_A_ROUNDING} under [emissions]"
        raise DoubtError(cause, "emissions.rounding", "nearest")
    return rounded(value, legs.rounding or "down")


def _require_range(value: Fraction, cell: str) -> Fraction:
    if not 0 <= value <= MAX_AMOUNT:
        raise ValueError(f"must be from 0 to {MAX_AMOUNT:,}, not {cell}")
    return value
