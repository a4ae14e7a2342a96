"""The answers of routing services, in JSON, as plain squares of numbers.

| Service | Times, in seconds | Distances |
|---|---|---|
| OSRM | `durations` | `distances`, in metres |
| openrouteservice | `durations` | `distances`, in `metadata.query.units`, or else metres |
| GraphHopper | `times` | `distances`, in metres |
| Valhalla | under `sources_to_targets` | likewise, in `units`, or else kilometres |
| Google Distance Matrix | `rows[].elements[].duration.value` | `distance.value`, in metres |
| Google Routes | a list of legs with a `duration` such as "160s" | `distanceMeters` |
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dofp_opt.io.documents import load_json
from dofp_opt.io.sheets.places.earth import Numbers
from dofp_opt.io.sheets.spelling.units import LENGTHS
from dofp_opt.model.errors import InputError
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS

TIME_TABLES = ("durations", "times")
DISTANCE_TABLE = "distances"

_ALL_TO_ALL = "ask for the table from all places to all"
# The row and the column of a leg, its time and its distance. None is "no route".
_Leg = tuple[int, int, Any, Any]


@dataclass(frozen=True)
class Answer:
    """What a routing service says of the legs between some places."""

    source: Path
    tables: dict[str, Any]  # by name, as lists of rows that are not checked yet
    length_unit: str | None  # None if the file names none
    waypoints: Numbers | None  # each row's longitude and latitude
    is_from_a_service: bool  # it has more than tables, unlike a file that a user has made

    def square(self, name: str) -> Numbers:
        """One of the tables, with NaN where there is no route. Raises InputError."""
        rows = self.tables[name]
        place = f"{self.source}: {name}"
        is_square = all(isinstance(row, list) and len(row) == len(rows) for row in rows)
        if not is_square or len(rows) > MAX_LOCATIONS:
            raise InputError(
                f"{place}: must be square, with at most {MAX_LOCATIONS:,} rows; {_ALL_TO_ALL}"
            )
        for number, row in enumerate(rows):
            for cell in row:
                is_number = type(cell) in (int, float) and 0 <= cell <= MAX_AMOUNT
                if cell is not None and not is_number:
                    cause = f"must hold numbers from 0 to {MAX_AMOUNT:,}, not {cell!r:.40}"
                    raise InputError(f"{place}[{number}]: {cause}")
        if self.waypoints is not None and len(self.waypoints) != len(rows):
            raise InputError(f"{self.source}: sources and destinations need one location a row")
        return np.array(rows, dtype=float)


def read_answer(path: Path) -> Answer:
    """Raises InputError if the file holds no table of legs."""
    data = load_json(path)
    fields = data if isinstance(data, dict) else {}
    try:
        tables = _tables(data, path)
        unit = _length_unit(fields)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError):
        tables = {}
    if not tables:
        said = next(filter(None, map(fields.get, ("error_message", "error", "message"))), None)
        reason = f", but says {said!r:.200}" if said else ""
        raise InputError(
            f"{path}: has no table of times or distances{reason}; a matrix must be CSV, xlsx, or "
            "the JSON of OSRM, openrouteservice, GraphHopper, Valhalla or Google"
        )
    if unit is not None and unit not in LENGTHS:
        raise InputError(f"{path}: units: {unit!r:.40} is not a unit such as 'm', 'km' or 'mi'")
    if fields.get("origin_addresses") != fields.get("destination_addresses"):
        raise InputError(f"{path}: its origins and destinations differ; {_ALL_TO_ALL}")
    return Answer(path, tables, unit, _waypoints(fields, path), fields.keys() != tables.keys())


def _tables(data: Any, path: Path) -> dict[str, Any]:
    if isinstance(data, list):
        return _gathered(list(map(_google_route, data)), path)
    if "rows" in data:
        return _gathered(list(_google_elements(data["rows"])), path)
    data = data.get("sources_to_targets", data)
    if isinstance(data, list):
        return _gathered(list(_valhalla_legs(data)), path)
    return {name: rows for name, rows in data.items() if _is_table(rows)}


def _is_table(rows: Any) -> bool:
    return isinstance(rows, list) and bool(rows) and isinstance(rows[0], list)


def _google_route(leg: dict[str, Any]) -> _Leg:
    """Google leaves a field out where it is 0."""
    start = leg.get("originIndex", 0)
    end = leg.get("destinationIndex", 0)
    has_failed = leg.get("status", {}).get("code") or leg.get("condition") == "ROUTE_NOT_FOUND"
    if has_failed or not leg.keys() & {"duration", "staticDuration", "distanceMeters"}:
        return start, end, None, None
    duration = leg.get("duration", leg.get("staticDuration"))
    seconds = float(duration.removesuffix("s")) if isinstance(duration, str) else duration
    return start, end, seconds, leg.get("distanceMeters", 0 if seconds == 0 else None)


def _google_elements(rows: list[Any]) -> Iterator[_Leg]:
    """An element that has failed has neither value."""
    for start, row in enumerate(rows):
        for end, leg in enumerate(row["elements"]):
            duration = leg.get("duration_in_traffic", leg.get("duration", {}))
            yield start, end, duration.get("value"), leg.get("distance", {}).get("value")


def _valhalla_legs(rows: list[Any]) -> Iterator[_Leg]:
    for start, row in enumerate(rows):
        for end, leg in enumerate(row):
            place = leg.get("from_index", start), leg.get("to_index", end)
            yield *place, leg.get("time"), leg.get("distance")


def _gathered(legs: list[_Leg], path: Path) -> dict[str, Any]:
    """The tables that these legs fill."""
    starts = range(len({leg[0] for leg in legs}))
    ends = range(len({leg[1] for leg in legs}))
    cells = {(start, end) for start, end, _, _ in legs if start in starts and end in ends}
    if not len(legs) == len(cells) == len(starts) * len(ends):
        raise InputError(f"{path}: must have each leg once; {_ALL_TO_ALL}")
    times: list[list[Any]] = [[None] * len(ends) for _ in starts]
    distances: list[list[Any]] = [[None] * len(ends) for _ in starts]
    for start, end, time, distance in legs:
        times[start][end] = time
        distances[start][end] = distance
    # A measure that was not asked for is missing, or 0 from each place to itself.
    tables = {"durations": times, DISTANCE_TABLE: distances}
    return {name: rows for name, rows in tables.items() if any(map(any, rows))}


def _length_unit(fields: dict[str, Any]) -> str | None:
    query = (fields.get("metadata") or {}).get("query") or {}
    usual = "km" if "sources_to_targets" in fields else None
    unit = fields.get("units") or query.get("units") or usual
    return unit and str(unit).casefold()


def _waypoints(fields: dict[str, Any], path: Path) -> Numbers | None:
    try:
        sides = [
            np.array(list(_points(fields[side])), dtype=float).reshape(-1, 2)
            for side in ("sources", "destinations", "targets")
            if fields.get(side)
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: sources and destinations need one location a row") from None
    if not all(np.array_equal(sides[0], side) for side in sides):
        raise InputError(f"{path}: its sources and destinations differ; {_ALL_TO_ALL}")
    return sides[0] if sides else None


def _points(entries: list[Any]) -> Iterator[Any]:
    for entry in entries:
        if isinstance(entry, list):  # Valhalla once wrapped its list in another.
            yield from _points(entry)
        else:
            yield entry["location"] if "location" in entry else (entry["lon"], entry["lat"])
