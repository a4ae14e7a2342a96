"""A time window in one cell, such as `8-9 PM` or `2 Mar 10:00-11:00`, as two complete times.

People write once what both ends share: the date, AM or PM, the zone. Each end gets it here, and
is then read like any other time.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from dofp_opt.io.sheets.spelling.dates import is_date
from dofp_opt.io.sheets.spelling.moments import TIME_SUFFIX, date_in, is_time
from dofp_opt.io.sheets.spelling.numerals import TO_ASCII
from dofp_opt.model.unsupported import SEVERAL_WINDOWS

_LONGEST = 120
_NOON = 12 * 60
_MIDNIGHT = 24 * 60
# In the order in which they are tried: a bare hyphen may as well belong to a date.
_SEPARATORS = (
    r" (?:-|to|and|until|till|bis|tot) ",
    r" ?(?:[\u2013\u2014~]|--|\.\.) ?",
    " ?- ?",
    "/",
)
_END = re.compile(
    r"(?:(?P<date>.+?)(?:T|,? at |(?:[,:|@]| [-\u2013|@/])? ))??"
    r"(?:(?P<hours>\d{1,2})(?:(?P<mark>[:.h])(?P<minutes>[0-5]\d)(?P<seconds>:[0-5]\d(?:\.\d+)?)?)?"
    r"|(?P<military>[0-2]\d[0-5]\d))"
    rf" ?(?:(?P<half>[ap])\.?(?: ?m\.?)?|(?P<word>uhr|uur|hrs|h))? ?(?P<suffix>{TIME_SUFFIX})",
    re.IGNORECASE,
)
_DATE_BEHIND = re.compile(r"(.*?(?:\d|[ap]m|uhr|h)),? (?:on )?(.+)", re.IGNORECASE)
_LABEL = re.compile(
    r"\b(?:(?P<later>afternoon|evening|dinner)|morning|midday|lunch|night|standard|express"
    r"|slot(?: \w:)?|between|from|von|early|late)\b(?::| -)?|[()\[\]]",
    re.IGNORECASE,
)
_OPEN_ENDED = re.compile(r"(?:(before|by|until|till|bis)|after|from|ab) (.+)", re.IGNORECASE)
_BETWEEN_WINDOWS = re.compile(r"[;,|/&+\n]| (?:and|or|und|oder|en|of|et|ou|y|o) ", re.IGNORECASE)
_NAMED_HOURS = {r"(?:12 ?)?\bnoon\b": "12pm", r"(?:12 ?)?\bmidnight\b": "12am"}


@dataclass(frozen=True)
class _End:
    """`minutes` are since midnight, or with a `half` ("a" or "p") since that half began."""

    date: str
    minutes: int
    seconds: str
    half: str
    suffix: str
    is_clock: bool  # it cannot be a plain number

    @property
    def since_midnight(self) -> int:
        return self.minutes % _NOON + _NOON * (self.half == "p") if self.half else self.minutes

    @property
    def lacks_half(self) -> bool:
        return not self.half and 60 <= self.minutes < _NOON + 60

    def __str__(self) -> str:
        hours, minutes = divmod(self.since_midnight, 60)
        return f"{self.date} {hours:02}:{minutes:02}{self.seconds}{self.suffix}".strip()


@lru_cache(maxsize=4096)
def split_window(cell: str, by_the_clock: bool) -> tuple[str, str]:
    """The earliest and the latest time; one is empty in `by 17:00` or `after 14:00`.

    `by_the_clock` makes `14-16` hours of the day, and not plain numbers. Raises ValueError.
    """
    if has_several_windows(cell):
        raise ValueError(f"{cell!r:.60} is more than one window; {SEVERAL_WINDOWS}, so choose one")
    text = " ".join(cell[: _LONGEST + 1].translate(TO_ASCII).split())
    for name, time in _NAMED_HOURS.items():
        text = re.sub(name, time, text, flags=re.IGNORECASE)
    if (ends := _clock_ends(text)) and (by_the_clock or any(end.is_clock for end in ends)):
        first, last = _completed(*ends, cell)
        return str(first), str(last)
    if (found := _OPEN_ENDED.fullmatch(text)) and is_time(found[2]):
        return ("", found[2]) if found[1] else (found[2], "")
    for separator in _SEPARATORS:
        # Two plain numbers or compact timestamps are complete: neither end borrows from the other.
        if len(parts := re.split(separator, text)) == 2 and all(map(_stands_alone, parts)):
            return parts[0], parts[1]
    raise ValueError(
        f"must be two times, as in 08:00-10:00, 8-10am or 2026-03-02 08:00-10:00, not {cell!r:.60}"
    )


def has_several_windows(cell: str) -> bool:
    """Whether it is like `08:00-09:00; 14:00-17:00` or `8-10, 14-16`."""
    parts = [part.strip() for part in _BETWEEN_WINDOWS.split(cell[: _LONGEST + 1])]
    if len(parts) < 2:
        return False
    # With a comma, 8,5-9,5 is one window.
    return all(map(is_plain_window, parts)) or sum(map(is_clock_window, parts)) > 1


def is_clock_window(cell: str) -> bool:
    """Whether it is a window of clock times, and no timestamp such as 2026-03-02 08:00-05:00."""
    try:
        first, last = split_window(cell, False)
    except ValueError:
        return False
    if is_time(cell) and date_in(cell):
        times = re.search(r" (\d\d?):\d\d ?-(\d\d):\d\d$", cell)
        return times is not None and int(times[1]) <= int(times[2])
    return is_time(first or last)


def is_plain_window(cell: str) -> bool:
    """Whether it is like `14-16` or `8.30-9.30`, which may be hours or plain numbers."""
    return re.fullmatch(r"[\d.]+ ?(?:[-\u2013]|to) ?[\d.]+", cell) is not None


def _stands_alone(text: str) -> bool:
    return is_time(text) or bool(re.fullmatch(r"-?[\d.,' ]+", text))


def _clock_ends(text: str) -> tuple[_End, _End] | None:
    in_the_afternoon = any(found["later"] for found in _LABEL.finditer(text))
    for first, last in _splits(" ".join(_LABEL.sub(" ", text).split())):
        if in_the_afternoon and last.lacks_half:
            last = replace(last, half="p", is_clock=True)
        return first, last
    return None


def _splits(text: str) -> Iterator[tuple[_End, _End]]:
    """Each way to cut the text into two times, those with the date behind last."""
    halves = [
        (first, text[cut.end() :])
        for separator in _SEPARATORS
        for cut in re.finditer(separator, text, re.IGNORECASE)
        if (first := _end(text[: cut.start()]))
    ]
    for first, rest in halves:
        # In 2026-03-09 10:00, the year is no time, and the rest no date.
        if (last := _end(rest)) and (first.is_clock or not last.date):
            yield first, last
    for first, rest in halves:
        behind = _DATE_BEHIND.fullmatch(rest)
        if behind and not first.date and is_date(behind[2]) and (last := _end(behind[1])):
            yield replace(first, date=behind[2]), last


def _end(text: str) -> _End | None:
    found = _END.fullmatch(text)
    if found is None or (found["date"] and not is_date(found["date"])):
        return None
    digits = found["military"] or f"{found['hours']:0>2}{found['minutes'] or '00'}"
    hours = int(digits[:2])
    half = (found["half"] or "").lower()
    is_clock = bool(half or found["word"] or found["date"] or found["mark"] in (":", "h", "H"))
    if (half and not 1 <= hours <= 12) or (hours > 24 and not is_clock):
        return None
    minutes = 60 * hours + int(digits[2:])
    is_clock |= (found["military"] or "").startswith("0")
    return _End(
        found["date"] or "", minutes, found["seconds"] or "", half, found["suffix"], is_clock
    )


def _completed(first: _End, last: _End, cell: str) -> tuple[_End, _End]:
    """Each end with what only the other states. Of two possible windows, the shorter is meant."""
    if first.lacks_half and last.half:
        if last.half == "a" and last.minutes // 60 == 12 and first.minutes < _NOON:
            raise ValueError(f"{cell!r} may end at noon or at midnight; write AM or PM on both")
        same = first.minutes % _NOON <= last.minutes % _NOON
        first = replace(first, half=last.half if same else _other(last.half))
    elif last.lacks_half and first.half:
        same = first.minutes % _NOON < last.minutes % _NOON
        last = replace(last, half=first.half if same else _other(first.half))
    # A suffix such as +1 counts days, and belongs to its own end alone.
    if not first.suffix and not re.fullmatch(r"[+-]\d", last.suffix):
        first = replace(first, suffix=last.suffix)
    runs_over = last.since_midnight < first.since_midnight and not last.date
    if runs_over and not re.fullmatch(r"[+-]\d", last.suffix) and _is_next_day(first, last):
        last = replace(last, minutes=last.since_midnight + _MIDNIGHT, half="")
    if first.date and not last.date:
        last = replace(last, date=first.date, suffix=last.suffix or first.suffix)
    return first, last


def _is_next_day(first: _End, last: _End) -> bool:
    """Whether a window that runs from the afternoon into the morning ends on the following day.

    `9:00-5:00` does not, as it may end at 17:00. An undated `22:00-01:00` is left to `day_starts`.
    """
    is_night = first.since_midnight >= _NOON + 60 and last.since_midnight < _NOON
    return is_night and (last.since_midnight == 0 or bool(first.date))


def _other(half: str) -> str:
    return "a" if half == "p" else "p"
