"""Reads the cells of an xlsx workbook for `grid`, as its author sees them in a spreadsheet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from dofp_opt.io.limits import MAX_FILE_BYTES, MEGABYTE
from dofp_opt.io.sheets.spelling.cells import Unreadable, as_cell
from dofp_opt.model.errors import InputError

_LAST_ROW = 2**20
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


class Workbook:
    """Every method raises InputError if the file is damaged."""

    def __init__(self, content: bytes, path: Path) -> None:
        self._content = content
        self._path = path
        with self._guarded():
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                size = sum(entry.file_size for entry in archive.infolist())
            if size > MAX_FILE_BYTES:
                limit = MAX_FILE_BYTES // MEGABYTE
                raise InputError(f"{path}: unpacks to more than the limit of {limit:,} MB")
            sheets = self._opened(values=True).worksheets
        self._sheets = {sheet.title: sheet for sheet in sheets}
        self.names = list(self._sheets)
        self.visible_names = [sheet.title for sheet in sheets if sheet.sheet_state == "visible"]

    def rows(self, name: str) -> Iterator[list[str]]:
        """Every row from the first. A cell merged over several rows counts in each of them."""
        with self._guarded():
            sheet = self._sheets[name]
            # In its fast mode, openpyxl tells neither of merged cells nor of formulas.
            with sheet._get_source() as source:
                xml = source.read()
            merged = [range_boundaries(cells.decode()) for cells in _MERGED.findall(xml)]
            copied = {
                (row, left - 1)
                for left, top, _, bottom in merged
                for row in range((top or 0) + 1, min(bottom or 0, _LAST_ROW) + 1)
                if left
            }
            formulas = self._formulas(name) if _FORMULA.search(xml) else set()
            above: list[str] = []
            for number, cells in _numbered(sheet):
                row = [_text(cell, (number, index) in formulas) for index, cell in enumerate(cells)]
                for index, text in enumerate(above):
                    if (number, index) in copied:
                        row += [""] * (index + 1 - len(row))
                        row[index] = text
                yield (above := row)

    def _formulas(self, name: str) -> set[tuple[int, int]]:
        return {
            (number, index)
            for number, cells in _numbered(self._opened(values=False)[name])
            for index, cell in enumerate(cells)
            if cell.data_type == "f"
        }

    def _opened(self, *, values: bool) -> Any:
        return openpyxl.load_workbook(io.BytesIO(self._content), read_only=True, data_only=values)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            # openpyxl warns of styles and extensions that it skips.
            with warnings.catch_warnings(action="ignore"):
                yield
        except InputError:
            raise
        except Exception as error:  # What it raises for a damaged file is not documented.
            raise InputError(f"{self._path}: is not a readable .xlsx workbook: {error}") from None


def _numbered(sheet: Any) -> Iterator[tuple[int, Any]]:
    # The size that a sheet states for itself is often wrong, and would cut rows off.
    sheet.reset_dimensions()
    for number, cells in enumerate(sheet.iter_rows(), 1):
        if number > _LAST_ROW:
            raise ValueError(f"it has rows past number {_LAST_ROW:,}")
        yield number, cells


def _text(cell: Any, is_formula: bool) -> str:
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}")
    if value is None and is_formula and cell.data_type == "n":
        return Unreadable("holds a formula with no saved result; open the workbook and save it")
    if isinstance(value, datetime):
        shows_time = "h" in cell.number_format.lower()
        return as_cell(value if shows_time or value.time() != time() else value.date())
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return f"{value:0{len(cell.number_format)}}"
    return as_cell(value)
