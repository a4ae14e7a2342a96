"""Numbers as people write them, read exactly."""

import math
import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Literal

from dofp_opt.io.sheets.doubts import DoubtError
from dofp_opt.io.sheets.spelling.cells import Numeral

Rounding = Literal["nearest", "up", "down"]

# The full-width forms, and the typographer's minus.
TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {0x2212: ord("-")}

_LONGEST = 64
_GROUPING = {".": ", '\u2019", ",": ". '\u2019"}
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d?\d?([{grouping}]\d{{3}})+)"
        rf"([{mark}]\d*)?([eE][+-]?\d\d?)?",
        re.ASCII,
    )
    for mark, grouping in _GROUPING.items()
}


class Numerals:
    """Reads the numbers of one file. Whether 1,234 is a thousand follows from its other numbers."""

    def __init__(self, setting: str | None, cells: Iterable[str] = (), delimiter: str = "") -> None:
        self._marks = setting or ".,"
        typed = {cell for cell in cells if not isinstance(cell, Numeral) and not cell.isdigit()}
        self._shown = {next(iter(found)) for found in map(_readings, typed) if len(found) == 1}
        self._delimiter = delimiter

    def read(self, cell: str, *, below_thousand: bool = False) -> Fraction:
        """Raises ValueError unless the cell is a number, and one number only."""
        if cell.isascii() and cell.isdigit() and len(cell) <= _LONGEST:
            return Fraction(int(cell))
        readings = _readings(cell, "." if isinstance(cell, Numeral) else self._marks)
        if not readings:
            with_mark = f" with the decimal mark {self._marks!r}" if _readings(cell) else ""
            raise ValueError(f"must be a number{with_mark}, not {cell!r:.40}")
        if below_thousand or len(set(readings.values())) == 1:
            return min(readings.values(), key=abs)
        if len(self._shown) == 1:
            return readings[next(iter(self._shown))]
        if self._delimiter == "," and "," not in cell and not self._shown:
            return readings["."]
        small, large = sorted(readings.values(), key=abs)
        raise DoubtError(
            f"{cell!r} may be {float(small)} or {large}; "
            'set decimal = "." or "," under [sheet] in the facility file',
            "sheet.decimal",
            min(readings, key=lambda mark: abs(readings[mark])),
        )


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def rounded(value: Fraction, rounding: Rounding) -> int:
    if rounding == "nearest":
        return math.floor(value + Fraction(1, 2))
    return math.ceil(value) if rounding == "up" else math.floor(value)


def plain(value: Fraction) -> int | float:
    return value.numerator if value.denominator == 1 else float(value)


def _readings(cell: str, marks: str = ".,") -> dict[str, Fraction]:
    """The cell's value for each decimal mark with which it is a number."""
    if len(cell) > _LONGEST:
        return {}
    text = " ".join(cell.translate(TO_ASCII).split())
    return {
        mark: Fraction(re.sub(f"[{_GROUPING[mark]}]", "", text).replace(mark, "."))
        for mark in marks
        if _PATTERNS[mark].fullmatch(text)
    }
