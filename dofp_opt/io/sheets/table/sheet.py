"""An orders sheet as one row an order: the first step from a grid of cells to a state.

It finds the header and each field's column, leaves out cancelled rows, merges line items, and
works out how numbers and dates are spelt. What the cells mean is left to the later steps.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, listed, read_each, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.dates import date_style, has_year
from dofp_opt.io.sheets.spelling.moments import Spelling, date_in, form_in_header, is_time
from dofp_opt.io.sheets.spelling.numerals import Numerals
from dofp_opt.io.sheets.spelling.units import TIMES, split_quantity, unit_in
from dofp_opt.io.sheets.table import items
from dofp_opt.io.sheets.table.columns import (
    TEXT_FIELDS,
    TIME_FIELDS,
    Header,
    is_duration,
    key,
    units_of,
)
from dofp_opt.io.sheets.table.grid import Grid
from dofp_opt.io.sheets.table.guesses import WINDOW_FIELDS
from dofp_opt.io.sheets.table.matching import match_columns
from dofp_opt.io.sheets.table.rows import Layout, Row
from dofp_opt.io.sheets.table.statuses import (
    CANCELLED,
    collected_rows,
    is_cancellation,
    is_status,
    says,
    wanted_rows,
)


class Sheet:
    """The table of orders in a file. Raises InputError if the grids hold none.

    `expected` has the ids of the planned orders, if the sheet tells how their days really went.

    Attributes:
        source: The file, as messages name it.
        is_workbook: Whether it is xlsx, and not text.
        names: Each column's header.
        columns: What each column holds, and which ones are no field.
        fields: The index of each field's column.
        all_rows: Every row under the header, with line items and cancelled orders.
        rows: One row for each order that is to be planned.
        delivered: For each of those, the row of what is delivered, if anything is.
        collected: Likewise, of what is collected.
        products: For each, a row for each class that it delivers.
        left_out: How many other orders it has.
        added: The fields that add up over an order's line items.
        unused: The index of each filled column that is no field, by its name.
        spelling: How the file writes numbers and dates.
        spellings: The same for each field, with the unit in its header.
    """

    def __init__(
        self,
        grids: Sequence[Grid],
        facility: Facility,
        remarks: Remarks,
        expected: Collection[str] = (),
    ) -> None:
        self._facility = facility
        self._remarks = remarks
        grid, top = find_table(grids, Header(facility))
        self.source = grid.source
        self.names = grid.rows[top]
        self.is_workbook = not grid.delimiter
        # Exports that were pasted together repeat their header.
        body = {at: cells for at, cells in grid.rows.items() if at > top and cells != self.names}
        place = f"{self.source}: row {top}"
        self.columns = match_columns(self.names, list(body.values()), facility, place)
        self.fields = {**self.columns.fields, **(self._cancellation() if expected else {})}
        self._layout = self._lay_out()
        self.all_rows = [Row(self._layout, number, cells) for number, cells in body.items()]
        if grid.delimiter:
            self._check_widths()
        orders = items.rows_by_order(self.all_rows, facility.sheet)
        self.rows, self.added = self._merged(orders, expected)
        self._sort_items(collected_rows(orders, self._layout, facility, remarks))
        self.left_out = len(orders) - len(self.rows)
        self.unused = self._unused_columns()
        self.spelling = self._spelling(grid.delimiter)
        self.spellings = {field: self._spelling_of(field) for field in self.fields}
        self._remark()

    def header_of(self, field: str) -> str:
        return self.names[self.fields[field]] if field in self.fields else ""

    def unit_of(self, field: str) -> str | None:
        """The unit that the field's header names."""
        header = self.header_of(field)
        return None if key(header) == key(field) else unit_in(header, units_of(field))

    def spelling_of(self, field: str) -> Spelling:
        """The sheet's spelling, with the unit that the field's own header names."""
        shared = self.spellings.get("window") if field in WINDOW_FIELDS else None
        return self.spellings.get(field) or shared or self.spelling

    def parts(self, row: Row, field: str) -> Sequence[Row]:
        """The rows whose cells add up to the order's value."""
        return row.items if row.items and field in self.added else [row]

    def _cancellation(self) -> dict[str, int]:
        """The field `cancelled_at`, if a column has the times at which orders were cancelled."""
        for index, name in enumerate(self.names):
            cells = self.columns.contents[index]
            # Under a bare `Cancelled`, a number is 1 for yes.
            holds_times = cells == "time" or (cells == "number" and not says(CANCELLED, name))
            if holds_times and is_cancellation(name, self._facility):
                return {"cancelled_at": index}
        return {}

    def _lay_out(self) -> Layout:
        timed = [self.fields[field] for field in (*TIME_FIELDS, "window") if field in self.fields]
        by_the_clock = (
            any(self.columns.contents[index] in ("time", "window") for index in timed)
            or is_time(self._facility.times.start or "")
            or ("slot" in key(self.header_of("window")) and not self.unit_of("window"))
        )
        if numbers := self._facility.times.numbers:
            # Only these forms agree with the clock's reading of 8.30-9.30 and 1000-1200.
            by_the_clock = numbers in ("hhmm", "h.mm") or (by_the_clock and numbers == "elapsed")
        dialect = self._facility.sheet
        return Layout(
            self.source,
            self.names,
            self.columns.contents,
            self.fields,
            frozenset(cell.casefold() for cell in dialect.empty),
            by_the_clock,
            adds_service=key(self.header_of("service")) in map(key, dialect.per_item),
        )

    def _check_widths(self) -> None:
        width = len(self.names)
        if wide := [row for row in self.all_rows if any(row.cells[width:])]:
            raise wide[0].error(
                None,
                f"has {len(wide[0].cells)} cells, but the header has {width}; "
                "a cell that holds the delimiter needs quotation marks",
            )
        last = max(self.fields.values())
        if short := [row.number for row in self.all_rows if len(row.cells) <= last]:
            self._remarks.warnings.append(
                f"{self.source}: {rows_named(short)}: fewer cells than the header has; "
                "the missing ones count as empty"
            )

    def _merged(
        self, orders: Sequence[Sequence[Row]], expected: Collection[str]
    ) -> tuple[list[Row], set[str]]:
        """One row for each order that is wanted, and the fields that add up over its items."""
        dialect = self._facility.sheet
        wanted = wanted_rows(orders, self._layout, self._facility, expected, self._remarks)
        items.refuse_copies(wanted, self.source, dialect, self._remarks)
        rows = [items.merged(*pair) for pair in zip(orders, wanted, strict=True) if pair[1]]
        read_each(rows, items.require_id)
        return rows, items.added_fields(wanted, self._layout, dialect)

    def _sort_items(self, collections: Collection[Row]) -> None:
        self.delivered: dict[Row, Row] = {}
        self.collected: dict[Row, Row] = {}
        self.products: dict[Row, list[Row]] = {}
        for row in self.rows:
            lines = row.items or [row]
            fetched = [line for line in lines if line in collections]
            brought = [line for line in lines if line not in collections]
            if fetched:
                self.collected[row] = items.merged(fetched, fetched) if brought else row
            if brought:
                self.delivered[row] = items.merged(brought, brought) if fetched else row
            groups = items.by_product(brought)
            self.products[row] = [self.delivered[row]] if brought else []
            if len(groups) > 1:
                self.products[row] = [items.merged(group, group) for group in groups]

    def _unused_columns(self) -> dict[str, int]:
        filled = {index for row in self.rows for index, cell in enumerate(row.cells) if cell}
        unused: dict[str, int] = {}
        for index in sorted(filled - set(self.fields.values())):
            name = self.names[index] if index < len(self.names) else ""
            if not name or name in unused:
                name = f"{name or 'column'} {index + 1}"
            unused[name] = index
        return unused

    def _spelling(self, delimiter: str) -> Spelling:
        dialect = self._facility.sheet
        numbers = (
            split_quantity(cell, units_of(field))[0]
            for field in self.fields
            if field not in (*TEXT_FIELDS, "delivery_date", "window")
            for cell in self._cells(field)
        )
        dates = [date_in(cell) for cell in self._cells("delivery_date")]
        dates += filter(has_year, map(date_in, self._cells("day")))
        for field in TIME_FIELDS:
            dates += map(date_in, filter(is_time, self._cells(field)))
        style = date_style(dates, dialect.dates, dialect.year)
        start = date_in(self._facility.times.start or "")
        if dialect.year is None and has_year(start) and not any(map(has_year, dates)):
            style = replace(style, near=date_style([start], style.order, None).near)
        return Spelling(
            Numerals(dialect.decimal, numbers, delimiter),
            self._facility.times.unit,
            style,
            dialect.durations,
            self._facility.times.numbers,
        )

    def _spelling_of(self, field: str) -> Spelling:
        if units_of(field) is not TIMES:
            return self.spelling
        return replace(
            self.spelling,
            unit=self.unit_of(field) or self.spelling.unit,
            durations=form_in_header(self.header_of(field)) or self.spelling.durations,
        )

    def _cells(self, field: str) -> Iterator[str]:
        rows = (item for row in self.rows for item in row.items or [row])
        return filter(None, read_each(rows, lambda row: row.text(field)))

    def _remark(self) -> None:
        def note(text: str) -> None:
            self._remarks.notes.append(f"{self.source}: {text}")

        facility = self._facility
        dialect = self._facility.sheet
        if self.columns.guessed:
            found = ", ".join(
                f'{field} = "{self.header_of(field)}"' for field in self.columns.guessed
            )
            note(f"read as if [columns] had {found}")
        for field in filter(is_duration, self.fields):
            header = self.header_of(field)
            unit = self.spellings[field].unit
            if TIMES[unit] != TIMES[self.spelling.unit]:
                note(f"plain numbers in {header!r} are read as {unit}")
            elif re.search(r"[(\[]\w+\.?[)\]]", header) and not self.unit_of(field):
                note(f"{header!r} names no unit that is known, so it is read as {unit}")
        if several := [row for row in self.rows if len(row.items) > 1]:
            added = [repr(self.header_of(field)) for field in self.fields if field in self.added]
            summed = f", with {listed(added)} added up" if added else ""
            note(f"{len(several):,} order(s) have several rows, read as line items{summed}")
        header = self.header_of("service")
        is_stated = "service" in self.added or key(header) in map(key, dialect.per_order)
        repeats = any(sum(bool(item.raw("service")) for item in row.items) > 1 for row in several)
        if repeats and not is_stated:
            note(
                f"{header!r} is counted once for an order of several rows; "
                f'per_item = ["{header}"] under [sheet] adds it up'
            )
        for field, index in self.fields.items():
            blank = {row.number: row.cell(index) for row in self.rows if not row.raw(field)}
            if written := {number: cell for number, cell in blank.items() if cell}:
                said = listed(list(map(repr, dict.fromkeys(written.values()))))
                note(f"{rows_named(written)}, column {self.names[index]!r}: {said} counts as empty")
        named = set(
            map(
                key, [*facility.columns.keep, *facility.skip, *facility.only, *facility.collections]
            )
        )
        spare = [name for name in self.unused if key(name) not in named and not is_status(name)]
        if unasked := [name for name in spare if not is_cancellation(name, facility)]:
            note(f"columns kept but not planned with: {', '.join(unasked)}")


def find_table(grids: Sequence[Grid], header: Header) -> tuple[Grid, int]:
    """The one grid that looks like orders, and the number of its header row."""
    found = [(grid, *header.row_in(grid)) for grid in grids]
    most = max(count for _, _, count in found)
    likely = [(grid, top) for grid, top, count in found if count >= min(most, 3)]
    if len(likely) > 1:
        raise DoubtError(
            f"{likely[0][0].source} and {likely[1][0].source} may both hold the orders; "
            f'set worksheet = "{likely[0][0].worksheet}" or so under [sheet] in the facility file',
            "sheet.worksheet",
            likely[0][0].worksheet,
        )
    return likely[0]
