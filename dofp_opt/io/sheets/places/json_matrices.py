"""A routing service's answer as matrices between a sheet's places.

`services` finds the tables in the file. They have no names of places, so their rows have to be
matched with those.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, listed
from dofp_opt.io.sheets.facility import Facility, Travel
from dofp_opt.io.sheets.places.earth import Numbers, great_circles
from dofp_opt.io.sheets.places.matrices import Measure, NamedMatrix, both_ways
from dofp_opt.io.sheets.places.services import DISTANCE_TABLE, TIME_TABLES, Answer, read_answer
from dofp_opt.io.sheets.spelling.cells import evenly_spaced
from dofp_opt.io.sheets.spelling.units import LENGTHS, TIMES
from dofp_opt.model.clock import SECONDS
from dofp_opt.model.errors import InputError

Points = Mapping[str, tuple[float, ...]]

_FARTHEST_FROM_A_ROAD_KM = 2
_SIZES = {"time": TIMES, "distance": LENGTHS}
# In seconds and in kilometres. A unit that makes most legs longer is not that of the file.
_LONGEST_USUAL_LEG = {"time": 2 * 3600, "distance": 300}


def read_json_matrices(
    path: Path,
    facility: Facility,
    places: Sequence[Sequence[str]],
    points: Points,
    remarks: Remarks,
) -> list[NamedMatrix]:
    """The matrix for travel, and one of distances if those are needed. Raises InputError.

    `places` has the sequences in which the rows may have been asked for, the facility first.
    `points` has each place's longitude and latitude, if the sheet tells them.
    """
    answer = read_answer(path)
    travel = facility.travel
    name, measure = _table_for_travel(answer, travel, remarks)
    tables: dict[Measure, str] = {measure: name}
    if facility.needs_distances and DISTANCE_TABLE in answer.tables:
        tables.setdefault("distance", DISTANCE_TABLE)
    if travel.unit and _measure_of(travel.unit) not in tables:
        remarks.warnings.append(
            f"{path}: travel.unit has no effect, as {name!r} cannot be in {travel.unit}"
        )
    squares = {measure: answer.square(name) for measure, name in tables.items()}
    if len(sizes := {len(square) for square in squares.values()}) > 1:
        raise InputError(f"{path}: {listed(list(tables.values()))} differ in size")
    indices = _rows_of_places(answer, sizes.pop(), travel, places, points, remarks)
    matrices = []
    for measure, square in squares.items():
        size = _SIZES[measure][_unit(answer, square, measure, travel, remarks)]
        if measure == "time":
            size /= SECONDS[facility.times.step or facility.times.unit]
        array = square * size.numerator / size.denominator
        array = both_ways(array, "travel", travel, str(path), remarks)
        matrices.append(NamedMatrix(str(path), measure, indices, array))
    return matrices


def _measure_of(unit: str) -> Measure:
    """No service counts minutes, so `m` is metres."""
    return "distance" if unit in LENGTHS else "time"


def _table_for_travel(answer: Answer, travel: Travel, remarks: Remarks) -> tuple[str, Measure]:
    """The one that `column` names; or else the times, or else the distances."""
    path = answer.source
    names = list(answer.tables)
    known = [name for name in (*TIME_TABLES, DISTANCE_TABLE) if name in names]
    name = travel.column or (known or names)[0]
    if name not in names:
        raise InputError(f"{path}: has no {name!r}, which [travel] names, but {listed(names)}")
    if name in TIME_TABLES:
        return name, "time"
    if name == DISTANCE_TABLE:
        size = len(answer.tables[name])
        others = [other for other in names if other != name and len(answer.tables[other]) == size]
        if others and not travel.column:
            remarks.warnings.append(
                f"{path}: {others[0]!r} is not read; under [travel], set column = "
                f'"{others[0]}" and its unit to travel by it, or column = "{name}" not to'
            )
        return name, "distance"
    if travel.unit is None:
        cause = f'{name!r} is in no known unit; set unit = "seconds" or so under [travel]'
        raise DoubtError(f"{path}: {cause}", "travel.unit", "seconds")
    return name, _measure_of(travel.unit)


def _unit(
    answer: Answer, square: Numbers, measure: Measure, travel: Travel, remarks: Remarks
) -> str:
    """That under [travel]; or else the one that the file names; or else the services' usual."""
    sizes = _SIZES[measure]
    stated = answer.length_unit if measure == "distance" else None
    own = stated or ("metres" if measure == "distance" else "seconds")
    if not travel.unit or _measure_of(travel.unit) != measure or sizes[travel.unit] == sizes[own]:
        return own
    legs = square[square > 0]
    usual_leg = np.median(legs) * float(sizes[travel.unit]) if legs.size else 0
    if answer.is_from_a_service and usual_leg > _LONGEST_USUAL_LEG[measure]:
        remarks.warnings.append(
            f"{answer.source}: travel.unit has no effect, as this answer of a routing service "
            f"is in {own}, and its legs would be far too long in {travel.unit}"
        )
        return own
    if stated:
        remarks.warnings.append(
            f"{answer.source}: says {stated}, but is read as {travel.unit}, by [travel]"
        )
    return travel.unit


def _rows_of_places(
    answer: Answer,
    size: int,
    travel: Travel,
    places: Sequence[Sequence[str]],
    points: Points,
    remarks: Remarks,
) -> dict[str, int]:
    path = answer.source
    waypoints = answer.waypoints
    if travel.places is not None:
        names = list(map(evenly_spaced, travel.places))
        return _by_position([names], size, f"{path}: travel.places names")
    if points and waypoints is not None:
        indices = _by_nearest_waypoint(points, waypoints, path)
        if (facility := places[0][0]) not in indices:
            taken = waypoints[list(indices.values())].tolist()
            spare = [index for index, point in enumerate(waypoints.tolist()) if point not in taken]
            if len(spare) != 1 and spare[:1] != [0]:
                cause = "does not tell which row is the facility's"
                raise InputError(f"{path}: {cause}; set latitude and longitude under [facility]")
            indices[facility] = spare[0]
            remarks.notes.append(
                f"{path}: row {spare[0]}, counted from 0, is taken as the facility"
            )
        return indices
    if set(places[0]) <= set(map(str, range(size))) and "0" in places[0]:
        return {name: int(name) for name in places[0]}
    indices = _by_position(places, size, f"{path}: the facility and the sheet have")
    remarks.notes.append(
        f"{path}: names no places, so its rows are taken as {listed(list(indices))}; "
        "places = [...] under [travel] states another order"
    )
    return indices


def _by_position(sequences: Sequence[Sequence[str]], size: int, place: str) -> dict[str, int]:
    for names in sequences:
        if len(names) == size == len(set(names)):
            return {str(name): index for index, name in enumerate(names)}
    raise InputError(
        f"{place} {len(set(sequences[0])):,} places, but the table has {size:,}; "
        'name its rows in order under [travel], as in places = ["depot", "a", "b"]'
    )


def _by_nearest_waypoint(points: Points, waypoints: Numbers, path: Path) -> dict[str, int]:
    """A service moves each place to the nearest road, so no other waypoint is nearer to it."""
    distances = great_circles(np.array(list(points.values())), waypoints)
    for name, nearest in zip(points, distances.min(axis=1), strict=True):
        if nearest > _FARTHEST_FROM_A_ROAD_KM:
            raise InputError(
                f"{path}: has no row for {name!r}: its nearest place is {nearest:,.1f} km away; "
                "if it is there, name the rows in order with places = [...] under [travel]"
            )
    return dict(zip(points, map(int, distances.argmin(axis=1)), strict=True))
