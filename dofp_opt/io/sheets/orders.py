"""The last step of reading a sheet: builds an `Order` from each row.

It joins what the earlier steps found for the row (its times, load and place) with the other cells
and the facility file's defaults.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from pydantic import ValidationError

from dofp_opt.io.documents import cause_of
from dofp_opt.io.sheets.doubts import Remarks, as_toml, read_each
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.loads import Loads
from dofp_opt.io.sheets.places.geography import Geography, coordinate
from dofp_opt.io.sheets.preparation import PreparationReader, loosely
from dofp_opt.io.sheets.spelling.cells import truth
from dofp_opt.io.sheets.spelling.numerals import is_number, plain
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.times.days import Calendar
from dofp_opt.io.sheets.times.timing import PAST_MIDNIGHT, Day, TimeReader
from dofp_opt.model import Order
from dofp_opt.model.errors import suggestion
from dofp_opt.model.limits import MAX_ORDERS

_LIST_SEPARATORS = str.maketrans(";|\n", ",,,")
_OWN_TIMES = ("placed_at", "cancelled_at")
_UNNAMED_ITEM = "other"  # for the rows with no class, in an order of several products
_SHOWN_TO_DRIVERS = ("location", "latitude", "longitude")


class OrderReader:
    """Raises InputError, naming the row and the column, for a row that is no order."""

    def __init__(
        self,
        facility: Facility,
        timing: TimeReader,
        calendar: Calendar,
        geography: Geography,
        loads: Loads,
        remarks: Remarks,
    ) -> None:
        self._facility = facility
        self._timing = timing
        self._calendar = calendar
        self._geography = geography
        self._loads = loads
        self._sheet = timing.sheet
        self._places = dict(zip(self._sheet.rows, geography.numbers, strict=True))
        self._readers: dict[str, Callable[[str], Any]] = {
            "priority": self._priority,
            "penalty": self._number,
            "hard": truth,
            "vehicles": self._vehicles,
        }
        self._priorities = {loosely(word): weight for word, weight in facility.priorities.items()}
        # A header's unit holds for its column alone, so a default has the facility file's.
        readers: dict[str, Callable[[str], Any]] = {"priority": self._priority, "hard": truth}
        readers["penalty"] = self._number
        self._defaults = {
            field: timing.setting(f"defaults.{field}", cell, readers.get(field, timing.duration))
            for field, cell in facility.defaults
            if field not in ("demand", "shelf_life")
        }
        self._promise = self._defaults.pop("promise")
        self._fleet = {member: [member] for group in facility.vehicles for member in group.members}
        self._fleet |= {
            name: ids for group in facility.vehicles for name, ids in group.units.items()
        }
        self._fleet |= {group.id: group.members for group in facility.vehicles}
        self._preparation = PreparationReader(facility, timing, loads, remarks)

    def orders(self, day: Day, base: dict[str, Any]) -> tuple[Order, ...]:
        """`base` has the day's `time`, `cutoff` and `horizon`."""
        if len(day.rows) > MAX_ORDERS:
            raise day.rows[MAX_ORDERS].error(
                None, f"is past the limit of {MAX_ORDERS:,} orders a day"
            )
        return tuple(read_each(day.rows, partial(self._order, day=day, base=base)))

    def _order(self, row: Row, day: Day, base: dict[str, Any]) -> Order:
        given = {field: row.read(field, read) for field, read in self._readers.items()}
        given |= {name: self._calendar.time(row, name, day) for name in _OWN_TIMES}
        given["service"] = self._service(row)
        fields = {"placed_at": base["time"]} | _present(self._defaults) | _present(given)
        if base["cutoff"] is not None and fields["placed_at"] > base["cutoff"]:
            raise row.error("placed_at", "is after the cutoff under [times] in the facility file")
        if fields.get("cancelled_at", fields["placed_at"]) < fields["placed_at"]:
            raise row.error("cancelled_at", "is before the order is placed")
        fields |= {
            "id": str(row.text("id")),
            "location": self._places[row],
            "demand": self._loads.demand(row),
            "pickup": self._loads.pickup(row),
            "window": self._window(row, day, fields["placed_at"], base["horizon"]),
            "meta": self._notes(row) or None,
        }
        fields |= self._preparation_of(row, day)
        if "ready_at" not in fields and (held := self._held_until(row, day, fields)) is not None:
            fields["ready_at"] = held
        try:
            return Order.model_validate(fields).placed(base["time"])
        except ValidationError as error:
            details = error.errors()[0]
            field = next((name for name in map(str, details["loc"]) if name != "items"), None)
            raise row.error(None if str(field).isdigit() else field, cause_of(details)) from None

    def _window(
        self, row: Row, day: Day, placed_at: int, horizon: int | None
    ) -> tuple[int, int] | None:
        earliest, latest = (self._calendar.time(row, end, day) for end in ("earliest", "latest"))
        opens = self._calendar.later_opening(row, day)
        is_placed_ahead = opens is not None or (day.is_delivery_day and placed_at < 0)
        if latest is None and self._promise is not None and not is_placed_ahead:
            latest = placed_at + self._promise
        if latest is None and day.spans_dates:
            latest = self._calendar.closing(row, day)
            earliest = opens if earliest is None else earliest
        if latest is None:
            if earliest is None:
                return None
            if (latest := horizon) is None:
                cause = (
                    'is needed beside earliest, unless there is a horizon = "23:59" or so under '
                    "[times]"
                )
                raise row.error("latest", cause)
        is_clock_time = self._timing.is_clock_time(row, "latest")
        hint = f"; {PAST_MIDNIGHT}" if is_clock_time else ""
        if earliest is not None and latest < earliest:
            raise row.error("latest", f"the window closes before it opens{hint}")
        if is_clock_time and row.text("placed_at") and latest < placed_at:
            hint = self._why_closed(hint)
            raise row.error("latest", f"the window closes before the order is placed{hint}")
        return (min(placed_at, latest) if earliest is None else earliest), latest

    def _why_closed(self, otherwise: str) -> str:
        """A hint for a window that closes before its order is placed: an unused column of dates."""
        free = self._sheet.columns.free
        if dated := [self._sheet.names[index] for index in free if free[index] == "date"]:
            return f'; for a later date, set delivery_date = "{dated[0]}" under [columns]'
        return otherwise

    def _held_until(self, row: Row, day: Day, fields: dict[str, Any]) -> int | None:
        """An order for a later day is not ready before that day, or it might be delivered now."""
        opens = self._calendar.later_opening(row, day)
        if opens is None or opens <= fields["placed_at"]:
            return None
        price_of_earliness = self._facility.costs.earliness * fields.get("priority", 1)
        window_holds_it = fields.get("hard") or price_of_earliness
        return opens if row in self._calendar.stated or not window_holds_it else None

    def _service(self, row: Row) -> int | None:
        cells = [item.text("service") for item in self._sheet.parts(row, "service")]
        filled = list(filter(None, cells))
        return row.read("service", lambda _: self._timing.total(filled, "service"))

    def _preparation_of(self, row: Row, day: Day) -> dict[str, Any]:
        """The order's own fields of preparation, or else its items."""
        products = self._sheet.products[row]
        if not products:  # a collection
            return _present({"ready_at": self._calendar.time(row, "ready_at", day)})
        if len(products) == 1:
            return self._product(products[0], day)
        items = [self._product(product, day) for product in products]
        is_taken = any(item.get("class") == _UNNAMED_ITEM for item in items)
        for item, product in zip(items, products, strict=True):
            item["id"] = item.get("class", f"row {product.number}" if is_taken else _UNNAMED_ITEM)
            item["meta"] = self._own_notes(product, row) or None
        return {"items": items}

    def _product(self, product: Row, day: Day) -> dict[str, Any]:
        started = product.read("stages_started", self._number)
        fields = self._preparation.fields(product, started or 0)
        fields["stages_started"] = started
        fields["ready_at"] = self._calendar.time(product, "ready_at", day)
        return _present(fields)

    def _own_notes(self, product: Row, row: Row) -> dict[str, str]:
        """The kept cells in which a product differs from its order, such as its quantity."""
        cells = {name: product.cell(index) for name, index in self._sheet.unused.items()}
        whole = {name: row.cell(index) for name, index in self._sheet.unused.items()}
        return {name: str(cell) for name, cell in cells.items() if cell and cell != whole[name]}

    def _number(self, cell: str) -> int | float:
        return plain(self._sheet.spelling.numerals.read(cell))

    def _priority(self, cell: str) -> int | float:
        if loosely(cell) in self._priorities:
            return self._priorities[loosely(cell)]
        if not is_number(cell):
            raise ValueError(
                f"{cell!r:.40} is no number; give each word its weight under [priorities] in the "
                f"facility file, as in {as_toml(cell[:40])} = 2"
            )
        return self._number(cell)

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
            notes[axis] = coordinate(self._sheet, row, axis)
        return notes | self._loads.rescaled(row)


def _present(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}
