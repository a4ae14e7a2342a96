"""The rows of an orders sheet, with their cells by field."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from dofp_opt.io.sheets.cells import Unreadable
from dofp_opt.io.sheets.columns import Header
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.grid import Grid, read_grids
from dofp_opt.io.sheets.moments import Spelling, date_order
from dofp_opt.io.sheets.numerals import Numerals
from dofp_opt.model.errors import InputError

Value = TypeVar("Value")

TIME_FIELDS = ("placed_at", "ready_at", "earliest", "latest")
_TEXT_FIELDS = ("id", "day", "location", "class", "vehicles")
_WINDOW_SEPARATORS = (r"\s+(?:-|to)\s+", r"\s*[\u2013\u2014]\s*", "-", "/")

_log = logging.getLogger(__name__)


class Sheet:
    """Raises InputError if the file has no table of orders."""

    def __init__(self, path: Path, facility: Facility) -> None:
        dialect = facility.sheet
        header = Header(facility.columns, facility.resources, facility.times.unit)
        grid, top = find_table(read_grids(path, dialect, dialect.worksheet), header)
        self.source, self.names = grid.source, grid.rows[top]
        self.fields = header.match(self.names, f"{self.source}: row {top}")
        header.require(self.names, self.fields, f"{self.source}: row {top}")
        # Exports that were pasted together repeat their header.
        self.rows = [
            Row(self, number, cells)
            for number, cells in grid.rows.items()
            if number > top and cells != self.names
        ]
        if grid.delimiter:
            self._check_widths()
        self.unused = self._unused_columns()
        numbers = self.cells([field for field in self.fields if field not in _TEXT_FIELDS])
        self.spelling = Spelling(
            Numerals(dialect.decimal, numbers, grid.delimiter),
            facility.times.unit,
            dialect.dates or date_order(self.cells(["day", *TIME_FIELDS])),
            dialect.durations,
        )
        kept = facility.columns.keep
        if unasked := [name for name in self.unused if name not in kept]:
            _log.warning(f"{self.source}: columns kept but not planned with: {', '.join(unasked)}")

    def cells(self, fields: Sequence[str]) -> Iterator[str]:
        return (cell for row in self.rows for field in fields if (cell := row.text(field)))

    def _check_widths(self) -> None:
        width = len(self.names)
        if wide := [row for row in self.rows if any(row.cells[width:])]:
            raise wide[0].error(
                None,
                f"has {len(wide[0].cells)} cells, but the header has {width}; "
                "a cell that holds the delimiter needs quotation marks",
            )
        last = max(self.fields.values())
        if short := [row.number for row in self.rows if len(row.cells) <= last]:
            _log.warning(
                f"{self.source}: {len(short)} row(s), first row {short[0]}, have fewer cells than "
                "the header; the missing ones count as empty"
            )

    def _unused_columns(self) -> dict[str, int]:
        filled = {index for row in self.rows for index, cell in enumerate(row.cells) if cell}
        unused: dict[str, int] = {}
        for index in sorted(filled - set(self.fields.values())):
            name = self.names[index] if index < len(self.names) else ""
            if not name or name in unused:
                name = f"{name or 'column'} {index + 1}"
            unused[name] = index
        return unused


def find_table(grids: Sequence[Grid], header: Header) -> tuple[Grid, int]:
    """The one grid that looks like orders, and the number of its header row."""
    found = [(grid, *header.row_in(grid)) for grid in grids]
    most = max(count for _, _, count in found)
    likely = [(grid, top) for grid, top, count in found if count >= min(most, 3)]
    if len(likely) > 1:
        raise InputError(
            f"{likely[0][0].source} and {likely[1][0].source} may both hold the orders; "
            'set worksheet = "..." under [sheet] in the facility file'
        )
    return likely[0]


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One order. A `window` column answers for the fields `earliest` and `latest`."""

    sheet: Sheet
    number: int
    cells: list[str]

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def text(self, field: str) -> str:
        """Empty if the cell is, or if the sheet has no such column."""
        source = self._source(field)
        cell = self.cell(self.sheet.fields[source]) if source in self.sheet.fields else ""
        if isinstance(cell, Unreadable):
            raise self.error(field, cell)
        if source == field or not cell:
            return cell
        for separator in _WINDOW_SEPARATORS:
            if len(ends := re.split(separator, " ".join(cell.split()))) == 2 and all(ends):
                return ends[field == "latest"].strip()
        raise self.error(field, f"must be two times, as in 08:00-10:00, not {cell!r:.60}")

    def read(self, field: str, convert: Callable[[str], Value]) -> Value | None:
        """The cell's value, or None if it is empty. A ValueError gets the cell's place."""
        text = self.text(field)
        try:
            return convert(text) if text else None
        except ValueError as error:
            raise self.error(field, str(error)) from None

    def error(self, field: str | None, cause: str) -> InputError:
        place = f"{self.sheet.source}: row {self.number}"
        if field and (index := self.sheet.fields.get(self._source(field))) is not None:
            return InputError(f"{place}, column {self.sheet.names[index]!r}: {cause}")
        return InputError(f"{place}: {field}: {cause}" if field else f"{place}: {cause}")

    def _source(self, field: str) -> str:
        fields = self.sheet.fields
        if field in ("earliest", "latest") and "window" in fields:
            return field if field in fields and self.cell(fields[field]) else "window"
        return field
