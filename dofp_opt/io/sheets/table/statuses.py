"""Rows that are left out for what a column says of them, such as a cancelled order's."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.doubts import Remarks, listed, rows_named
from dofp_opt.io.sheets.facility import Facility
from dofp_opt.io.sheets.spelling.cells import NO_VALUE
from dofp_opt.io.sheets.spelling.units import words
from dofp_opt.io.sheets.table.columns import key, named_column
from dofp_opt.io.sheets.table.rows import Layout, Row

_CANCELLED = re.compile(
    r"(wc |order )?(cancell?ed( by .*)?|void(ed)?|deleted|storniert|annul[ée]e?|cancelad[oa]"
    r"|geannuleerd)"
)
_DOUBTFUL = re.compile(
    r"(wc |order |payment )?(cancel.*|refunded|returned|rejected|declined|failed|expired|draft"
    r"|on hold|fraud|test)"
)
_CANCELLED_HEADER = re.compile(r"(is |order )?cancell?ed( at| on| date)?|cancellation date")
_NOT_SO = {"", "no", "n", "false", "0", *NO_VALUE}


@dataclass(frozen=True)
class _Filter:
    """Leaves out a row whose cell in `column` is among `cells`; if not `skips`, all the others."""

    column: int
    cells: frozenset[str]
    skips: bool = True

    def leaves_out(self, cell: str) -> bool:
        is_listed = cell.casefold() in self.cells or (bool(cell) and "*" in self.cells)
        return is_listed == self.skips


def is_status(name: str) -> bool:
    return "status" in key(name) or key(name) in ("state", "orderstate")


def is_cancellation(name: str) -> bool:
    """Whether a column such as `Cancelled at` tells by being filled."""
    return _CANCELLED_HEADER.fullmatch(" ".join(words(name))) is not None


def cancelled_cells(name: str, cells: Collection[str]) -> list[str]:
    """Those of a column's cells that say beyond doubt that the order is off."""
    if is_cancellation(name):
        return [cell for cell in cells if cell.casefold() not in _NOT_SO]
    return _matching(_CANCELLED, cells) if is_status(name) else []


def doubtful_cells(name: str, cells: Collection[str]) -> list[str]:
    """Those that may say so, like "refunded"."""
    off = cancelled_cells(name, cells)
    return [cell for cell in _matching(_DOUBTFUL, cells) if cell not in off and is_status(name)]


def wanted_rows(
    orders: Sequence[Sequence[Row]], layout: Layout, facility: Facility, remarks: Remarks
) -> list[list[Row]]:
    """The rows of each order that remain under [skip], [only] and the usual words for cancelled."""
    skips, only = _stated(facility.skip, layout, "skip"), _stated(facility.only, layout, "only")
    filters = [*skips, *only]
    settled = {*(rule.column for rule in only), *layout.fields.values()}
    kept = set(map(key, facility.columns.keep))
    every_row = [row for order in orders for row in order]
    for column, name in enumerate(layout.names):
        may_tell = is_status(name) or is_cancellation(name)
        if may_tell and column not in settled and key(name) not in kept:
            off = cancelled_cells(name, {row.cell(column) for row in every_row})
            filters.append(_Filter(column, frozenset(cell.casefold() for cell in off)))
            if column not in (rule.column for rule in skips):
                remarks.warnings += _about_doubtful_rows(column, every_row, layout)
    remaining = [list(order) for order in orders]
    for rule in filters:
        gone: dict[int, str] = {}
        for order, rows in zip(orders, remaining, strict=True):
            cells = {row.number: _cell_of(row, order[0], rule.column) for row in rows}
            gone |= {number: cell for number, cell in cells.items() if rule.leaves_out(cell)}
            rows[:] = [row for row in rows if row.number not in gone]
        if gone:
            said = listed([repr(cell) for cell in dict.fromkeys(gone.values())])
            where = f"where {layout.names[rule.column]!r} is {said}"
            remarks.notes.append(f"{layout.source}: left out {rows_named(gone)}, {where}")
    if orders and not any(remaining):
        remarks.warnings.append(f"{layout.source}: every row is left out")
    return remaining


def _stated(table: Mapping[str, Sequence[str]], layout: Layout, title: str) -> list[_Filter]:
    filters = []
    for name, cells in table.items():
        column = named_column(name, layout.names, layout.source, f"[{title}]")
        listed_cells = frozenset(cell.casefold() for cell in cells)
        filters.append(_Filter(column, listed_cells, skips=title == "skip"))
    return filters


def _about_doubtful_rows(column: int, rows: Sequence[Row], layout: Layout) -> list[str]:
    name = layout.names[column]
    if not (doubtful := doubtful_cells(name, dict.fromkeys(row.cell(column) for row in rows))):
        return []
    numbers = rows_named(row.number for row in rows if row.cell(column) in doubtful)
    cells = ", ".join(f'"{cell}"' for cell in doubtful)
    return [
        f"{layout.source}: {numbers}: planned although {name!r} is {cells}; in the facility file, "
        f'"{name}" = [{cells}] under [skip] leaves such rows out, and "{name}" = [] keeps them'
    ]


def _cell_of(row: Row, first: Row, column: int) -> str:
    """Some exports state what holds for a whole order in its first row only."""
    if row.cell(column) or row is first:
        return row.cell(column)
    is_abridged = any(first.raw(field) and not row.raw(field) for field in row.layout.fields)
    return first.cell(column) if is_abridged or is_status(row.layout.names[column]) else ""


def _matching(pattern: re.Pattern[str], cells: Collection[str]) -> list[str]:
    return [cell for cell in cells if pattern.fullmatch(" ".join(words(cell)))]
