"""Clock times and timestamps that are written as bare numbers: 0945, 9.45, 0.40625, 1773478800.

`[times] numbers` says which form a sheet has. Without it, `likely_form` judges by all of its times.
"""

import re
from collections.abc import Collection, Iterable
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from statistics import median
from typing import Literal, NamedTuple

from dofp_opt.model.clock import DAY, SECONDS

# "elapsed" counts the sheet's unit from 0, and is no time of day.
NumberForm = Literal["elapsed", "hhmm", "hhmmss", "h.mm", "hours", "days", "unix"]

HOUR = 3600
FORM_NAMES = {
    "hhmm": "a clock time with no colon",
    "hhmmss": "a clock time with seconds and no colon",
    "h.mm": "a clock time with a point",
    "hours": "an hour of the day",
    "days": "a spreadsheet's number for a time",
    "unix": "a Unix time",
}

_NUMBER = re.compile(r"(\d{1,20})(?:[.,](\d{1,20}))?", re.ASCII)
# A spreadsheet groups the digits of a Unix time: 1,773,478,800.
_GROUPED = re.compile(r"\d{1,3}([,.'\s]\d{3}){3,}")
_DATE_DIGITS = 8  # as in 20260302
_SPREADSHEET_ORIGIN = datetime(1899, 12, 30)
_SPREADSHEET_DATES = range(40_000, 55_000)  # the years 2009 to 2050
# The years 2008 to 2036. That leaves out 10**9 and 2**31 - 1, which often stand for "never".
_UNIX_SECONDS = range(1_200_000_000, 2_100_000_000)
_UNIX_DIGITS = 10
_UNIX_FRACTIONS = (0, 3, 6, 9)  # the further digits of seconds, milli-, micro- and nanoseconds
# Six of ten numbers end in 00 to 59. That this many all do so is worth a warning.
_TOO_MANY_FOR_CHANCE = 4
_EARLIEST_USUAL_HOUR = 5


class Guess(NamedTuple):
    form: NumberForm
    is_sure: bool  # as elapsed minutes, the numbers would make no sense


def bare_time(cell: str, form: NumberForm) -> timedelta | datetime | None:
    """The time since midnight, or the date and time. None if the cell is not of this form."""
    if not (found := _NUMBER.fullmatch(_ungrouped(cell))):
        return None
    whole = found[1]
    decimals = (found[2] or "").rstrip("0")
    number = Fraction(f"{whole}.{decimals}0")
    match form:
        case "hhmm" | "hhmmss" if not decimals:
            return _from_digits(whole, len(form))
        case "h.mm" if len(whole) <= 2 and len(decimals) <= 2:
            return _from_digits(whole + decimals.ljust(2, "0"), len("hhmm"))
        case "hours" if number < 48:
            return timedelta(seconds=round(number * HOUR))
        case "days" if number < 2:
            return timedelta(seconds=round(number * DAY))
        case "days" if int(number) in _SPREADSHEET_DATES:
            return _SPREADSHEET_ORIGIN + timedelta(seconds=round(number * DAY))
        case "unix" if len(whole) - _UNIX_DIGITS in _UNIX_FRACTIONS:
            return datetime.fromtimestamp(int(whole[:_UNIX_DIGITS]), UTC)
    return None


def _from_digits(digits: str, width: int) -> timedelta | datetime | None:
    """945 or 0945, and with a date in front 202603020945. `width` is 6 if seconds follow."""
    if len(digits) == _DATE_DIGITS + width:
        try:
            day = datetime.strptime(digits[:_DATE_DIGITS], "%Y%m%d")
        except ValueError:
            return None
        time = _from_digits(digits[_DATE_DIGITS:], width)
        return day + time if isinstance(time, timedelta) and 2000 <= day.year < 2100 else None
    padded = digits.zfill(width).ljust(len("hhmmss"), "0")
    hours = int(padded[:2])
    minutes = int(padded[2:4])
    seconds = int(padded[4:6])
    if len(digits) > width or hours >= 48 or max(minutes, seconds) >= 60:
        return None
    return timedelta(hours=hours, minutes=minutes, seconds=seconds)


def is_bare(cell: str) -> bool:
    return _NUMBER.fullmatch(_ungrouped(cell)) is not None


def has_fractions(cells: Iterable[str]) -> bool:
    return any(_value(cell) % 1 for cell in cells)


def _value(cell: str) -> float:
    return float(_ungrouped(cell).replace(",", "."))


def _ungrouped(cell: str) -> str:
    return re.sub(r"\D", "", cell) if _GROUPED.fullmatch(cell) else cell


def likely_form(cells: Collection[str], unit: str) -> Guess | None:
    """What these distinct bare numbers are, if they do not look like a count of `unit` from 0."""
    # A 0 among timestamps stands for none. It is then refused, with its row.
    if not (stated := list(filter(_value, cells))):
        return None
    if all(_is_recent_unix(cell) for cell in stated):
        is_read_rightly = unit == "seconds" and max(map(_value, cells)) < _UNIX_SECONDS.stop
        return None if is_read_rightly else Guess("unix", True)
    dated: list[NumberForm] = ["hhmm", "hhmmss"]
    if has_fractions(cells) and unit != "seconds":
        dated.append("days")
    for form in dated:
        if all(isinstance(bare_time(cell, form), datetime) for cell in stated):
            return Guess(form, True)
    if has_fractions(cells) and _times_of_day(cells, "days"):
        # 0.25 and 0.5 may as well be hours from now.
        return Guess("days", any(len(cell) >= len("0.375") for cell in cells))
    return _with_a_point(cells) or _in_digits(cells, "hhmm") or _in_digits(cells, "hhmmss")


def _is_recent_unix(cell: str) -> bool:
    stamp = bare_time(cell, "unix")
    return isinstance(stamp, datetime) and int(stamp.timestamp()) in _UNIX_SECONDS


def _times_of_day(cells: Collection[str], form: NumberForm) -> list[float]:
    """In seconds. Empty unless all fall in one day, and most of them after the small hours."""
    times = [bare_time(cell, form) for cell in cells]
    seconds = [time.total_seconds() for time in times if isinstance(time, timedelta)]
    if len(seconds) < len(times) or max(seconds) >= DAY + _EARLIEST_USUAL_HOUR * HOUR:
        return []
    return seconds if median(seconds) >= _EARLIEST_USUAL_HOUR * HOUR else []


def _on_the_quarter(seconds: Collection[float]) -> bool:
    return all(time % (15 * SECONDS["minutes"]) == 0 for time in seconds)


def _with_a_point(cells: Collection[str]) -> Guess | None:
    """9, 9.5 or 9.30."""
    if "0" in cells or not _times_of_day(cells, "hours"):
        return None
    times = _times_of_day(cells, "h.mm")
    if times and all(re.search(r"[.,]\d\d$", cell) for cell in cells):
        return Guess("h.mm", _on_the_quarter(times))
    is_whole = all(time % HOUR == 0 for time in times)
    return Guess("h.mm" if not is_whole and _on_the_quarter(times) else "hours", False)


def _in_digits(cells: Collection[str], form: NumberForm) -> Guess | None:
    """0945 is a clock time. So may 945 be, but also a count of minutes."""
    if not (times := _times_of_day(cells, form)):
        return None
    is_padded = all(len(cell) == len(form) for cell in cells)
    if is_padded and any(cell.startswith("0") for cell in cells):
        return Guess(form, True)
    numbers = list(map(_value, cells))
    is_past_a_day = form == "hhmm" and max(numbers) > DAY / SECONDS["minutes"]
    # Round counts of minutes, such as 540, 600 and 720, often pass for clock times.
    are_round_minutes = _on_the_quarter([number * SECONDS["minutes"] for number in numbers])
    are_many = len(times) >= _TOO_MANY_FOR_CHANCE and not are_round_minutes
    return Guess(form, False) if _on_the_quarter(times) or are_many or is_past_a_day else None
