"""The answer of OSRM's table service, in JSON, as a matrix between a sheet's places.

The table has seconds or metres but no names, so its rows have to be matched with the places.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dofp_opt.io.documents import load_json
from dofp_opt.io.sheets.doubts import Remarks, listed
from dofp_opt.io.sheets.facility import Travel
from dofp_opt.io.sheets.places.earth import Numbers, great_circles
from dofp_opt.io.sheets.places.matrices import Measure, NamedMatrix, both_ways
from dofp_opt.io.sheets.spelling.cells import evenly_spaced
from dofp_opt.model.errors import InputError
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS

_FARTHEST_FROM_A_ROAD_KM = 2


def read_osrm(
    path: Path,
    travel: Travel,
    places: Sequence[Sequence[str]],
    points: Mapping[str, tuple[float, ...]],
    remarks: Remarks,
) -> NamedMatrix:
    """Times are in seconds here, not yet in steps. Raises InputError.

    `places` has the sequences in which the rows may have been asked for, the facility first.
    `points` has each place's longitude and latitude, if the sheet tells them.
    """
    data = load_json(path)
    kinds = [name for name in ("durations", "distances") if isinstance(data, dict) and name in data]
    if not kinds:
        raise InputError(
            f'{path}: has no "durations" or "distances"; a matrix must be CSV, xlsx, or the JSON '
            "of OSRM's table service"
        )
    if (kind := travel.column or kinds[0]) not in kinds:
        raise InputError(f"{path}: has no {kind!r}, which [travel] names, but {listed(kinds)}")
    array = _square(data[kind], f"{path}: {kind}")
    waypoints = _waypoints(data, len(array), path)
    if travel.places is not None:
        indices = _by_position(
            [list(map(evenly_spaced, travel.places))], len(array), f"{path}: travel.places names"
        )
    elif points and waypoints is not None:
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
    elif set(places[0]) <= set(map(str, range(len(array)))) and "0" in places[0]:
        indices = {name: int(name) for name in places[0]}
    else:
        indices = _by_position(places, len(array), f"{path}: the facility and the sheet have")
        remarks.notes.append(
            f"{path}: names no places, so its rows are taken as {listed(list(indices))}; "
            "places = [...] under [travel] states another order"
        )
    measure: Measure = "time" if kind == "durations" else "distance"
    if measure == "distance":
        array /= 1000  # from metres
    array = both_ways(array, "travel", travel, str(path), remarks)
    return NamedMatrix(str(path), measure, indices, array)


def _square(rows: Any, place: str) -> Numbers:
    is_square = isinstance(rows, list) and 0 < len(rows) <= MAX_LOCATIONS
    if not is_square or any(not isinstance(row, list) or len(row) != len(rows) for row in rows):
        raise InputError(
            f"{place}: must be square, with at most {MAX_LOCATIONS:,} rows; "
            "ask for the table from all places to all"
        )
    for number, row in enumerate(rows):
        for cell in row:
            if cell is not None and (type(cell) not in (int, float) or not 0 <= cell <= MAX_AMOUNT):
                cause = f"must hold numbers from 0 to {MAX_AMOUNT:,}, not {cell!r:.40}"
                raise InputError(f"{place}[{number}]: {cause}")
    return np.array(rows, dtype=float)


def _waypoints(data: dict[str, Any], size: int, path: Path) -> Numbers | None:
    """Each row's longitude and latitude, if the table has them."""
    try:
        sides = [
            np.array([point["location"] for point in data[side]], dtype=float).reshape(size, 2)
            for side in ("sources", "destinations")
            if data.get(side)
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: sources and destinations need one location a row") from None
    if len(sides) == 2 and not np.array_equal(sides[0], sides[1]):
        raise InputError(f"{path}: its sources and destinations differ; ask from all places to all")
    return sides[0] if sides else None


def _by_position(sequences: Sequence[Sequence[str]], size: int, place: str) -> dict[str, int]:
    for names in sequences:
        if len(names) == size == len(set(names)):
            return {str(name): index for index, name in enumerate(names)}
    raise InputError(
        f"{place} {len(set(sequences[0])):,} places, but the table has {size:,}; "
        'name its rows in order under [travel], as in places = ["depot", "a", "b"]'
    )


def _by_nearest_waypoint(
    points: Mapping[str, tuple[float, ...]], waypoints: Numbers, path: Path
) -> dict[str, int]:
    """OSRM moves each place to the nearest road, so no other waypoint is nearer to it."""
    distances = great_circles(np.array(list(points.values())), waypoints)
    for name, nearest in zip(points, distances.min(axis=1), strict=True):
        if nearest > _FARTHEST_FROM_A_ROAD_KM:
            raise InputError(
                f"{path}: has no row for {name!r}: its nearest place is {nearest:,.1f} km away; "
                "if it is there, name the rows in order with places = [...] under [travel]"
            )
    return dict(zip(points, map(int, distances.argmin(axis=1)), strict=True))
