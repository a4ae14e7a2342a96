"""An orders sheet and its facility file as one day or several.

`history_of` runs the steps in order: the sheet's rows, their times, days, loads and places, the
orders, and last the warnings and a summary.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from dofp_opt.io.decoding import read_bytes
from dofp_opt.io.documents import load_toml, parse
from dofp_opt.io.limits import MAX_SHEET_BYTES
from dofp_opt.io.sheets.doubts import DoubtError, Remarks, read_each, read_past_doubts
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.fleet import FleetReader
from dofp_opt.io.sheets.idle_settings import idle_settings
from dofp_opt.io.sheets.kinds import doubts_about_kinds
from dofp_opt.io.sheets.loads import Loads
from dofp_opt.io.sheets.orders import OrderReader
from dofp_opt.io.sheets.places.geography import Geography
from dofp_opt.io.sheets.plausibility import doubts_about_pickups, notes_about, warnings_about
from dofp_opt.io.sheets.products import remark_on_products
from dofp_opt.io.sheets.spelling.bare_times import HOUR
from dofp_opt.io.sheets.summary import summary
from dofp_opt.io.sheets.table.grid import GridReader, read_grids
from dofp_opt.io.sheets.table.items import require_unique_ids
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.io.sheets.times.days import Calendar
from dofp_opt.io.sheets.times.timing import PAST_MIDNIGHT, Day, TimeReader
from dofp_opt.model import InputError, Order, State
from dofp_opt.model.errors import SeveralDaysError, suggestion
from dofp_opt.model.state import renumbered

USUAL_FACILITY = "facility.toml"

_PLACES_TRIED = 200


@dataclass(frozen=True)
class History:
    """The days of a sheet, by their labels. Each counts its times from its own midnight.

    In `orders`, a `location` is the number of a place in the whole history.
    """

    orders: dict[str, tuple[Order, ...]]
    remarks: Remarks
    _bases: dict[str, dict[str, Any]]  # each day's fields that do not depend on its orders
    _geography: Geography
    _source: Path

    @cached_property
    def days(self) -> dict[str, State]:
        return {label: self.day(label) for label in self.orders}

    def day(self, label: str) -> State:
        return self._state(self._bases[label], self.orders[label])

    def state(self, orders: Iterable[Order]) -> State:
        """A day like the first, but with any of `orders`, whose ids must differ."""
        return self._state(next(iter(self._bases.values())), orders)

    def _state(self, base: dict[str, Any], orders: Iterable[Order]) -> State:
        moved, places = renumbered(orders)
        fields = base | {"orders": moved} | self._geography.between(places)
        return parse(State, fields, self._source)


def read_history(
    path: str | Path, facility: str | Path | None = None, expected: Collection[str] = ()
) -> History:
    """The days in an orders sheet, or in the sheet that a facility file names.

    A sheet's `facility` is by default the facility.toml beside it. A cancelled order is left out,
    unless its id is `expected`: it then has its `cancelled_at`. Raises InputError, with a line for
    each doubt.
    """
    return _read(Path(path), facility, one_day=False, expected=expected)


def read_day(
    path: str | Path, facility: str | Path | None, label: str | None, expected: Collection[str] = ()
) -> State:
    """One day of `read_history`. Without a label, the sheet must make one state."""
    history = _read(Path(path), facility, one_day=label is None, label=label, expected=expected)
    if label is not None and label not in history.orders:
        labels = list(history.orders)
        hint = suggestion(label, labels)
        raise InputError(f"{path}: has no day {label!r}, but {span_of(labels)}{hint}")
    return history.day(label or next(iter(history.orders)))


def span_of(labels: Sequence[str]) -> str:
    return labels[0] if len(labels) == 1 else f"{len(labels)} days, {labels[0]} to {labels[-1]}"


def _read(
    path: Path,
    facility: str | Path | None,
    *,
    one_day: bool,
    label: str | None = None,
    expected: Collection[str] = (),
) -> History:
    is_facility = path.suffix.lower() == ".toml"
    source = path if is_facility else Path(facility or path.with_name(USUAL_FACILITY))
    if facility is None and not source.exists():
        read_bytes(path, MAX_SHEET_BYTES)  # A sheet that is missing too is the first thing to say.
        raise InputError(
            f"{path}: an orders sheet needs a facility file; name one with --facility, "
            f"or write a starter with: dofp init {path}"
        )
    settings = parse(Facility, load_toml(source), source)
    if is_facility and settings.orders is None:
        raise InputError(f'{source}: orders: is missing; name the sheet: orders = "orders.csv"')
    sheet = source.parent / str(settings.orders) if is_facility else path
    grids = cache(read_grids)
    read = partial(history_of, sheet, source, grids, join=one_day, label=label, expected=expected)
    reading = read_past_doubts(read, settings)
    if one_day and reading.result and len(labels := list(reading.result.orders)) > 1:
        choice = SeveralDaysError(
            f"{path}: holds {span_of(labels)}; choose one with --day, or make one state of them "
            "with a dated start under [times]"
        )
        if not reading.is_in_doubt:
            raise choice
        reading = replace(reading, result=None, error=choice)
    history = reading.certain()
    history.remarks.doubts[:0] = reading.doubts
    history.remarks.log()
    return history


def history_of(
    path: Path,
    source: Path,
    grids: GridReader,
    settings: Facility,
    *,
    join: bool = False,
    label: str | None = None,
    expected: Collection[str] = (),
) -> History:
    """One attempt at reading the sheet at `path`, under the `settings` from the file `source`.

    The summary is of the day with this `label`, or else of the first. Raises the first DoubtError
    that it meets, or another InputError.
    """
    remarks = Remarks()
    dialect = settings.sheet
    cells = grids(path, dialect.worksheet, dialect.encoding, dialect.delimiter)
    sheet = Sheet(cells, settings, remarks, expected)
    timing = TimeReader(sheet, settings.times, source, remarks)
    calendar = Calendar(timing)
    days = calendar.days(path.stem, join=join)
    read_each(days, lambda day: require_unique_ids(day.rows))
    if len(days) > 1:
        _check_days_are_alike(settings, timing)
    loads = Loads(sheet, settings, source, remarks)
    first_order = _first_order(timing, calendar, days, remarks)
    bases = {day.label: _base_fields(settings, timing, day, first_order) for day in days}
    geography = Geography(sheet, settings, source, grids, remarks)
    for day in days:
        fleet = FleetReader(settings, timing, day, bases[day.label]["time"])
        bases[day.label] |= {
            "setups": fleet.setups("setups", settings.setups),
            "resources": list(fleet.resources(loads, remarks)),
            "vehicles": list(fleet.vehicles(loads, geography, remarks)),
        }
    _try_legs(geography, alone=len(days) == 1)
    reader = OrderReader(settings, timing, calendar, geography, loads, remarks)
    orders = {day.label: reader.orders(day, bases[day.label]) for day in days}

    by_row = {
        row: order for day in days for row, order in zip(day.rows, orders[day.label], strict=True)
    }
    starts = {row: bases[day.label]["time"] for day in days for row in day.rows}
    remarks.notes += notes_about(sheet)
    remark_on_products(sheet, settings, source, remarks)
    remarks.doubts += doubts_about_kinds(sheet, settings, one_day=len(days) == 1)
    remarks.doubts += doubts_about_pickups(sheet)
    remarks.warnings += warnings_about(timing, settings, geography, by_row, starts)
    remarks.warnings += idle_settings(settings, timing, geography)
    if len(days) == 1 and len(dates := sorted(set(map(str, calendar.stated.values())))) > 1:
        remarks.notes.append(f"{sheet.source}: the deliveries of {span_of(dates)} are one state")
    shown = next((day for day in days if day.label == label), days[0])
    rounding = settings.travel.rounding
    remarks.notes += summary(timing, geography, rounding, shown, orders[shown.label])
    return History(orders, remarks, bases, geography, source)


def _try_legs(geography: Geography, *, alone: bool) -> None:
    """Days are built on demand, but a doubt about their legs belongs with the others."""
    try:
        geography.between(range(min(len(geography.places), _PLACES_TRIED)))
    except InputError as error:
        # Places of different days need no leg between them.
        if alone or isinstance(error, DoubtError):
            raise


def _first_order(
    timing: TimeReader, calendar: Calendar, days: Sequence[Day], remarks: Remarks
) -> int | None:
    """The earliest time of day at which any order is placed, or is there from the day before."""
    times = []
    for day in days:
        placed = read_each(day.rows, partial(calendar.time, field="placed_at", day=day))
        if (first := min((time for time in placed if time is not None), default=None)) is None:
            continue
        if day.origin and day.is_delivery_day and first < timing.beginning(day, day.origin.date()):
            first = timing.beginning(day, day.origin.date())
            if timing.start is None:
                remarks.notes.append(
                    f"{timing.source}: orders placed ahead are worked on from the very beginning "
                    'of their delivery date; start = "07:00" or so under [times] sets the hour'
                )
        times.append(first)
    return min(times, default=None)


def _base_fields(
    settings: Facility, timing: TimeReader, day: Day, first_order: int | None
) -> dict[str, Any]:
    """The fields of a day's state that depend neither on its orders nor on its fleet."""

    def margin(cell: str) -> int | None:
        return (
            {"true": 0, "false": None}[cell] if cell in ("true", "false") else timing.duration(cell)
        )

    def time_of(name: str, cell: str | None) -> int | None:
        return timing.setting(name, cell, partial(timing.time, day=day))

    times = settings.times
    clock = timing.clock(day)
    start = time_of("times.start", times.start) if times.start else first_order
    if start is None and clock and clock.form in ("clock", "timestamp"):
        raise _needs_start(timing)
    start = start or 0
    ends = {name: time_of(f"times.{name}", getattr(times, name)) for name in ("cutoff", "horizon")}
    for name, end in ends.items():
        if end is not None and end < start:
            hint = f"; {PAST_MIDNIGHT}" if clock else ""
            raise InputError(f"{timing.source}: times.{name}: is before the start{hint}")
    return ends | {
        "format": "dofp-state/1",
        "time": start,
        "clock": clock,
        "costs": settings.costs,
        "prepare_late": timing.setting("times.prepare_late", times.prepare_late, margin),
        "meta": settings.model_dump(mode="json", include={"meta"})["meta"],
    }


def _needs_start(timing: TimeReader) -> DoubtError:
    """The proposal is a full hour, at least one before the earliest time in the sheet."""
    earliest = min((moment.seconds for moment in timing.moments.values()), default=0)
    hour = max(int(earliest // HOUR) - 1, math.ceil((timing.day_starts or 0) / HOUR))
    message = (
        f"{timing.source}: times.start: is needed, as no order has a placed_at; "
        f'set start = "{hour:02}:00" or so under [times]'
    )
    return DoubtError(message, "times.start", f"{hour:02}:00", safe=True)


def _check_days_are_alike(settings: Facility, timing: TimeReader) -> None:
    cells = {
        f"times.{name}": getattr(settings.times, name) for name in ("start", "cutoff", "horizon")
    }
    for unit in (*settings.resources, *settings.vehicles):
        cells |= {f"{name} of {unit.id!r}": getattr(unit, name) for name in ("free_at", "until")}
        cells |= {
            f"{cell} in the shifts of {unit.id!r}": cell for ends in unit.shifts for cell in ends
        }
    for name, cell in cells.items():
        if cell and timing.sheet.spelling.moment(cell).date:
            raise InputError(
                f"{timing.source}: {name}: must have no date, as it holds for every day"
            )
