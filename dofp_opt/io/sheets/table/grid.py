"""Reads a CSV file or a workbook as a grid: rows of text, with no header picked out yet.

The orders sheet and the matrix files are both read this way.
"""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from dofp_opt.io.decoding import decode, read_bytes
from dofp_opt.io.limits import MAX_COLUMNS, MAX_ROWS, MAX_SHEET_BYTES
from dofp_opt.io.sheets.spelling.cells import as_cell
from dofp_opt.model.errors import InputError, suggestion

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_LINES_SAMPLED = 200
_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, by their number in a spreadsheet."""

    source: str
    rows: dict[int, list[str]]
    delimiter: str = ""
    worksheet: str = ""


# `read_grids`, or a version of it that reads each file only once.
GridReader = Callable[[Path, str | None, str | None, str | None], list[Grid]]


def read_grids(
    path: Path, worksheet: str | None, encoding: str | None, delimiter: str | None
) -> list[Grid]:
    """A text file's one grid; or a workbook's named worksheet, or else all its visible ones."""
    content = read_bytes(path, MAX_SHEET_BYTES)
    if content.startswith(_OLD_OFFICE):
        raise InputError(f"{path}: is an .xls or password-protected workbook; save it as .xlsx")
    if not content.startswith(_ZIP):
        fix = 'set its encoding under [sheet] in the facility file, as in encoding = "cp1250"'
        grids = [_text_grid(decode(content, path, encoding, fix), path, delimiter)]
    else:
        from dofp_opt.io.sheets.table.workbook import Workbook

        workbook = Workbook(content, path)
        if worksheet and worksheet not in workbook.names:
            hint = suggestion(worksheet, workbook.names)
            raise InputError(f"{path}: has no worksheet {worksheet!r}{hint}")
        grids = [
            replace(_grid(f"{path}: worksheet {name!r}", workbook.rows(name)), worksheet=name)
            for name in ([worksheet] if worksheet else workbook.visible_names)
        ]
    if not any(grid.rows for grid in grids):
        raise InputError(f"{path}: is empty")
    return [grid for grid in grids if grid.rows]


def _grid(source: str, rows: Iterable[list[str]], delimiter: str = "") -> Grid:
    kept = {}
    for number, row in enumerate(rows, 1):
        if len(row) > MAX_COLUMNS:
            raise InputError(
                f"{source}: row {number}: is past the limit of {MAX_COLUMNS:,} columns"
            )
        if any(row):
            kept[number] = row
        if len(kept) > MAX_ROWS:
            raise InputError(f"{source}: has more rows than the limit of {MAX_ROWS:,}")
    return Grid(source, kept, delimiter)


def _text_grid(text: str, path: Path, delimiter: str | None) -> Grid:
    if text.count("\n") > 3 * MAX_ROWS:
        raise InputError(f"{path}: has more rows than the limit of {MAX_ROWS:,}")
    if declared := re.match(r'"?sep=([^"\n])"?\n', text, re.IGNORECASE):
        delimiter = declared[1]
        text = text[declared.end() - 1 :]
    delimiter = delimiter or max("\t;|,", key=lambda mark: _regularity(text, mark))
    try:
        return _grid(str(path), _rows(text, path, delimiter), delimiter)
    except _BadQuotesError:
        # Columns that were lined up by hand have spaces after their closing quotes.
        trimmed = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|$)', '"', text)
        return _grid(str(path), _rows(trimmed, path, delimiter), delimiter)


class _BadQuotesError(InputError):
    """Text that the csv module cannot split."""


def _rows(text: str, path: Path, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            yield [_unwrapped(as_cell(cell)) for cell in row]
            number += 1
    except csv.Error as error:
        cause = f"a quotation mark is out of place, or a cell is too long ({error})"
        raise _BadQuotesError(f"{path}: row {number}: {cause}") from None


def _unwrapped(cell: str) -> str:
    """Exports write ="007" so that a spreadsheet keeps the zeros."""
    return found[1] if cell.startswith("=") and (found := _KEPT_AS_TEXT.fullmatch(cell)) else cell


def _regularity(text: str, delimiter: str) -> int:
    """How many of the first rows this delimiter splits into the same number of cells."""
    sample = io.StringIO(text[: csv.field_size_limit()])
    rows = islice(csv.reader(sample, delimiter=delimiter, skipinitialspace=True), _LINES_SAMPLED)
    return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
