"""A row of an orders sheet, whose cells are asked for by field.

`sheet` makes the rows, and the later steps read them. An error from a cell names its row and
column.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.doubts import DoubtError, Value, located
from dofp_opt.io.sheets.spelling.cells import NO_VALUE, Unreadable
from dofp_opt.io.sheets.spelling.contents import Content
from dofp_opt.io.sheets.spelling.windows import split_window
from dofp_opt.io.sheets.table.columns import TEXT_FIELDS, is_load
from dofp_opt.model.errors import InputError

_REQUIRED = ("id", "day", "location", "x", "y", "latitude", "longitude")
_NO_TEXT = {"nan", "null"}  # "None" and "NA" may well be names
_ANY_TIME = {"any", "any time", "anytime", "all day", "flexible"}


@dataclass(frozen=True, eq=False)
class Layout:
    """What the rows of one sheet share."""

    source: str  # the file, as messages name it
    names: Sequence[str]  # each column's header
    contents: Sequence[Content]  # what each column holds
    fields: Mapping[str, int]  # each field's column
    empty: frozenset[str]  # cells that count as empty by the facility file, in lower case
    by_the_clock: bool  # the sheet has clock times, so the window 14-16 is in hours
    adds_service: bool  # each line item has a service time of its own

    def may_add_up(self, field: str) -> bool:
        """Whether the line items of an order can each have their own part of it."""
        if field == "service":
            return self.adds_service
        return field == "quantity" or is_load(field) or field.startswith("processing")

    def counts_as_empty(self, field: str, cell: str) -> bool:
        word = cell.casefold()
        if field in TEXT_FIELDS:
            return field not in _REQUIRED and (word in _NO_TEXT or word in self.empty)
        is_any_time = field in ("window", "earliest", "latest") and word in _ANY_TIME
        return word in NO_VALUE or word in self.empty or is_any_time


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """One order, which may have been merged from the rows of its `items`.

    A `window` column answers for the fields `earliest` and `latest`.
    """

    layout: Layout
    number: int
    cells: list[str]
    items: tuple["Row", ...] = ()

    def cell(self, index: int) -> str:
        return self.cells[index] if index < len(self.cells) else ""

    def raw(self, field: str) -> str:
        """The field's own cell as it is written, unless that counts as empty."""
        cell = self.cell(self.layout.fields[field]) if field in self.layout.fields else ""
        return "" if cell and self.layout.counts_as_empty(field, cell) else cell

    def text(self, field: str) -> str:
        """Empty if the cell is, or if the sheet has no such column."""
        source = self.source_of(field)
        cell = self.raw(source)
        if isinstance(cell, Unreadable):
            raise self.error(field, cell)
        if source == field or not cell:
            return cell
        try:
            return split_window(cell, self.layout.by_the_clock)[field == "latest"]
        except ValueError as error:
            raise self._unreadable(source, error) from None

    def read(self, field: str, convert: Callable[[str], Value]) -> Value | None:
        """The cell's value, or None if it is empty. A ValueError gets the cell's place."""
        text = self.text(field)
        try:
            return convert(text) if text else None
        except ValueError as error:
            raise self._unreadable(self.source_of(field), error) from None

    def error(self, field: str | None, cause: str | ValueError) -> InputError:
        place = f"{self.layout.source}: row {self.number}"
        if field and (index := self.layout.fields.get(self.source_of(field))) is not None:
            return located(f"{place}, column {self.layout.names[index]!r}:", cause)
        return located(f"{place}: {field}:" if field else f"{place}:", cause)

    def _unreadable(self, field: str, cause: ValueError) -> InputError:
        """For words where a number or a time belongs, the error says how to do without them."""
        cell = self.raw(field)
        index = self.layout.fields[field]
        if field in (*_REQUIRED, *TEXT_FIELDS, "hard") or re.search(r"\d", cell):
            return self.error(field, cause)
        if self.layout.contents[index] == "text":
            name = self.layout.names[index]
            fix = f'to plan without this column, set keep = ["{name}"] under [columns]'
            doubt = DoubtError(f"{cause}; {fix}", "columns.keep", (name,))
        else:
            fix = f'to count it as empty, set empty = ["{cell}"] under [sheet]'
            doubt = DoubtError(f"{cause}; {fix}", "sheet.empty", (cell,))
        return self.error(field, doubt)

    def source_of(self, field: str) -> str:
        """The field whose column answers for this one."""
        if field in ("earliest", "latest") and "window" in self.layout.fields:
            return field if self.raw(field) else "window"
        return field
