"""Rows that are left out for what a column says of them, such as a cancelled order's.

Only words that leave no doubt do so unasked. `kinds` warns of all other such columns.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.doubts import Remarks, as_toml, listed, misspelt, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.cells import NO, NO_VALUE
from dofp_opt.io.sheets.spelling.units import words
from dofp_opt.io.sheets.table.columns import key, named_column
from dofp_opt.io.sheets.table.rows import Layout, Row

_OFF = r"(cancell?ed|void(ed)?|deleted|storniert|annul[ée]e?|geannuleerd)"
# In parts of Latin America, a column `Cancelado` tells what is paid. So it counts only as a status.
CANCELLED = re.compile(rf"(wc |order )?({_OFF}|cancelad[oa]|cancell?ed by .*)")
_CANCELLED_HEADER = re.compile(rf"(is |order )?{_OFF}( at| on| date| am)?|cancellation date")
_STATUS_HEADERS = ("state", "orderstate", "estado", "statut", "état", "etat", "stato", "situação")


@dataclass(frozen=True)
class _Filter:
    """Leaves out a row whose cell in `column` is among `cells`; if not `skips`, all the others."""

    column: int
    cells: frozenset[str]
    skips: bool = True

    def lists(self, cell: str) -> bool:
        return cell.casefold() in self.cells or (bool(cell) and "*" in self.cells)

    def leaves_out(self, cell: str) -> bool:
        return self.lists(cell) == self.skips


def is_status(name: str) -> bool:
    return "status" in key(name) or key(name) in _STATUS_HEADERS


def is_cancellation(name: str, facility: Facility) -> bool:
    """Whether a column such as `Cancelled at` tells by being filled."""
    is_named = key(name) == key(facility.columns.cancelled_at or "") and bool(name)
    return is_named or says(_CANCELLED_HEADER, name)


def says(pattern: re.Pattern[str], text: str) -> bool:
    """Whether the pattern fits all of the text's words, in lower case."""
    return pattern.fullmatch(" ".join(words(text))) is not None


def wanted_rows(
    orders: Sequence[Sequence[Row]],
    layout: Layout,
    facility: Facility,
    expected: Collection[str],
    remarks: Remarks,
) -> list[list[Row]]:
    """The rows of each order that remain under [skip], [only] and the usual words for cancelled.

    An order whose id is `expected` remains if it has a `cancelled_at`, for a replay to hear of it.
    """
    every_row = [row for order in orders for row in order]
    skips = _stated(facility.skip, "skip", layout, every_row, remarks)
    only = _stated(facility.only, "only", layout, every_row, remarks)
    filters = [*skips, *only]
    settled = {rule.column for rule in only}
    settled |= {column for field, column in layout.fields.items() if field != "cancelled_at"}
    kept = set(map(key, facility.columns.keep))
    for column, name in enumerate(layout.names):
        if column not in settled and key(name) not in kept:
            filters.append(_Filter(column, _cancelled_cells(name, column, every_row, facility)))
    remaining = [list(order) for order in orders]
    spared = _cancelled_in_the_day(orders, expected)
    for rule in filters:
        if rule.skips and not rule.cells:
            continue
        gone: dict[int, str] = {}
        for order, rows in zip(orders, remaining, strict=True):
            if order[0] not in spared:
                cells = {row.number: cell_of(row, order[0], rule.column) for row in rows}
                gone |= {number: cell for number, cell in cells.items() if rule.leaves_out(cell)}
                rows[:] = [row for row in rows if row.number not in gone]
        if gone:
            said = listed([repr(cell) for cell in dict.fromkeys(gone.values())])
            where = f"where {layout.names[rule.column]!r} is {said}"
            remarks.notes.append(f"{layout.source}: left out {rows_named(gone)}, {where}")
    if orders and not any(remaining):
        remarks.warnings.append(f"{layout.source}: every row is left out")
    return remaining


def collected_rows(
    orders: Sequence[Sequence[Row]], layout: Layout, facility: Facility, remarks: Remarks
) -> set[Row]:
    """Those that [collections] chooses."""
    every_row = [row for order in orders for row in order]
    return {
        row
        for rule in _stated(facility.collections, "collections", layout, every_row, remarks)
        for order in orders
        for row in order
        if rule.lists(cell_of(row, order[0], rule.column))
    }


def _cancelled_cells(
    name: str, column: int, rows: Sequence[Row], facility: Facility
) -> frozenset[str]:
    """Those of a column's cells that say beyond doubt that the order is off, in lower case."""
    cells = (row.cell(column).casefold() for row in rows)
    if is_cancellation(name, facility):
        # Databases write 0.0 or 0000-00-00 for "never".
        return frozenset(cell for cell in set(cells) - NO - NO_VALUE if cell.strip("0.-: "))
    if is_status(name):
        return frozenset(cell for cell in set(cells) if says(CANCELLED, cell))
    return frozenset()


def _cancelled_in_the_day(orders: Sequence[Sequence[Row]], expected: Collection[str]) -> set[Row]:
    """The first rows of the cancelled orders that are expected. Ids may start again each day."""
    firsts = [order[0] for order in orders]
    standing = Counter(row.raw("id") for row in firsts if not row.raw("cancelled_at"))
    missing = Counter(expected) - standing
    return {row for row in firsts if row.raw("cancelled_at") and row.raw("id") in missing}


def _stated(
    table: Mapping[str, Sequence[str]],
    title: str,
    layout: Layout,
    rows: Sequence[Row],
    remarks: Remarks,
) -> list[_Filter]:
    """A cell that no row has may only be absent today, unless it is nearly one that is there."""
    filters = []
    for name, cells in table.items():
        column = named_column(name, layout.names, layout.source, f"[{title}]")
        listed_cells = frozenset(cell.casefold() for cell in cells)
        filters.append(_Filter(column, listed_cells, skips=title == "skip"))
        present = {row.cell(column).casefold() for row in rows}
        for cell in cells:
            if cell.casefold() in present or cell in ("*", ""):
                continue
            absent = f"{layout.source}: no row has {as_toml(cell)} in {name!r}, as [{title}] lists"
            if meant := misspelt(cell.casefold(), present - listed_cells):
                remarks.warnings.append(f"{absent}; did you mean {as_toml(meant)}?")
            else:
                remarks.notes.append(absent)
    return filters


def cell_of(row: Row, first: Row, column: int) -> str:
    """Some exports state what holds for a whole order in its first row only."""
    if row.cell(column) or row is first:
        return row.cell(column)
    is_abridged = any(first.raw(field) and not row.raw(field) for field in row.layout.fields)
    return first.cell(column) if is_abridged or is_status(row.layout.names[column]) else ""
