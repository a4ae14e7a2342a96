"""The two ways to lay a matrix out in a sheet: a square or a triangle, and a list of legs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from dofp_opt.io.sheets.spelling.cells import NO_VALUE, evenly_spaced
from dofp_opt.io.sheets.table.columns import key
from dofp_opt.io.sheets.table.grid import Grid
from dofp_opt.io.sheets.table.items import TOTALS
from dofp_opt.model.errors import InputError

_OF_A_PLACE = r"(?:id|name|location|locationid|place|node|stop|index)?"
_START = re.compile(rf"(?:from|origin|source|src|start|von){_OF_A_PLACE}")
_END = re.compile(rf"(?:to|destination|dest|dst|target|end|nach){_OF_A_PLACE}")

# The row's number, where the leg starts, where it ends, and the cell.
Entry = tuple[int, str, str, str]


@dataclass(frozen=True)
class LegTable:
    """The legs in a file. A list may have several `headers` with a value each; a square has one."""

    places: list[str]
    headers: list[str]  # of a square, the text in its corner
    titles: list[str]  # the text above the header
    _rows: Mapping[int, Sequence[str]]  # start, end and the values; or start and a value an end
    _ends: Sequence[str] | None = None

    def entries(self, column: int) -> Iterator[Entry]:
        """The filled cells under one of the headers."""
        for number, row in self._rows.items():
            if self._ends is None:
                cells = [(row[1], row[2 + column])]
            else:
                cells = list(zip(self._ends, row[1:], strict=False))
            for end, cell in cells:
                if cell and cell.casefold() not in NO_VALUE:
                    yield number, row[0], end, cell


def leg_table(grid: Grid) -> LegTable:
    """Raises InputError if the grid is neither a square with names nor a list of legs."""
    top = _header_row(grid)
    if top is None or top == max(grid.rows):
        raise InputError(f"{grid.source}: holds no matrix")
    titles = [cell for number, row in grid.rows.items() if number < top for cell in row if cell]
    body = {number: row for number, row in grid.rows.items() if number > top}
    # A square may have places that are called Start and End. They then begin rows too.
    starts = {next(filter(None, row)) for row in body.values()}
    if (ends := _leg_columns(grid.rows[top])) and grid.rows[top][ends[1]] not in starts:
        return _list(grid.source, grid.rows[top], body, ends, titles)
    left = min(next(index for index, cell in enumerate(row) if cell) for row in body.values())
    body = {number: _trimmed(row[left:]) for number, row in body.items()}
    return _square(f"{grid.source}: row", top, _trimmed(grid.rows[top][left:]), body, titles)


def _list(
    source: str,
    header: list[str],
    body: Mapping[int, list[str]],
    ends: tuple[int, int],
    titles: list[str],
) -> LegTable:
    width = len(_trimmed(header))
    values = [index for index in range(width) if index not in ends and header[index]]
    rows = {}
    for number, row in body.items():
        cells = row + [""] * (width - len(row))
        if any(cells[width:]) or not all(cells[index] for index in ends):
            cause = f"must name two places, and have no more than {width} cells"
            raise InputError(f"{source}: row {number}: {cause}")
        rows[number] = [*(evenly_spaced(cells[at]) for at in ends), *(cells[at] for at in values)]
    places = list(dict.fromkeys(name for row in rows.values() for name in row[:2]))
    return LegTable(places, [header[index] for index in values], titles, rows)


def _square(
    place: str, top: int, header: list[str], body: Mapping[int, list[str]], titles: list[str]
) -> LegTable:
    header = list(map(evenly_spaced, header))
    body = {number: [evenly_spaced(row[0]), *row[1:]] for number, row in body.items()}
    starts = [row[0] for row in body.values()]
    spelling = {name.casefold(): name for name in starts} | {name: name for name in starts}
    names = [spelling.get(name) or spelling.get(name.casefold(), name) for name in header]
    has_corner = len(names) != len(starts) or names[0] not in starts
    corner, ends = (header[0], names[1:]) if has_corner else ("", names)
    # A triangle needs no row for its last place and no column for its first, or the reverse.
    is_triangle = len(ends) > 1 and (starts[1:] == ends[:-1] or starts[:-1] == ends[1:])
    odd_names = [] if is_triangle else sorted(set(starts) ^ set(ends), key=_totals_first)
    # A symmetric matrix with no names has a 0 where the corner between the names would be.
    if odd_names or len(set(starts)) < len(starts) or len(starts) != len(ends) or corner == "0":
        example = f" ({odd_names[0]!r} is in only one)" if odd_names else ""
        raise InputError(
            f"{place} {top} and the first column must name the same places, each once{example}; "
            "or, for a list of legs, begin its header with from and to"
        )
    if wide := [number for number, row in body.items() if len(row) > len(ends) + 1]:
        raise InputError(f"{place} {wide[0]}: has more cells than there are places")
    return LegTable(list(dict.fromkeys([*starts, *ends])), [corner], titles, body, ends)


def _header_row(grid: Grid) -> int | None:
    """The first row that names a list's columns, or else holds a place that begins a later row."""
    filled = {number: [cell for cell in row if cell] for number, row in grid.rows.items()}
    wide = {number: cells for number, cells in filled.items() if len(cells) > 1}
    starts = {cells[0].casefold() for cells in filled.values()}
    for number, cells in wide.items():
        if _leg_columns(cells) or cells[-1].casefold() in starts:
            return number
    return next(iter(wide), None)


def _leg_columns(header: Sequence[str]) -> tuple[int, int] | None:
    """Where a list has the start and the end of a leg."""
    keys = [key(name) for name in header]
    starts = [index for index, name in enumerate(keys) if _START.fullmatch(name)]
    ends = [index for index, name in enumerate(keys) if _END.fullmatch(name)]
    has_values = sum(map(bool, header)) >= 3
    return (starts[0], ends[0]) if starts and ends and has_values else None


def _totals_first(name: str) -> tuple[bool, str]:
    return key(name) not in TOTALS, name


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)] or [""]
