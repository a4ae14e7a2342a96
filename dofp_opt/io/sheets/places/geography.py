"""Where a sheet's orders are, and the travel and emissions between those places.

This is the way in to the `places` step. The facility file says whether legs come from coordinates
and a speed, or from a matrix.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, read_each
from dofp_opt.io.sheets.facility import Facility, Legs, Travel, VehicleGroup
from dofp_opt.io.sheets.places.earth import Numbers, great_circles, kilometres_from_first
from dofp_opt.io.sheets.places.json_matrices import read_json_matrices
from dofp_opt.io.sheets.places.matrices import NAME_A_ROUNDING, Measure, NamedMatrix, read_matrices
from dofp_opt.io.sheets.spelling.bare_times import HOUR
from dofp_opt.io.sheets.spelling.cells import evenly_spaced
from dofp_opt.io.sheets.spelling.units import LENGTHS
from dofp_opt.io.sheets.table.grid import GridReader
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model.clock import SECONDS
from dofp_opt.model.errors import InputError, suggestion
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS
from dofp_opt.model.speed import Speed, distances, rounded

Point = tuple[float, ...]

ON_EARTH = ("longitude", "latitude")
ON_A_PLANE = ("x", "y")
_RANGES = {"longitude": 180, "latitude": 90, "x": MAX_AMOUNT, "y": MAX_AMOUNT}
# No vehicle is faster, so a higher speed is in the unit of x and y, such as metres an hour.
_FASTEST_KM_AN_HOUR = 1000


class Geography:
    """Numbers the places of a sheet's orders, the facility as 0. Orders may share a place.

    `profiles` has another geography for each group of vehicles that has travel times of its own.
    Such a one may be given the `roads`, a matrix of distances, in place of reading any.
    """

    def __init__(
        self,
        sheet: Sheet,
        facility: Facility,
        source: Path,
        grids: GridReader,
        remarks: Remarks,
        roads: NamedMatrix | None = None,
    ) -> None:
        self._facility = facility
        self._source = source
        self.step = facility.times.step or facility.times.unit
        self.axes = self._choose_axes(sheet)
        self._kilometres = self._size_of_axes(sheet)
        points = read_each(sheet.rows, partial(self._point, sheet))
        home = tuple(getattr(facility.facility, axis) for axis in self.axes)
        names = [self._name(sheet, row) for row in sheet.rows]
        found = list(zip(names, points, strict=True))
        # Each place's name in the matrices, and its coordinates as they are written.
        self.places = [
            (evenly_spaced(facility.facility.location or "facility"), home),
            *dict.fromkeys(found),
        ]
        numbers = {place: number for number, place in enumerate(self.places) if number}
        self.numbers = [numbers[place] for place in found]  # the place of each of the sheet's rows
        matrices = [roads] if roads else self._all_matrices(sheet, grids, remarks)
        self.matrices = {matrix.measure: matrix for matrix in matrices}
        self.travel_matrix = self.matrices.get("time") or self.matrices.get("distance")
        self._check_names(sheet)
        self._check_measures(sheet, remarks)
        self.profiles: dict[str, Geography] = {}
        for index, group in enumerate(facility.vehicles):
            if group.has_own_travel:
                with self._blaming_vehicles(index):
                    self.profiles[group.id] = self._profile(group, sheet, grids, remarks)

    @property
    def counts_kilometres(self) -> bool:
        """Otherwise the speed is in the unit of x and y, whichever that is."""
        return self.axes != ON_A_PLANE or (self._facility.travel.speed or 0) <= _FASTEST_KM_AN_HOUR

    @property
    def has_straight_legs(self) -> bool:
        """Whether any time or emission goes by the coordinates, and so by the detour."""
        emissions = self._facility.emissions
        by_the_km = "time" not in self.matrices or bool(emissions and emissions.per_km)
        return by_the_km and "distance" not in self.matrices

    def speed_of(self, group: VehicleGroup) -> float | None:
        """In km an hour, unless its times come from a matrix."""
        own = self.profiles.get(group.id, self)
        return None if "time" in own.matrices else own._facility.travel.speed

    def legs(self, numbers: Sequence[int]) -> dict[Measure, Numbers]:
        """Times in steps, and what else is needed, before rounding. NaN where a matrix has none."""
        names = [self.places[number][0] for number in numbers]
        legs = {measure: matrix.between(names) for measure, matrix in self.matrices.items()}
        travel = self._facility.travel
        if self.has_straight_legs:
            legs["distance"] = self._distances(self._points(numbers))
        if "time" not in legs:
            legs["time"] = legs["distance"] * (HOUR / SECONDS[self.step] / (travel.speed or 1))
        return legs

    def between(self, numbers: Sequence[int]) -> dict[str, Any]:
        """A state's `travel`, `emissions`, `coordinates` and `speed` for these places."""
        if len(numbers) > MAX_LOCATIONS:
            raise InputError(
                f"{self._source}: a day has {len(numbers):,} locations; "
                f"the limit is {MAX_LOCATIONS:,}"
            )
        for matrix in self.matrices.values():
            matrix.require_legs([self.places[number][0] for number in numbers])
        legs = self.legs(numbers)
        points = self._points(numbers)
        travel = self._facility.travel
        emissions = self._facility.emissions
        per_km = emissions and emissions.per_km
        fields: dict[str, Any] = {"travel": self._whole("travel", legs["time"], travel)}
        if emissions:
            emitted = legs["distance"] * per_km if per_km else legs["emissions"]
            fields["emissions"] = self._whole("emissions", emitted, emissions)
        if self.axes:
            flat = kilometres_from_first(points) if self.axes == ON_EARTH else points
            fields["coordinates"] = flat.tolist()
        if travel.speed and not self.matrices:
            fields["speed"] = Speed(
                distance=travel.speed * SECONDS[self.step] / HOUR / travel.detour,
                metric=travel.metric,
                rounding=travel.rounding or "nearest",
                emissions=per_km * travel.detour if per_km else None,
                origin=self.places[0][1] if self.axes == ON_EARTH else None,
            )
        return self._with_profiles(fields, numbers)

    def _with_profiles(self, fields: dict[str, Any], numbers: Sequence[int]) -> dict[str, Any]:
        profiles = {}
        speeds = {}
        for index, group in enumerate(self._facility.vehicles):
            if own := self.profiles.get(group.id):
                own_numbers = {0: 0} | dict(zip(self.numbers, own.numbers, strict=True))
                with self._blaming_vehicles(index):
                    legs = own.between([own_numbers[number] for number in numbers])
                profiles[group.id] = legs["travel"]
                if "speed" in legs:
                    speeds[group.id] = legs["speed"].distance
        if "speed" in fields:
            fields["speed"] = fields["speed"].replace(profiles=speeds)
        return fields | {"profiles": profiles}

    def _profile(
        self, group: VehicleGroup, sheet: Sheet, grids: GridReader, remarks: Remarks
    ) -> "Geography":
        """As under [travel], but for what the group says."""
        keys = group.model_dump(include=set(Travel.model_fields), exclude_none=True)
        roads = self.matrices.get("distance") if group.goes_by_shared_distances else None
        if group.matrix:
            keys = dict.fromkeys(("speed", "unit", "worksheet", "column", "symmetric")) | keys
        elif group.goes_by_shared_distances and self.travel_matrix and not roads:
            keys["matrix"] = None
            remarks.notes.append(
                f"{self.travel_matrix.source}: has no distances in a stated unit, so "
                f"{group.id!r} goes by the coordinates, and the detour"
            )
        travel = self._facility.travel.replace(**keys)
        facility = self._facility.replace(travel=travel, emissions=None, vehicles=())
        said = Remarks()
        own = Geography(sheet, facility, self._source, grids, said, roads)
        remarks.notes += map(for_vehicles, said.notes)
        remarks.warnings += map(for_vehicles, said.warnings)
        if not (self.matrices or own.matrices) and own.counts_kilometres != self.counts_kilometres:
            raise InputError(
                f"speed: one above {_FASTEST_KM_AN_HOUR:,} counts in the unit of x and y, and one "
                "below in km; write this one like the speed that the others have"
            )
        return own

    @contextmanager
    def _blaming_vehicles(self, index: int) -> Iterator[None]:
        """The settings that an error names are then those of the vehicles, but for the rounding."""
        try:
            yield
        except InputError as error:
            if isinstance(error, DoubtError) and error.setting == "travel.rounding":
                raise
            cause = for_vehicles(str(error).removeprefix(f"{self._source}: "))
            raise InputError(f"{self._source}: vehicles[{index}]: {cause}") from None

    def _points(self, numbers: Sequence[int]) -> Numbers:
        return np.array([self.places[number][1] for number in numbers]) * self._kilometres

    def _choose_axes(self, sheet: Sheet) -> tuple[str, ...]:
        given = self._facility.facility.model_dump(exclude_none=True).keys()
        if shared := [axes for axes in axes_in(sheet) if given >= set(axes)]:
            return shared[0]
        if self._facility.travel.matrix:
            return ()
        raise self._no_coordinates(sheet, "give a matrix under [travel]")

    def _no_coordinates(self, sheet: Sheet, otherwise: str) -> InputError:
        if not (in_sheet := axes_in(sheet)):
            return InputError(
                f"{sheet.source}: has no columns x and y, or latitude and longitude; name them "
                f"under [columns] in the facility file, or {otherwise}"
            )
        wanted = " and ".join(sorted(in_sheet[0]))
        axis = next(axis for axis in in_sheet[0] if getattr(self._facility.facility, axis) is None)
        # An order's place stands in, so that reading can go on to other doubts.
        stand_in = read_each(sheet.rows, partial(coordinate, sheet, axis=axis)) or [0.0]
        message = f"{self._source}: facility: needs its {wanted}, as the orders have"
        return DoubtError(message, f"facility.{axis}", median_low(stand_in))

    def _size_of_axes(self, sheet: Sheet) -> list[float]:
        """What turns each coordinate, the facility's too, into kilometres or degrees."""
        if self.axes != ON_A_PLANE or not self.counts_kilometres:
            return [1.0] * len(self.axes)
        return kilometres_of_axes(sheet)

    def _point(self, sheet: Sheet, row: Row) -> Point:
        return tuple(coordinate(sheet, row, axis) for axis in self.axes)

    def _name(self, sheet: Sheet, row: Row) -> str:
        """Two names are two places if any matrix may tell them apart."""
        return evenly_spaced(row.text(_naming_field(sheet))) if self._facility.has_matrix else ""

    def _all_matrices(self, sheet: Sheet, grids: GridReader, remarks: Remarks) -> list[NamedMatrix]:
        facility = self._facility
        return [
            matrix
            for section, legs in (("travel", facility.travel), ("emissions", facility.emissions))
            if legs and legs.matrix
            for matrix in self._read_matrices(section, sheet, grids, remarks)
        ]

    def _read_matrices(
        self, section: str, sheet: Sheet, grids: GridReader, remarks: Remarks
    ) -> list[NamedMatrix]:
        facility = self._facility
        path = self._source.parent / getattr(facility, section).matrix
        if path.suffix.lower() != ".json":
            if facility.facility.location is None:
                cause = "facility.location: must name its row of the matrix"
                raise InputError(f"{self._source}: {cause}")
            return read_matrices(path, section, facility, grids, remarks)
        if section != "travel":
            raise InputError(f"{path}: a matrix of emissions must be CSV or xlsx")
        # The table may have been made before or after cancelled rows were left out.
        every_name = filter(None, (self._name(sheet, row) for row in sheet.all_rows))
        names = [name for name, _ in self.places]
        sequences = [list(dict.fromkeys(names)), list(dict.fromkeys([names[0], *every_name]))]
        points = dict(self.places[:1]) if self.axes == ON_EARTH else {}
        if sheet.fields.keys() >= set(ON_EARTH):
            for row in sheet.rows:
                point = tuple(coordinate(sheet, row, axis) for axis in ON_EARTH)
                points[self._name(sheet, row)] = point
        return read_json_matrices(path, facility, sequences, points, remarks)

    def _check_names(self, sheet: Sheet) -> None:
        def check(row: Row) -> None:
            if fault := self._fault(self._name(sheet, row)):
                raise row.error(_naming_field(sheet), fault)

        if fault := self._fault(self.places[0][0]):
            raise InputError(f"{self._source}: facility.location: {fault}")
        read_each(sheet.rows if self.matrices else [], check)

    def _fault(self, name: str) -> str:
        for matrix in self.matrices.values():
            if name not in matrix.indices:
                return f"{name!r} is not in {matrix.source}{suggestion(name, matrix.indices)}"
        return ""

    def _check_measures(self, sheet: Sheet, remarks: Remarks) -> None:
        """Distances need a speed to give times, and emissions by the kilometre need distances."""
        matrix = self.travel_matrix
        emissions = self._facility.emissions
        if matrix is None:
            return
        if matrix.measure == "distance" and self._facility.travel.speed is None:
            cause = "holds distances; set speed = 30 or so, in km an hour, under [travel]"
            raise DoubtError(f"{matrix.source}: {cause}", "travel.speed", 30.0, safe=True)
        if emissions and emissions.per_km and "distance" not in self.matrices:
            if not self.axes:
                raise self._no_coordinates(sheet, "give the distances that emissions.per_km needs")
            remarks.notes.append(
                f"{matrix.source}: has no distances in a stated unit, so emissions go by the "
                "coordinates, and detour under [travel]"
            )

    def _distances(self, points: Numbers) -> Numbers:
        travel = self._facility.travel
        if self.axes == ON_EARTH and travel.metric == "straight":
            return great_circles(points, points) * travel.detour
        flat = kilometres_from_first(points) if self.axes == ON_EARTH else points
        return distances(flat[:, None], flat, travel.metric) * travel.detour

    def _whole(self, section: str, values: Numbers, legs: Legs) -> Any:
        if values.max() > MAX_AMOUNT:
            raise InputError(
                f"{self._source}: {section}: a leg is past the limit of {MAX_AMOUNT:,}"
            )
        if legs.rounding is None and (broken := values[np.round(values % 1, 9) % 1 != 0]).size:
            cause = f"a leg of {broken[0]:.2f} is not whole; {NAME_A_ROUNDING} under [{section}]"
            message = f"{self._source}: {section}: {cause}"
            raise DoubtError(message, f"{section}.rounding", "up", safe=True)
        return rounded(values, legs.rounding)


def for_vehicles(message: str) -> str:
    """A message about [travel], as one about the same keys of a group of vehicles."""
    return message.replace("[travel]", "[[vehicles]]").replace("travel.unit", "a vehicle's unit")


def axes_in(sheet: Sheet) -> list[tuple[str, str]]:
    return [axes for axes in (ON_EARTH, ON_A_PLANE) if sheet.fields.keys() >= set(axes)]


def kilometres_of_axes(sheet: Sheet) -> list[float]:
    """How long 1 is in the columns x and y."""
    units = [sheet.unit_of(axis) for axis in ON_A_PLANE]
    shared = units[0] or units[1] or "km"
    return [float(LENGTHS[unit or shared]) for unit in units]


def coordinate(sheet: Sheet, row: Row, axis: str) -> float:
    """One of the row's coordinates, in the unit of its column."""
    read = partial(sheet.spelling.numerals.read, below_thousand=axis in ON_EARTH)
    if (value := row.read(axis, read)) is None:
        written = row.cell(sheet.fields[axis])
        cause = f"must be a number, not {written!r}" if written else "is empty"
        leave_out = f'"{sheet.header_of(axis)}" = ["{written}"] under [skip] leaves such rows out'
        raise row.error(axis, f"{cause}; {leave_out}")
    if abs(value) > (limit := _RANGES[axis]):
        raise row.error(axis, f"must be from {-limit:,} to {limit:,}, not {row.text(axis)}")
    return float(value)


def _naming_field(sheet: Sheet) -> str:
    return "location" if "location" in sheet.fields else "id"
