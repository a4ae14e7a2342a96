"""Holds a travel matrix against the straight lines between the coordinates of its places.

No road is shorter than that line, and none is many times as long. So a matrix that is read in the
wrong unit, or whose rows are matched with the wrong places, shows here whatever its layout.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from dofp_opt.io.sheets.places.earth import Numbers, great_circles
from dofp_opt.io.sheets.places.geography import (
    ON_EARTH,
    Geography,
    Point,
    axes_in,
    coordinate,
    kilometres_of_axes,
)
from dofp_opt.io.sheets.places.matrices import NamedMatrix
from dofp_opt.io.sheets.spelling.bare_times import HOUR
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model.clock import SECONDS
from dofp_opt.model.errors import InputError
from dofp_opt.model.speed import distances

_PLACES_COMPARED = 500
_OFF_THE_ROAD_KM = 0.3  # a routing service moves both ends of a leg to the nearest road
# A river may turn a short line into a long way round.
_WAY_ROUND_KM = 10
_WAY_ROUND_HOURS = 0.5
_MOST_DETOUR = 10
_SLOWEST_KM_AN_HOUR = 1.5  # along the line; half of a walker's speed
_FASTEST_KM_AN_HOUR = 150


def odd_legs(sheet: Sheet, geography: Geography) -> Iterator[str]:
    """A warning for each matrix with legs far shorter or longer than their straight lines."""
    if not geography.travel_matrix or not (in_sheet := axes_in(sheet)):
        return
    axes = geography.axes or in_sheet[0]
    if len(points := _points(sheet, geography, axes)) < 2:
        return
    array = np.array(list(points.values()))
    if axes == ON_EARTH:
        lines = great_circles(array, array)
    else:
        array *= kilometres_of_axes(sheet)
        lines = distances(array[:, None], array, "straight")
    for matrix in geography.matrices.values():
        if matrix.measure != "emissions":
            yield from _compared(matrix, list(points), lines, geography, axes == ON_EARTH)


def _points(sheet: Sheet, geography: Geography, axes: tuple[str, ...]) -> dict[str, Point]:
    """By name. Beside a matrix, the facility and some orders may have no coordinates."""
    points = dict(geography.places[:1]) if geography.axes else {}
    rows = dict(zip(geography.numbers, sheet.rows, strict=True))
    for number, row in islice(rows.items(), _PLACES_COMPARED):
        with suppress(InputError):
            point = tuple(coordinate(sheet, row, axis) for axis in axes)
            points.setdefault(geography.places[number][0], point)
    return points


def _compared(
    matrix: NamedMatrix, names: list[str], lines: Numbers, geography: Geography, on_earth: bool
) -> Iterator[str]:
    legs = matrix.between(names)
    if matrix.measure == "distance":
        unit = "km"
        units = '"km", "metres" or "miles"'
        least = lines - _OFF_THE_ROAD_KM
        most = lines * _MOST_DETOUR + _WAY_ROUND_KM
    else:
        unit = geography.step
        units = '"seconds", "minutes" or "hours"'
        steps_an_hour = HOUR / SECONDS[geography.step]
        # A time may have been rounded down by a step.
        least = (lines - _OFF_THE_ROAD_KM) / _FASTEST_KM_AN_HOUR * steps_an_hour - 1
        least = np.where(legs % 1 == 0, least, least + 1)
        most = (lines / _SLOWEST_KM_AN_HOUR + _WAY_ROUND_HOURS) * steps_an_hour
    count = np.count_nonzero(~np.isnan(legs)) - len(names)
    for word, excess in (("shorter", least - legs), ("longer", legs - most)):
        if odd := np.count_nonzero(excess > 0):
            start, end = np.unravel_index(np.nanargmax(excess), excess.shape)
            where = "the coordinates" if on_earth else "the unit of x and y, as in a header x (m)"
            yield (
                f"{matrix.source}: {odd:,} of {count:,} legs are far {word} than the straight line "
                f"suggests: {names[start]!r} to {names[end]!r} is {legs[start, end]:,.4g} {unit}, "
                f"for places {lines[start, end]:,.1f} km apart; set unit = {units} under [travel], "
                f"or check {where}, and which row of the matrix is which place"
            )
