"""Dates, times of day and durations as people write them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from fractions import Fraction
from functools import lru_cache
from typing import Literal

from dofp_opt.io.sheets.numerals import TO_ASCII, Numerals
from dofp_opt.model.clock import DAY, SECONDS, Unit

DateOrder = Literal["day-first", "month-first"]

_LONGEST = 80
_DATE_SERIALS = range(40_000, 55_000)  # The years 2009 to 2050.
_TIME = re.compile(
    r"(?:(?P<date>.*?)(?:T|,? at |,? ))??"
    r"(?P<hours>\d{1,3})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?"
    r" ?(?:(?P<days>[+-]\d)|(?P<utc>Z|UTC|GMT)?(?P<offset>[+-][01]\d(?::?[0-5]\d)?)?)",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"^(\d{8}T\d\d)(\d\d)(\d\d)")
_DECORATION = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|(?<=sep)t\b")
_CLEAR_DATES = ("%Y %m %d", "%Y %b %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y")
_ORDERED_DATES = {"day-first": "%d %m", "month-first": "%m %d"}
_DURATION = re.compile(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?", re.ASCII)
_WITH_UNIT = re.compile(
    r"(.*\d) ?(s|secs?|seconds?|mins?|minutes?|h|hrs?|hours?)\.?", re.IGNORECASE
)


@dataclass(frozen=True, slots=True)
class Moment:
    """A plain number, a time of day, or that with a date. `seconds` count from 0 or midnight."""

    form: Literal["number", "clock", "timestamp"]
    seconds: Fraction
    date: "date | None" = None
    offset: timezone | None = None


@dataclass(frozen=True)
class Spelling:
    """How one file writes its numbers and times. Each method raises ValueError with the cause."""

    numerals: Numerals
    unit: Unit
    dates: DateOrder | None
    durations: str | None

    def moment(self, cell: str) -> Moment:
        if found := _time_in(cell):
            seconds = _since_midnight(found)
            if found["date"]:
                if (day := self._date(found["date"])) is None or seconds > DAY or found["days"]:
                    raise ValueError(f"{cell!r} is not a date and time like 2026-03-02 08:30")
                return Moment("timestamp", seconds, day, _offset(found))
            if _offset(found):
                raise ValueError(f"{cell!r} has a UTC offset, so it needs a date too")
            return Moment("clock", seconds + DAY * int(found["days"] or 0))
        if not cell.isdigit() and _date_readings(cell):
            raise ValueError(f"{cell!r} has no time of day")
        if not re.fullmatch(r"[\d\s.,'+\-\u2212\u2019eE]+", cell):
            raise ValueError(
                f"must be a time like 510, 08:30 or 2026-03-02 08:30, not {cell!r:.40}"
            )
        number = self.numerals.read(cell)
        if number.denominator > 2 and int(number) in _DATE_SERIALS:
            raise ValueError(
                f"{cell!r} looks like a spreadsheet's number for a date; "
                "format the column as date and time, and save it again"
            )
        return Moment("number", number * SECONDS[self.unit])

    def _date(self, text: str) -> date | None:
        """None if the text is no date."""
        readings = _date_readings(text)
        if self.dates and "clear" not in readings and readings:
            if self.dates not in readings:
                raise ValueError(f"{text!r} is not a {self.dates} date")
            return readings[self.dates]
        if len(set(readings.values())) > 1 and "." not in text:
            first, second = (f"{day.day} {day:%B}" for day in readings.values())
            raise ValueError(
                f"{text!r} may be {first} or {second}; set dates = "
                '"day-first" or "month-first" under [sheet] in the facility file'
            )
        return next(iter(readings.values()), None)

    def day_label(self, cell: str) -> date | str:
        """The date in a `day` column, or else the cell as it is."""
        found = _time_in(cell)
        if found and found["date"] and (day := self._date(found["date"])):
            if _since_midnight(found):
                raise ValueError(
                    f"{cell!r} is a moment, not a day; if it is when the order was placed, "
                    "name this column as placed_at under [columns] in the facility file"
                )
            return day
        return self._date(cell) or cell

    def duration(self, cell: str) -> Fraction:
        """In seconds."""
        if found := _DURATION.fullmatch(cell):
            count = int(found[1]) * 60 + int(found[2])
            if found[3] is None and self.durations is None:
                raise ValueError(
                    f"{cell!r} may be hours and minutes, or minutes and seconds; set durations = "
                    '"h:mm" or "m:ss" under [sheet] in the facility file'
                )
            in_hours = found[3] is not None or self.durations == "h:mm"
            return Fraction(count * 60 if in_hours else count) + Fraction(found[3] or 0)
        if len(cell) <= _LONGEST and (found := _WITH_UNIT.fullmatch(cell)):
            return self.numerals.read(found[1]) * {"s": 1, "m": 60, "h": 3600}[found[2][0].lower()]
        return self.numerals.read(cell) * SECONDS[self.unit]


def date_order(cells: Iterable[str]) -> DateOrder | None:
    """Day or month first, if some of these cells can be read one way only, and none the other."""
    dates = {(found["date"] or "") if (found := _time_in(cell)) else cell for cell in set(cells)}
    forced = {next(iter(found)) for found in map(_date_readings, dates) if len(found) == 1}
    if ("day-first" in forced) == ("month-first" in forced):
        return None
    return "day-first" if "day-first" in forced else "month-first"


def _time_in(cell: str) -> re.Match[str] | None:
    if len(cell) > _LONGEST:
        return None
    found = _TIME.fullmatch(_COMPACT.sub(r"\1:\2:\3", " ".join(cell.translate(TO_ASCII).split())))
    return found if found and (found["minutes"] or found["half"]) else None


def _since_midnight(found: re.Match[str]) -> Fraction:
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(f"{found[0]!r} is not a time of the 12-hour clock")
        hours = hours % 12 + (12 if found["half"] in "pP" else 0)
    seconds = Fraction((found["seconds"] or "0").replace(",", "."))
    return hours * 3600 + int(found["minutes"] or 0) * 60 + seconds


def _offset(found: re.Match[str]) -> timezone | None:
    if not (text := found["offset"]):
        return UTC if found["utc"] else None
    size = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-size if text[0] == "-" else size) if size else UTC


@lru_cache(maxsize=4096)
def _date_readings(text: str) -> dict[str, date]:
    """The date that a text is, under "clear", or else under each order that makes it one."""
    if len(text) > _LONGEST:
        return {}
    spaced = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1 \2 \3", _DECORATION.sub("", text.lower()))
    words = " ".join(re.findall(r"\w+", spaced))
    if words.count(" ") != 2:
        return {}
    patterns = [("clear", pattern) for pattern in _CLEAR_DATES]
    # 26-03-02 could as well have its year first.
    for year in ("%Y",) if "-" in text else ("%Y", "%y"):
        patterns += [(order, f"{start} {year}") for order, start in _ORDERED_DATES.items()]
    readings = {}
    for order, pattern in patterns:
        with suppress(ValueError):
            readings[order] = datetime.strptime(words, pattern).date()
    return {order: day for order, day in readings.items() if 1900 < day.year < 9000}
