"""Dates as people write them: in words or figures, day or month first, with or without a year."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from typing import Literal

from dofp_opt.io.sheets.doubts import DoubtError

DateOrder = Literal["day-first", "month-first"]

_LONGEST = 80
_NO_YEAR = 4  # stands in for a missing year, and has a 29 February
_DECORATION = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b")
_CLEAR_DATES = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERED_DATES = {"day-first": "%d %m", "month-first": "%m %d"}


@dataclass(frozen=True)
class DateStyle:
    """How one file writes its dates. One without a year takes the year that puts it `near`."""

    order: DateOrder | None = None
    near: date | None = None

    def read(self, text: str) -> date | None:
        """None if the text is no date. Raises ValueError if it may be two, or breaks the order."""
        readings = _readings(text)
        if self.order and "clear" not in readings and readings:
            if self.order not in readings:
                raise ValueError(f"{text!r} is not a {self.order} date")
            return self._with_year(readings[self.order], text)
        if len(set(readings.values())) > 1 and "." not in text:
            first, second = (f"{day.day} {day:%B}" for day in readings.values())
            raise DoubtError(
                f"{text!r} may be {first} or {second}; set dates = "
                '"day-first" or "month-first" under [sheet] in the facility file',
                "sheet.dates",
                "day-first",
            )
        return self._with_year(next(iter(readings.values())), text) if readings else None

    def _with_year(self, day: date, text: str) -> date:
        if day.year != _NO_YEAR:
            return day
        near = self.near or date.today()
        for year in (near.year, near.year - 1, near.year + 1):
            with suppress(ValueError):
                if abs((day.replace(year=year) - near).days) <= 183:
                    return day.replace(year=year)
        leap_year = near.year - near.year % 4
        cause = f"{text!r} is no date in {near.year}; set year = {leap_year} or so under [sheet]"
        raise DoubtError(cause, "sheet.year", leap_year)


def date_style(texts: Iterable[str], order: DateOrder | None, year: int | None) -> DateStyle:
    """What the facility file's `order` and `year` leave open follows from these texts."""
    found = [readings for readings in map(_readings, set(texts)) if readings]
    forced = {next(iter(readings)) for readings in found if len(readings) == 1}
    if order is None and ("day-first" in forced) != ("month-first" in forced):
        order = "day-first" if "day-first" in forced else "month-first"
    days = sorted(readings.get(str(order)) or next(iter(readings.values())) for readings in found)
    if year is None and (whole := [day for day in days if day.year != _NO_YEAR]):
        return DateStyle(order, whole[len(whole) // 2])
    months = {day.month for day in days if day.year == _NO_YEAR}
    over_new_year = months >= {1, 12} and not months & {6, 7}
    year = year or date.today().year
    return DateStyle(order, date(year, 12, 31) if over_new_year else date(year, 7, 2))


def is_date(text: str) -> bool:
    """With a year or without. So `7.5` is one too, where no number can stand."""
    return bool(_readings(text))


def has_year(text: str) -> bool:
    return any(day.year != _NO_YEAR for day in _readings(text).values())


@lru_cache(maxsize=4096)
def _readings(text: str) -> dict[str, date]:
    """The date that a text is, under "clear", or else under each order that makes it one."""
    if len(text) > _LONGEST:
        return {}
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", _DECORATION.sub("", text.lower()))
    words = re.findall(r"\w+", spaced)
    if len(words) == 2 and ":" not in text:
        leap = _readings(f"{' '.join(words)} 2000")
        return {order: day.replace(year=_NO_YEAR) for order, day in leap.items()}
    if len(words) != 3 or ":" in text:
        return {}
    patterns = [("clear", pattern) for pattern in _CLEAR_DATES]
    # 26-03-02 could as well have its year first.
    for year in ("%Y",) if "-" in text else ("%Y", "%y"):
        patterns += [(order, f"{start} {year}") for order, start in _ORDERED_DATES.items()]
    readings = {}
    for order, pattern in patterns:
        with suppress(ValueError):
            readings[order] = datetime.strptime(" ".join(words), pattern).date()
    return {order: day for order, day in readings.items() if 1900 < day.year < 9000}
