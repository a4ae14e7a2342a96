"""The tables of a facility file, as validated records. `Facility` is the whole file.

This TOML file goes with a sheet of orders and holds all the rest: the fleet, the costs, the travel,
and how to read the sheet. docs/your-data.md explains each setting.
"""

import codecs
import re
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictBool,
    StrictFloat,
    model_validator,
)

from dofp_opt.io.sheets.spelling.bare_times import NumberForm
from dofp_opt.io.sheets.spelling.cells import as_cell
from dofp_opt.io.sheets.spelling.dates import DateOrder
from dofp_opt.io.sheets.spelling.numerals import Rounding
from dofp_opt.io.sheets.spelling.units import LENGTHS, TIMES
from dofp_opt.model.clock import TimeUnit, Zone
from dofp_opt.model.fields import Amount, Count, Meta, Name, OneOrMore, Record, Weight
from dofp_opt.model.limits import MAX_AMOUNT, MAX_FLEET, MAX_STAGES
from dofp_opt.model.state import Costs
from dofp_opt.model.unsupported import RUSH_HOURS, SEVERAL_WINDOWS


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding such as 'cp1250' or 'shift_jis'") from None
    return codecs.lookup(name).name


def _known_unit(name: str) -> str:
    if name not in TIMES and name not in LENGTHS:
        raise ValueError(f"{name!r} is not a unit such as 'seconds', 'minutes', 'metres' or 'km'")
    return name


def _in_km_an_hour(speed: object) -> object:
    if isinstance(speed, dict | list):
        raise ValueError(f"must be one number; {RUSH_HOURS}")
    if not isinstance(speed, str):
        return speed
    if found := re.fullmatch(r"(\d{1,9}(?:\.\d+)?) ?(km/h|mph)", speed):
        return float(found[1]) * float(LENGTHS["mi" if found[2] == "mph" else "km"])
    raise ValueError(f'must be a number of km an hour, or like "20 mph", not {speed!r:.40}')


def _one_matrix(name: object) -> object:
    if isinstance(name, dict | list):
        raise ValueError(f"must be the name of one file; {RUSH_HOURS}")
    return name


def _one_window(header: object) -> object:
    if isinstance(header, list):
        raise ValueError(f"must be one header; {SEVERAL_WINDOWS}")
    return header


def _as_pair(shift: object) -> object:
    if isinstance(shift, str):
        shift = re.split(r" *(?:[-\u2013\u2014]|\bto\b) *", shift.strip())
    if not isinstance(shift, list | tuple) or len(shift) != 2 or "" in shift:
        raise ValueError('must be a start and an end, as "08:00-12:00" or ["08:00", "12:00"]')
    return shift


def _cell_or_table(value: object) -> str | dict[str, str]:
    if not isinstance(value, dict):
        return as_cell(value)
    cells = value.values()
    if not cells or any(isinstance(cell, dict | list) or not as_cell(cell) for cell in cells):
        raise ValueError("must be a time, or one for each product, as in { Bread = 25, Cake = 40 }")
    return {as_cell(product): as_cell(cell) for product, cell in value.items()}


# A time, a duration or a load, which is read as if it stood in the sheet.
Cell = Annotated[str, PlainValidator(as_cell, json_schema_input_type=str | float | bool)]
# One duration for all products, or one for each. A product is a class.
ByProduct = Annotated[
    str | dict[str, str],
    PlainValidator(_cell_or_table, json_schema_input_type=str | float | dict[Name, Cell]),
]
SetupCells = dict[Name, dict[Name, Cell]]
Coordinate = Annotated[StrictFloat, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
Rate = Annotated[StrictFloat, Field(ge=1e-9, le=MAX_AMOUNT)]
Speed = Annotated[Rate, BeforeValidator(_in_km_an_hour, json_schema_input_type=float | str)]
MatrixFile = Annotated[Name, BeforeValidator(_one_matrix)]
WindowHeader = Annotated[Name, BeforeValidator(_one_window)]
CellsByColumn = dict[Name, OneOrMore[Cell]]
Shift = Annotated[
    tuple[Cell, Cell], BeforeValidator(_as_pair, json_schema_input_type=str | tuple[Cell, Cell])
]


class Site(Record):
    """Where the facility is: coordinates like the orders', or its name in the matrices."""

    x: Coordinate | None = None
    y: Coordinate | None = None
    latitude: Annotated[StrictFloat, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[StrictFloat, Field(ge=-180, le=180)] | None = None
    location: Cell | None = None


class Times(Record):
    """The working day. Plain numbers are in `unit`; plans are in whole steps, by default units.

    `numbers` says that times are written in another form, such as 0945 for 09:45. With
    `prepare_late`, orders are prepared only so long before they are loaded.
    """

    start: Cell | None = None
    cutoff: Cell | None = None
    horizon: Cell | None = None
    prepare_late: Cell | None = None
    day_starts: Cell | None = None
    zone: Zone | None = None
    unit: TimeUnit = "minutes"
    numbers: NumberForm | None = None
    step: TimeUnit | None = None
    rounding: Rounding | None = None


class Legs(Record):
    """What the travel times and the emissions between places have in common.

    `column` chooses among those of a list. `symmetric` lets a leg stand for the way back too.
    """

    matrix: MatrixFile | None = None
    worksheet: Name | None = None
    column: Name | None = None
    symmetric: StrictBool | None = None
    rounding: Rounding | None = None


class Travel(Legs):
    """A matrix of times; or a speed in km an hour, over coordinates or a matrix of distances.

    `unit` is the matrix's, where the file names none. `places` names the rows of one in JSON.
    """

    unit: Annotated[Name, AfterValidator(_known_unit)] | None = None
    places: tuple[Cell, ...] | None = None
    speed: Speed | None = None
    detour: Rate = 1.0
    metric: Literal["straight", "grid"] = "straight"

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.speed is None and self.matrix is None:
            raise ValueError("needs either a speed or a matrix")
        return self


class Emissions(Legs):
    """A matrix of emissions, or a rate for each kilometre."""

    per_km: Rate | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.per_km is None) == (self.matrix is None):
            raise ValueError("needs either per_km or a matrix")
        return self


class Group(Record):
    """One unit, or with `count` as many equal ones, named id-1, id-2 and so on.

    It works from `free_at` to `until`, or else in its `shifts`. Of several shifts, each is a unit
    of the state, named id/1, id/2 and so on.
    """

    id: Name
    count: Annotated[Amount, Field(le=MAX_FLEET)] | None = None
    free_at: Cell | None = None
    until: Cell | None = None
    shifts: tuple[Shift, ...] = ()

    @model_validator(mode="after")
    def _has_one_timetable(self) -> Self:
        if self.shifts and (self.free_at, self.until) != (None, None):
            raise ValueError("takes either shifts, or free_at and until")
        return self

    @property
    def units(self) -> dict[str, list[str]]:
        """By the name of each real unit, the ids of its shifts."""
        numbers = range(1, (self.count or 0) + 1)
        names = [self.id] if self.count is None else [f"{self.id}-{number}" for number in numbers]
        turns = [f"/{turn}" for turn in range(1, len(self.shifts) + 1)]
        return {name: [name + turn for turn in turns] if turns[1:] else [name] for name in names}

    @property
    def members(self) -> list[str]:
        """The ids of all that it stands for in the state."""
        return [member for shifts in self.units.values() for member in shifts]


class ResourceGroup(Group):
    """Its time for an order stands in `column`; `processing` is the time where that is empty.

    The products in `skipped_by` need no task at its stage. A `shelf_life` counts from the end of a
    task there. `room` is counted like `size` under [columns], or else like the demands. Its own
    `setups` take the place of the file's. Without a `batch_size`, a batch has as many orders as the
    room allows, or else one.
    """

    stage: Annotated[Amount, Field(lt=MAX_STAGES)] = 0
    batch_size: Count | None = None
    last_class: Name | None = None
    column: Name | None = None
    processing: ByProduct | None = None
    skipped_by: OneOrMore[Cell] = ()
    shelf_life: ByProduct | None = None
    room: Cell | None = None
    setups: SetupCells | None = None


class VehicleGroup(Group):
    """A limit that is not given is none. A capacity may have a unit: "1.2 t".

    With several measures of load it is a list. A `fixed_cost` is paid once for all of its shifts.
    With a `speed` or a `matrix` it has travel times of its own, and the settings from `unit` to
    `detour` are then as under [travel]. `travel_cost`, for a step of time, and `cost_per_km`
    together take the place of `travel` under [costs].
    """

    capacity: OneOrMore[Cell] = ()
    emission_budget: Amount | None = None
    loading: Cell | None = None
    longest_trip: Cell | None = None
    most_stops: Count | None = None
    fixed_cost: Weight = 0
    travel_cost: Weight | None = None
    cost_per_km: Weight | None = None
    parking: Cell | None = None
    speed: Speed | None = None
    matrix: MatrixFile | None = None
    unit: Annotated[Name, AfterValidator(_known_unit)] | None = None
    worksheet: Name | None = None
    column: Name | None = None
    symmetric: StrictBool | None = None
    detour: Rate | None = None

    @property
    def has_own_table(self) -> bool:
        return bool(self.matrix or self.column or self.worksheet)

    @property
    def has_own_travel(self) -> bool:
        return self.has_own_table or bool(self.speed or self.detour)

    @property
    def goes_by_shared_distances(self) -> bool:
        """Whether its times are those of the distances under [travel], at its own speed."""
        return self.speed is not None and not self.has_own_table

    @model_validator(mode="after")
    def _budget_is_of_one_shift(self) -> Self:
        if self.emission_budget is not None and len(self.shifts) > 1:
            raise ValueError(
                "emission_budget: cannot be shared between shifts; "
                "give each shift a table of its own, with its part of the budget"
            )
        return self


class Defaults(Record):
    """For empty cells and missing columns. `promise` is the time from `placed_at` to `latest`."""

    promise: Cell | None = None
    demand: OneOrMore[Cell] = ()
    service: Cell | None = None
    hard: Cell | None = None
    priority: Cell | None = None
    shelf_life: Cell | None = None
    penalty: Cell | None = None


class ColumnNames(Record):
    """The sheet's own header for each field. Columns in `keep` are never used for planning.

    `demand` and `pickup` may list a column for each measure of load.
    """

    id: Name | None = None
    day: Name | None = None
    delivery_date: Name | None = None
    x: Name | None = None
    y: Name | None = None
    latitude: Name | None = None
    longitude: Name | None = None
    location: Name | None = None
    placed_at: Name | None = None
    earliest: WindowHeader | None = None
    latest: WindowHeader | None = None
    window: WindowHeader | None = None
    hard: Name | None = None
    processing: Name | None = None
    stages_started: Name | None = None
    ready_at: Name | None = None
    class_: Name | None = Field(default=None, alias="class")
    demand: OneOrMore[Name] = ()
    pickup: OneOrMore[Name] = ()
    size: Name | None = None
    quantity: Name | None = None
    service: Name | None = None
    priority: Name | None = None
    shelf_life: Name | None = None
    vehicles: Name | None = None
    penalty: Name | None = None
    cancelled_at: Name | None = None
    keep: tuple[Name, ...] = ()


class SheetDialect(Record):
    """What settles a sheet that can be read in two ways.

    `empty` lists cells that count as empty. Where `rows` are line items, the columns in
    `per_item` add up over an order's rows, and those in `per_order` repeat its total.
    """

    worksheet: Name | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    delimiter: Literal[",", ";", "\t", "|"] | None = None
    decimal: Literal[".", ","] | None = None
    dates: DateOrder | None = None
    durations: Literal["h:mm", "m:ss"] | None = None
    year: Annotated[Amount, Field(gt=1901, lt=8999)] | None = None
    empty: tuple[Cell, ...] = ()
    rows: Literal["orders", "items"] | None = None
    per_item: tuple[Name, ...] = ()
    per_order: tuple[Name, ...] = ()


class Facility(Record):
    """Paths count from the folder of this file. `skip` and `only` choose rows by their cells.

    The rows that `collections` chooses are fetched from the customer, and not delivered.
    `priorities` gives a weight to each word in the column of priorities.
    """

    format: Literal["dofp-facility/1"] = "dofp-facility/1"
    orders: Name | None = None
    facility: Site = Site()
    times: Times = Times()
    travel: Travel
    emissions: Emissions | None = None
    costs: Costs
    resources: tuple[ResourceGroup, ...] = ()
    vehicles: tuple[VehicleGroup, ...]
    setups: SetupCells = Field(default_factory=dict)
    priorities: dict[Name, Weight] = Field(default_factory=dict)
    defaults: Defaults = Defaults()
    columns: ColumnNames = ColumnNames()
    sheet: SheetDialect = SheetDialect()
    skip: CellsByColumn = Field(default_factory=dict)
    only: CellsByColumn = Field(default_factory=dict)
    collections: CellsByColumn = Field(default_factory=dict)
    meta: Meta = None

    @property
    def has_matrix(self) -> bool:
        return any(legs and legs.matrix for legs in (self.travel, self.emissions, *self.vehicles))

    @property
    def needs_distances(self) -> bool:
        """Whether something goes by the kilometre, even if a matrix gives the travel times."""
        by_speed = any(group.goes_by_shared_distances for group in self.vehicles)
        return by_speed or bool(self.emissions and self.emissions.per_km)

    @model_validator(mode="after")
    def _profiles_have_names(self) -> Self:
        """A group's id names its travel times in the state."""
        first: dict[str, int] = {}
        for index, group in enumerate(self.vehicles):
            if group.has_own_travel and first.setdefault(group.id, index) != index:
                raise ValueError(
                    f"vehicles[{index}].id: duplicate id {group.id!r}, "
                    f"which vehicles[{first[group.id]}] has too"
                )
        return self

    @model_validator(mode="after")
    def _fleet_is_within_limits(self) -> Self:
        for kind, groups in (("resources", self.resources), ("vehicles", self.vehicles)):
            if (
                size := sum((group.count or 1) * (len(group.shifts) or 1) for group in groups)
            ) > MAX_FLEET:
                raise ValueError(f"{kind}: there are {size:,}; the limit is {MAX_FLEET:,}")
        return self
