"""An orders sheet and its facility file as one day or several."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from dofp_opt.io.decoding import read_bytes
from dofp_opt.io.documents import load_toml, parse
from dofp_opt.io.limits import MAX_SHEET_BYTES
from dofp_opt.io.sheets.facility import Facility, Group
from dofp_opt.io.sheets.geography import Geography
from dofp_opt.io.sheets.orders import OrderReader
from dofp_opt.io.sheets.sheet import Sheet
from dofp_opt.io.sheets.timing import PAST_MIDNIGHT, Day, Timing
from dofp_opt.model import InputError, Order, State

USUAL_FACILITY = "facility.toml"


@dataclass(frozen=True)
class History:
    """The days of a sheet, by their labels. Each counts its times from its own midnight.

    In `orders`, a `location` is the number of a place in the whole history.
    """

    orders: dict[str, tuple[Order, ...]]
    _frames: dict[str, dict[str, Any]]
    _geography: Geography
    _source: Path

    @cached_property
    def days(self) -> dict[str, State]:
        return {label: self.day(label) for label in self.orders}

    def day(self, label: str) -> State:
        return self._state(self._frames[label], self.orders[label])

    def state(self, orders: Iterable[Order]) -> State:
        """A day like the first, but with any of `orders`, whose ids must differ."""
        return self._state(next(iter(self._frames.values())), orders)

    def _state(self, frame: dict[str, Any], orders: Iterable[Order]) -> State:
        places = {0: 0}
        moved = [
            order.model_copy(update={"location": places.setdefault(order.location, len(places))})
            for order in orders
        ]
        fields = frame | {"orders": moved} | self._geography.between(list(places))
        return parse(State, fields, self._source)


def read_history(path: str | Path, facility: str | Path | None = None) -> History:
    """The days in an orders sheet, or in the sheet that a facility file names.

    A sheet's `facility` is by default the facility.toml beside it. Raises InputError.
    """
    path = Path(path)
    is_facility = path.suffix.lower() == ".toml"
    source = path if is_facility else Path(facility or path.with_name(USUAL_FACILITY))
    if facility is None and not source.exists():
        read_bytes(path, MAX_SHEET_BYTES)  # A sheet that is missing too is the first thing to say.
        raise InputError(
            f"{path}: an orders sheet needs a facility file; name one with --facility, "
            f"or write a starter with: dofp init {path}"
        )
    settings = parse(Facility, load_toml(source), source)
    if is_facility:
        if settings.orders is None:
            raise InputError(f'{source}: orders: is missing; name the sheet: orders = "orders.csv"')
        path = source.parent / settings.orders
    timing = Timing(Sheet(path, settings), settings.times, source)
    geography = Geography(timing.sheet, settings, source)
    reader = OrderReader(settings, timing, geography)
    days = timing.days(path.stem)
    first_order = _first_order(timing, days)
    frames = {day.label: _frame(settings, timing, day, first_order) for day in days}
    if len(days) > 1:
        _check_days_are_alike(settings, timing)
    orders = {day.label: reader.orders(day, frames[day.label]) for day in days}
    return History(orders, frames, geography, source)


def _first_order(timing: Timing, days: Sequence[Day]) -> int | None:
    """The earliest time of day at which any order is placed."""
    placed = (
        row.read("placed_at", partial(timing.time, day=day)) for day in days for row in day.rows
    )
    return min((time for time in placed if time is not None), default=None)


def _frame(settings: Facility, timing: Timing, day: Day, first_order: int | None) -> dict[str, Any]:
    """Every field of a day's state that does not depend on its orders."""

    def time_of(name: str, cell: str | None) -> int | None:
        return timing.setting(name, cell, partial(timing.time, day=day))

    def units(kind: str, groups: Sequence[Group], *shared: str) -> list[dict[str, Any]]:
        found = []
        for index, group in enumerate(groups):
            free_at = time_of(f"{kind}[{index}].free_at", group.free_at)
            fields = group.model_dump(include=set(shared))
            fields["free_at"] = start if free_at is None else free_at
            found += [{"id": member} | fields for member in group.members]
        return found

    times, clock = settings.times, timing.clock(day)
    start = time_of("times.start", times.start) if times.start else first_order
    if start is None and clock and clock.form in ("clock", "timestamp"):
        raise InputError(f"{timing.source}: times.start: is needed, as no order has a placed_at")
    start = start or 0
    ends = {name: time_of(f"times.{name}", getattr(times, name)) for name in ("cutoff", "horizon")}
    for name, end in ends.items():
        if end is not None and end < start:
            hint = f"; {PAST_MIDNIGHT}" if clock else ""
            raise InputError(f"{timing.source}: times.{name}: is before the start{hint}")
    setups = {
        before: {
            after: timing.setting(f"setups.{before}.{after}", cell, timing.duration)
            for after, cell in row.items()
        }
        for before, row in settings.setups.items()
    }
    return ends | {
        "format": "dofp-state/1",
        "time": start,
        "clock": clock,
        "costs": settings.costs,
        "setups": setups,
        "resources": units("resources", settings.resources, "stage", "batch_size", "last_class"),
        "vehicles": units("vehicles", settings.vehicles, "capacity", "emission_budget"),
        "meta": settings.model_dump(mode="json", include={"meta"})["meta"],
    }


def _check_days_are_alike(settings: Facility, timing: Timing) -> None:
    cells = {
        f"times.{name}": getattr(settings.times, name) for name in ("start", "cutoff", "horizon")
    }
    cells |= {
        f"free_at of {unit.id!r}": unit.free_at
        for unit in (*settings.resources, *settings.vehicles)
    }
    for name, cell in cells.items():
        if cell and timing.sheet.spelling.moment(cell).date:
            raise InputError(
                f"{timing.source}: {name}: must have no date, as it holds for every day"
            )
