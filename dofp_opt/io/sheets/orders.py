"""From a row of a sheet to an order."""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import ValidationError

from dofp_opt.io.documents import cause_of
from dofp_opt.io.sheets.cells import truth
from dofp_opt.io.sheets.columns import key, own_field
from dofp_opt.io.sheets.facility import Facility, ResourceGroup
from dofp_opt.io.sheets.geography import Geography
from dofp_opt.io.sheets.numerals import plain
from dofp_opt.io.sheets.sheet import Row
from dofp_opt.io.sheets.timing import PAST_MIDNIGHT, Day, Timing
from dofp_opt.model import InputError, Order
from dofp_opt.model.errors import suggestion
from dofp_opt.model.limits import MAX_ORDERS
from dofp_opt.model.state import StageTime

_LIST_SEPARATORS = str.maketrans(";|\n", ",,,")
_TOTALS = {"total", "totals", "subtotal", "grandtotal", "sum", "summe", "gesamt"}
_SHOWN_TO_DRIVERS = ("location", "latitude", "longitude")

_log = logging.getLogger(__name__)


class OrderReader:
    """Raises InputError, naming the row and the column, for a row that is no order."""

    def __init__(self, facility: Facility, timing: Timing, geography: Geography) -> None:
        self._facility, self._timing, self._geography = facility, timing, geography
        self._sheet = timing.sheet
        self._readers: dict[str, Callable[[str], Any]] = {
            "class": self._class,
            "demand": self._number,
            "priority": self._number,
            "stages_started": self._number,
            "hard": truth,
            "service": timing.duration,
            "shelf_life": timing.duration,
            "vehicles": self._vehicles,
        }
        listed = [*facility.setups, *(name for row in facility.setups.values() for name in row)]
        self._classes = {_loosely(name): name for name in listed}
        self._listed_classes = set(listed)
        self._defaults = {
            field: timing.setting(
                f"defaults.{field}", cell, self._readers.get(field, timing.duration)
            )
            for field, cell in facility.defaults
        }
        self._promise = self._defaults.pop("promise")
        self._fleet = {member: [member] for group in facility.vehicles for member in group.members}
        self._fleet |= {group.id: group.members for group in facility.vehicles}
        self._stations = [self._station(*entry) for entry in enumerate(facility.resources)]
        used = {field for _, field, _ in self._stations}
        if "processing" in self._sheet.fields.keys() - used:
            raise InputError(
                f"{timing.source}: resources: none uses the sheet's processing times; "
                "add [[resources]], or list that column in keep under [columns]"
            )

    def orders(self, day: Day, frame: dict[str, Any]) -> tuple[Order, ...]:
        """`frame` has the day's `time`, `cutoff` and `horizon`."""
        if len(day.rows) > MAX_ORDERS:
            raise day.rows[MAX_ORDERS].error(
                None, f"is past the limit of {MAX_ORDERS:,} orders a day"
            )
        first_rows: dict[str, int] = {}
        for row in day.rows:
            if not (name := row.text("id")):
                raise row.error("id", "is empty")
            if key(name) in _TOTALS:
                raise row.error("id", f"{name!r} looks like a row of totals; delete that row")
            if first_rows.setdefault(name, row.number) != row.number:
                raise row.error(
                    "id", f"duplicate id {name!r}, which row {first_rows[name]} has too"
                )
        return tuple(self._order(row, day, frame) for row in day.rows)

    def _order(self, row: Row, day: Day, frame: dict[str, Any]) -> Order:
        read_time = partial(self._timing.time, day=day)
        given = {field: row.read(field, read) for field, read in self._readers.items()}
        given |= {field: row.read(field, read_time) for field in ("placed_at", "ready_at")}
        fields = {"placed_at": frame["time"]} | _present(self._defaults) | _present(given)
        if frame["cutoff"] is not None and fields["placed_at"] > frame["cutoff"]:
            raise row.error("placed_at", "is after the cutoff under [times] in the facility file")
        fields |= {
            "id": str(row.text("id")),
            "location": self._geography.place_of(row),
            "processing": self._processing(row),
            "window": self._window(row, read_time, fields["placed_at"], frame["horizon"]),
            "meta": self._notes(row) or None,
        }
        try:
            return Order.model_validate(fields).placed(frame["time"])
        except ValidationError as error:
            details = error.errors()[0]
            raise row.error(next(map(str, details["loc"]), None), cause_of(details)) from None

    def _window(
        self, row: Row, read_time: Callable[[str], int], placed_at: int, horizon: int | None
    ) -> tuple[int, int] | None:
        earliest, latest = row.read("earliest", read_time), row.read("latest", read_time)
        if latest is None and self._promise is not None:
            latest = placed_at + self._promise
        if latest is None:
            if earliest is None:
                return None
            if (latest := horizon) is None:
                cause = "is needed beside earliest, unless there is a horizon under [times]"
                raise row.error("latest", cause)
        is_clock_time = self._timing.is_clock_time(row, "latest")
        hint = f"; {PAST_MIDNIGHT}" if is_clock_time else ""
        if earliest is not None and latest < earliest:
            raise row.error("latest", f"the window closes before it opens{hint}")
        if is_clock_time and row.text("placed_at") and latest < placed_at:
            raise row.error("latest", f"the window closes before the order is placed{hint}")
        return min(placed_at, latest) if earliest is None else earliest, latest

    def _station(self, index: int, group: ResourceGroup) -> tuple[ResourceGroup, str, int | None]:
        """A group with the field that holds its times, and its time where that is empty."""
        field = own_field(group)
        if field not in self._sheet.fields and group.stage == 0:
            field = "processing"
        place = f"resources[{index}]"
        usual = self._timing.setting(f"{place}.processing", group.processing, self._work)
        if field not in self._sheet.fields and usual is None:
            raise InputError(
                f"{self._timing.source}: {place}: the sheet has no column {field!r} with the times "
                f'of {group.id!r}; name one with column = "...", or give one time as processing = 5'
            )
        return group, field, usual

    def _processing(self, row: Row) -> list[StageTime]:
        offers: dict[int, dict[str, int | None]] = {}
        for group, field, usual in self._stations:
            time = row.read(field, self._work) or usual
            offers.setdefault(group.stage, {}).update(dict.fromkeys(group.members, time))
        needed = [stage for stage, times in offers.items() if any(times.values())]
        stages: list[StageTime] = []
        for stage in range(max(needed, default=-1) + 1):
            if stage not in needed:
                cause = f"has a time for stage {max(needed)}, but none for stage {stage}"
                raise row.error(None, cause)
            able = {member: time for member, time in offers[stage].items() if time}
            alike = len(set(offers[stage].values())) == 1
            stages.append(next(iter(able.values())) if alike else able)
        return stages

    def _work(self, cell: str) -> int:
        if (steps := self._timing.duration(cell)) == 0:
            raise ValueError(f"{cell!r} comes to no time; leave it empty for no preparation")
        return steps

    def _class(self, cell: str) -> str:
        """A slip in a class would lose its setups and batches without a trace."""
        if cell not in self._listed_classes:
            if _loosely(cell) not in self._classes and self._facility.setups:
                hint = suggestion(cell, self._listed_classes)
                _log.warning(f"{self._sheet.source}: the class {cell!r} has no [setups]{hint}")
            if (first := self._classes.setdefault(_loosely(cell), str(cell))) != cell:
                raise ValueError(f"{cell!r} is elsewhere spelt {first!r}; spell it one way")
        return str(cell)

    def _number(self, cell: str) -> int | float:
        return plain(self._sheet.spelling.numerals.read(cell))

    def _vehicles(self, cell: str) -> list[str]:
        members = []
        for part in [cell] if cell in self._fleet else cell.translate(_LIST_SEPARATORS).split(","):
            if (name := part.strip()) not in self._fleet:
                raise ValueError(f"no vehicle has the id {name!r}{suggestion(name, self._fleet)}")
            members += self._fleet[name]
        return list(dict.fromkeys(members))

    def _notes(self, row: Row) -> dict[str, Any]:
        """What the state has no other place for."""
        notes: dict[str, Any] = {
            name: row.cell(index) for name, index in self._sheet.unused.items()
        }
        notes |= {field: row.text(field) for field in _SHOWN_TO_DRIVERS}
        notes |= {axis: row.text(axis) for axis in ("x", "y") if axis not in self._geography.axes}
        notes = {name: str(cell) for name, cell in notes.items() if cell}
        for axis in notes.keys() & self._geography.axes:
            notes[axis] = float(
                self._sheet.spelling.numerals.read(row.text(axis), below_thousand=True)
            )
        return notes


def _loosely(name: str) -> str:
    return " ".join(name.casefold().split())


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
