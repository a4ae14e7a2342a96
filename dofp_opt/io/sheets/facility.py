"""The facility file: the fleet, the costs, and how to read the sheet of orders."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, StrictFloat, model_validator

from dofp_opt.io.sheets.cells import as_cell
from dofp_opt.io.sheets.moments import DateOrder
from dofp_opt.io.sheets.numerals import Rounding
from dofp_opt.model.clock import Unit, Zone
from dofp_opt.model.fields import Amount, Count, Meta, Name, Record
from dofp_opt.model.limits import MAX_AMOUNT, MAX_FLEET, MAX_STAGES
from dofp_opt.model.state import Costs


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise ValueError(f"{name!r} is not an encoding such as 'cp1250' or 'shift_jis'") from None
    return codecs.lookup(name).name


# A time or a duration, which is read as if it stood in the sheet.
Cell = Annotated[str, PlainValidator(as_cell, json_schema_input_type=str | float | bool)]
Coordinate = Annotated[StrictFloat, Field(ge=-MAX_AMOUNT, le=MAX_AMOUNT)]
Rate = Annotated[StrictFloat, Field(ge=1e-9, le=MAX_AMOUNT)]


class Site(Record):
    """Where the facility is: coordinates like the orders', or its name in the matrices."""

    x: Coordinate | None = None
    y: Coordinate | None = None
    latitude: Annotated[StrictFloat, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[StrictFloat, Field(ge=-180, le=180)] | None = None
    location: Cell | None = None


class Times(Record):
    """The working day. Plain numbers are in `unit`; plans are in whole steps, by default units."""

    start: Cell | None = None
    cutoff: Cell | None = None
    horizon: Cell | None = None
    day_starts: Cell | None = None
    zone: Zone | None = None
    unit: Unit = "minutes"
    step: Unit | None = None
    rounding: Rounding | None = None


class Legs(Record):
    """What the travel times and the emissions between places have in common."""

    matrix: Name | None = None
    worksheet: Name | None = None
    rounding: Rounding | None = None


class Travel(Legs):
    """A matrix of times, or a speed in kilometres (or units of x and y) an hour."""

    speed: Rate | None = None
    detour: Rate = 1.0
    metric: Literal["straight", "grid"] = "straight"

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.speed is None) == (self.matrix is None):
            raise ValueError("needs either a speed or a matrix")
        return self


class Emissions(Legs):
    """A matrix of emissions, or a rate for each kilometre (or unit of x and y)."""

    per_km: Rate | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.per_km is None) == (self.matrix is None):
            raise ValueError("needs either per_km or a matrix")
        return self


class Group(Record):
    """One unit, or with `count` as many equal ones, named id-1, id-2 and so on."""

    id: Name
    count: Annotated[Amount, Field(le=MAX_FLEET)] | None = None
    free_at: Cell | None = None

    @property
    def members(self) -> list[str]:
        if self.count is None:
            return [self.id]
        return [f"{self.id}-{number}" for number in range(1, self.count + 1)]


class ResourceGroup(Group):
    """Its time for an order stands in `column`; `processing` is the time where that is empty."""

    stage: Annotated[Amount, Field(lt=MAX_STAGES)] = 0
    batch_size: Count = 1
    last_class: Name | None = None
    column: Name | None = None
    processing: Cell | None = None


class VehicleGroup(Group):
    """No `capacity` or `emission_budget` is no limit."""

    capacity: Amount | None = None
    emission_budget: Amount | None = None


class Defaults(Record):
    """For empty cells and missing columns. `promise` is the time from `placed_at` to `latest`."""

    promise: Cell | None = None
    demand: Cell | None = None
    service: Cell | None = None
    hard: Cell | None = None
    priority: Cell | None = None
    shelf_life: Cell | None = None


class Columns(Record):
    """The sheet's own header for each field. Columns in `keep` are never used for planning."""

    id: Name | None = None
    day: Name | None = None
    x: Name | None = None
    y: Name | None = None
    latitude: Name | None = None
    longitude: Name | None = None
    location: Name | None = None
    placed_at: Name | None = None
    earliest: Name | None = None
    latest: Name | None = None
    window: Name | None = None
    hard: Name | None = None
    processing: Name | None = None
    stages_started: Name | None = None
    ready_at: Name | None = None
    class_: Name | None = Field(default=None, alias="class")
    demand: Name | None = None
    service: Name | None = None
    priority: Name | None = None
    shelf_life: Name | None = None
    vehicles: Name | None = None
    keep: tuple[Name, ...] = ()


class Dialect(Record):
    """What settles a sheet that can be read in two ways."""

    worksheet: Name | None = None
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    delimiter: Literal[",", ";", "\t", "|"] | None = None
    decimal: Literal[".", ","] | None = None
    dates: DateOrder | None = None
    durations: Literal["h:mm", "m:ss"] | None = None


class Facility(Record):
    """Paths count from the folder of this file."""

    format: Literal["dofp-facility/1"] = "dofp-facility/1"
    orders: Name | None = None
    facility: Site = Site()
    times: Times = Times()
    travel: Travel
    emissions: Emissions | None = None
    costs: Costs
    resources: tuple[ResourceGroup, ...] = ()
    vehicles: tuple[VehicleGroup, ...]
    setups: dict[Name, dict[Name, Cell]] = Field(default_factory=dict)
    defaults: Defaults = Defaults()
    columns: Columns = Columns()
    sheet: Dialect = Dialect()
    meta: Meta = None

    @model_validator(mode="after")
    def _fleet_is_within_limits(self) -> Self:
        for kind, groups in (("resources", self.resources), ("vehicles", self.vehicles)):
            if (size := sum(group.count or 1 for group in groups)) > MAX_FLEET:
                raise ValueError(f"{kind}: there are {size:,}; the limit is {MAX_FLEET:,}")
        return self
