"""A matrix between named places, from a sheet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dofp_opt.io.sheets.columns import key
from dofp_opt.io.sheets.facility import Dialect
from dofp_opt.io.sheets.grid import Grid, read_grids
from dofp_opt.io.sheets.numerals import Numerals
from dofp_opt.model.errors import InputError
from dofp_opt.model.limits import MAX_AMOUNT, MAX_LOCATIONS

_MISSING = -1
_PAIR_HEADERS = (["from", "to"], ["origin", "destination"])

# The row's number, where the leg starts, where it ends, and the cell.
Entry = tuple[int, str, str, str]


@dataclass(frozen=True)
class NamedMatrix:
    """`indices` has the places in the order of the file."""

    source: str
    indices: dict[str, int]
    array: NDArray[np.int64]

    def between(self, names: Sequence[str]) -> NDArray[np.int64]:
        """Raises InputError if the file lacks one of these legs."""
        chosen = [self.indices[name] for name in names]
        part = self.array[np.ix_(chosen, chosen)]
        if (missing := np.argwhere(part == _MISSING)).size:
            start, end = (names[index] for index in missing[0])
            raise InputError(f"{self.source}: has no entry from {start!r} to {end!r}")
        return part


def read_matrix(
    path: Path, worksheet: str | None, dialect: Dialect, whole: Callable[[Fraction], int]
) -> NamedMatrix:
    """A square with names along its top and its side, or rows of from, to and the value."""
    grid, *others = read_grids(path, dialect.replace(delimiter=None), worksheet)
    if others:
        raise InputError(f'{path}: has several worksheets; set worksheet = "..." beside matrix')
    names, entries = _layout(grid)
    if len(names) > MAX_LOCATIONS:
        raise InputError(f"{path}: has {len(names):,} places; the limit is {MAX_LOCATIONS:,}")
    indices = {name: index for index, name in enumerate(names)}
    cells = (cell for row in grid.rows.values() for cell in row if cell not in indices)
    numerals = Numerals(dialect.decimal, cells, grid.delimiter)
    array = np.full((len(names), len(names)), _MISSING, dtype=np.int64)
    known: dict[tuple[type, str], int] = {}
    for number, start, end, cell in entries:
        try:
            if (value := known.get((type(cell), cell))) is None:
                if not 0 <= (exact := numerals.read(cell)) <= MAX_AMOUNT:
                    raise ValueError(f"must be from 0 to {MAX_AMOUNT:,}, not {cell}")
                value = known[type(cell), cell] = whole(exact)
            if array[indices[start], indices[end]] != _MISSING:
                raise ValueError("duplicate entry")
        except ValueError as error:
            place = f"row {number}, from {start!r} to {end!r}"
            raise InputError(f"{grid.source}: {place}: {error}") from None
        array[indices[start], indices[end]] = value
    np.fill_diagonal(array, np.maximum(array.diagonal(), 0))
    return NamedMatrix(grid.source, indices, array)


def _layout(grid: Grid) -> tuple[list[str], Iterator[Entry]]:
    top = _header_row(grid)
    if top is None or top == max(grid.rows):
        raise InputError(f"{grid.source}: holds no matrix")
    body = {number: row for number, row in grid.rows.items() if number > top}
    left = min(next(index for index, cell in enumerate(row) if cell) for row in body.values())
    body = {number: _trimmed(row[left:]) for number, row in body.items()}
    header = _trimmed(grid.rows[top][left:])
    if len(header) == 3 and list(map(key, header[:2])) in _PAIR_HEADERS:
        if odd := [number for number, row in body.items() if len(row) != 3]:
            raise InputError(f"{grid.source}: row {odd[0]}: must have 3 cells")
        names = dict.fromkeys(name for row in body.values() for name in row[:2])
        return list(names), ((number, row[0], row[1], row[2]) for number, row in body.items())
    starts = [row[0] for row in body.values()]
    ends = header if len(header) == len(starts) else header[1:]
    spelling = {name.casefold(): name for name in starts} | {name: name for name in starts}
    ends = [spelling.get(name) or spelling.get(name.casefold(), name) for name in ends]
    if sorted(starts) != sorted(ends) or len(set(starts)) < len(starts) or _is_bare(header, ends):
        odd_names = sorted(set(starts) ^ set(ends))
        example = f" ({odd_names[0]!r} is in only one)" if odd_names else ""
        raise InputError(
            f"{grid.source}: row {top} and the first column must name the same places, "
            f"each once{example}"
        )
    if wide := [number for number, row in body.items() if len(row) > len(ends) + 1]:
        raise InputError(f"{grid.source}: row {wide[0]}: has more cells than there are places")
    return starts, (
        (number, row[0], end, cell)
        for number, row in body.items()
        for end, cell in zip(ends, row[1:], strict=False)
        if cell
    )


def _header_row(grid: Grid) -> int | None:
    """The first row that names a pair's columns, or ends in a place that begins a row."""
    filled = {number: [cell for cell in row if cell] for number, row in grid.rows.items()}
    wide = {number: cells for number, cells in filled.items() if len(cells) > 1}
    starts = {cells[0].casefold() for cells in wide.values()}
    for number, cells in wide.items():
        if list(map(key, cells[:2])) in _PAIR_HEADERS or cells[-1].casefold() in starts:
            return number
    return next(iter(wide), None)


def _is_bare(header: list[str], ends: list[str]) -> bool:
    """A symmetric matrix with no names has a 0 where the corner between the names would be."""
    return len(header) > len(ends) and header[0] == "0"


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)] or [""]
