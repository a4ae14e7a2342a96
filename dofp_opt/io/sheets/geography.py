"""Where a sheet's orders are, and the travel and emissions between those places."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dofp_opt.io.sheets.facility import Facility, Legs
from dofp_opt.io.sheets.matrices import NamedMatrix, read_matrix
from dofp_opt.io.sheets.numerals import rounded
from dofp_opt.io.sheets.sheet import Row, Sheet
from dofp_opt.io.sheets.timing import HOUR, in_steps
from dofp_opt.model.clock import SECONDS
from dofp_opt.model.errors import InputError, suggestion
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS

EARTH_RADIUS_KM = 6371.0088

Numbers = NDArray[np.float64]
Point = tuple[float, ...]

_ON_EARTH = ("longitude", "latitude")
_ON_A_PLANE = ("x", "y")
_RANGES = {"longitude": 180, "latitude": 90, "x": MAX_AMOUNT, "y": MAX_AMOUNT}
_NAME_A_ROUNDING = 'set rounding = "nearest", "up" or "down"'


class Geography:
    """Numbers the places as it meets them, the facility as 0."""

    def __init__(self, sheet: Sheet, facility: Facility, source: Path) -> None:
        self._facility, self._source = facility, source
        self._step = facility.times.step or facility.times.unit
        self._matrices = {
            section: self._read_matrix(section, legs)
            for section, legs in (("travel", facility.travel), ("emissions", facility.emissions))
            if legs and legs.matrix
        }
        self.axes = self._choose_axes(sheet)
        home = tuple(getattr(facility.facility, axis) for axis in self.axes)
        self._places: list[tuple[str, Point]] = [(self._own_name(), home)]
        self._numbers: dict[tuple[str, Point], int] = {}

    def place_of(self, row: Row) -> int:
        """The number of an order's place. Orders at the same place share it."""
        name = ""
        if self._matrices:
            field = "location" if "location" in row.sheet.fields else "id"
            if fault := self._fault(name := str(row.text(field))):
                raise row.error(field, fault)
        place = (name, tuple(_coordinate(row, axis) for axis in self.axes))
        if place not in self._numbers:
            self._numbers[place] = len(self._places)
            self._places.append(place)
        return self._numbers[place]

    def between(self, numbers: Sequence[int]) -> dict[str, Any]:
        """A state's `travel`, `emissions` and `coordinates` for these places."""
        if len(numbers) > MAX_LOCATIONS:
            raise InputError(
                f"{self._source}: a day has {len(numbers):,} locations; "
                f"the limit is {MAX_LOCATIONS:,}"
            )
        names = [self._places[number][0] for number in numbers]
        points = np.array([self._places[number][1] for number in numbers])
        fields: dict[str, Any] = {
            section: matrix.between(names) for section, matrix in self._matrices.items()
        }
        travel, emissions = self._facility.travel, self._facility.emissions
        if travel.speed:
            steps = self._distances(points) * (HOUR / SECONDS[self._step] / travel.speed)
            fields["travel"] = self._whole("travel", steps, travel)
        if emissions and emissions.per_km:
            emitted = self._distances(points) * emissions.per_km
            fields["emissions"] = self._whole("emissions", emitted, emissions)
        if self.axes:
            flat = _kilometres_from_first(points) if self.axes == _ON_EARTH else points
            fields["coordinates"] = flat.tolist()
        return fields

    def _read_matrix(self, section: str, legs: Legs) -> NamedMatrix:
        def whole(value: Fraction) -> int:
            if section == "travel":
                seconds = value * SECONDS[self._facility.times.unit]
                return in_steps(seconds, self._step, legs.rounding, section)
            if value.denominator != 1 and legs.rounding is None:
                raise ValueError(f"is not whole; {_NAME_A_ROUNDING} under [{section}]")
            return rounded(value, legs.rounding or "down")

        path = self._source.parent / str(legs.matrix)
        return read_matrix(path, legs.worksheet, self._facility.sheet, whole)

    def _own_name(self) -> str:
        if not self._matrices:
            return ""
        if (name := self._facility.facility.location) is None:
            raise InputError(f"{self._source}: facility.location: must name its row of the matrix")
        if fault := self._fault(name):
            raise InputError(f"{self._source}: facility.location: {fault}")
        return name

    def _fault(self, name: str) -> str:
        for matrix in self._matrices.values():
            if name not in matrix.indices:
                return f"{name!r} is not in {matrix.source}{suggestion(name, matrix.indices)}"
        return ""

    def _choose_axes(self, sheet: Sheet) -> tuple[str, ...]:
        facility = self._facility
        given = facility.facility.model_dump(exclude_none=True).keys()
        in_sheet = [axes for axes in (_ON_EARTH, _ON_A_PLANE) if sheet.fields.keys() >= set(axes)]
        if shared := [axes for axes in in_sheet if given >= set(axes)]:
            return shared[0]
        if not (facility.travel.speed or (facility.emissions and facility.emissions.per_km)):
            return ()
        if in_sheet:
            wanted = " and ".join(sorted(in_sheet[0]))
            raise InputError(f"{self._source}: facility: needs its {wanted}, as the orders have")
        raise InputError(
            f"{sheet.source}: has no columns x and y, or latitude and longitude; name them under "
            "[columns] in the facility file, or give a matrix under [travel]"
        )

    def _distances(self, points: Numbers) -> Numbers:
        travel = self._facility.travel
        if self.axes == _ON_EARTH and travel.metric == "straight":
            return _great_circles(points) * travel.detour
        flat = _kilometres_from_first(points) if self.axes == _ON_EARTH else points
        across, up = (np.abs(np.subtract.outer(axis, axis)) for axis in flat.T)
        return (across + up if travel.metric == "grid" else np.hypot(across, up)) * travel.detour

    def _whole(self, section: str, values: Numbers, legs: Legs) -> NDArray[np.int64]:
        # Floating point must not turn an exact 6 into 6.000000000000001, and that into 7.
        values = np.round(values, 9)
        if values.max() > MAX_AMOUNT:
            raise InputError(
                f"{self._source}: {section}: a leg is past the limit of {MAX_AMOUNT:,}"
            )
        if legs.rounding is None and (broken := values[values % 1 != 0]).size:
            cause = f"a leg of {broken[0]:.2f} is not whole; {_NAME_A_ROUNDING} under [{section}]"
            raise InputError(f"{self._source}: {section}: {cause}")
        if legs.rounding == "up":
            return np.ceil(values).astype(np.int64)
        return np.floor(values + (0.5 if legs.rounding == "nearest" else 0)).astype(np.int64)


def _coordinate(row: Row, axis: str) -> float:
    read = partial(row.sheet.spelling.numerals.read, below_thousand=axis in _ON_EARTH)
    if (value := row.read(axis, read)) is None:
        raise row.error(axis, "is empty")
    if abs(value) > (limit := _RANGES[axis]):
        raise row.error(axis, f"must be from {-limit:,} to {limit:,}, not {row.text(axis)}")
    return float(value)


def _great_circles(points: Numbers) -> Numbers:
    longitude, latitude = np.radians(points).T
    up, across = (np.sin(np.subtract.outer(axis, axis) / 2) ** 2 for axis in (latitude, longitude))
    haversine = up + np.outer(np.cos(latitude), np.cos(latitude)) * across
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def _kilometres_from_first(points: Numbers) -> Numbers:
    """East and north of the facility, which is true enough across a delivery area."""
    degrees = (points - points[0] + 180) % 360 - 180
    shrunk = np.radians(degrees) * (np.cos(np.radians(points[0, 1])), 1)
    return np.round(shrunk * EARTH_RADIUS_KM, 4) + 0.0
