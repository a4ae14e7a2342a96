"""Which day each row belongs to, and its times as whole steps from that day's midnight."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from pathlib import Path
from typing import TypeVar
from zoneinfo import ZoneInfo

from dofp_opt.io.sheets.facility import Times
from dofp_opt.io.sheets.moments import Moment
from dofp_opt.io.sheets.numerals import Rounding, rounded
from dofp_opt.io.sheets.sheet import TIME_FIELDS, Row, Sheet
from dofp_opt.model.clock import DAY, SECONDS, Clock, Unit
from dofp_opt.model.errors import InputError

Value = TypeVar("Value")

HOUR = 3600
PAST_MIDNIGHT = 'if the day runs past midnight, set day_starts = "06:00" or so under [times]'
_FORMS = {"number": "a plain number", "clock": "a clock time", "timestamp": "a timestamp"}


@dataclass(frozen=True)
class Day:
    """`origin` is its midnight, if the sheet tells the date."""

    label: str
    rows: list[Row]
    origin: datetime | None


def in_steps(seconds: Fraction, step: Unit, rounding: Rounding | None, section: str) -> int:
    """Raises ValueError, naming the settings that would settle it, if that takes rounding."""
    steps = seconds / SECONDS[step]
    if steps.denominator != 1 and rounding is None:
        finer = ', or step = "seconds" under [times]' if seconds.denominator == 1 else ""
        raise ValueError(
            f"is not in whole {step}; in the facility file, set "
            f'rounding = "nearest", "up" or "down" under [{section}]{finer}'
        )
    return rounded(steps, rounding or "down")


class Timing:
    """Raises InputError if the times of a sheet and its facility file do not fit together."""

    def __init__(self, sheet: Sheet, times: Times, source: Path) -> None:
        self.sheet, self.times, self.source = sheet, times, source
        self.step = times.step or times.unit
        self._zone = ZoneInfo(times.zone) if times.zone else None
        self._moments = {
            (row, field): moment
            for row in sheet.rows
            for field in TIME_FIELDS
            if (moment := row.read(field, sheet.spelling.moment))
        }
        self._start = self.setting("times.start", times.start, sheet.spelling.moment)
        self._forms = {moment.form for moment in self._moments.values()}
        self._forms = self._forms or {self._start.form if self._start else "number"}
        self._day_starts = self.setting("times.day_starts", times.day_starts, self._time_of_day)
        self._check_forms_agree()
        self._check_midnight()

    def setting(self, name: str, cell: str | None, read: Callable[[str], Value]) -> Value | None:
        """A value of the facility file, or None if it is not there."""
        try:
            return read(cell) if cell else None
        except ValueError as error:
            raise InputError(f"{self.source}: {name}: {error}") from None

    def duration(self, cell: str) -> int:
        if (seconds := self.sheet.spelling.duration(cell)) < 0:
            raise ValueError(f"must not be negative, as {cell!r} is")
        return self._steps(seconds, cell)

    def time(self, cell: str, day: Day) -> int:
        moment = self.sheet.spelling.moment(cell)
        if (moment.form == "number") != ("number" in self._forms):
            others = _FORMS[min(self._forms)]
            raise ValueError(f"{cell!r} is {_FORMS[moment.form]}, where the sheet has {others}")
        seconds = moment.seconds
        if moment.form == "clock" and 0 <= seconds < (self._day_starts or 0):
            seconds += DAY
        if day.origin is None:
            if moment.date:
                raise ValueError(f"{cell!r} has a date, but the sheet's times have none")
        elif moment.form != "number":
            if moment.offset and not day.origin.tzinfo:
                raise ValueError(f"{cell!r} has a UTC offset, so set zone under [times]")
            if not moment.offset and day.origin.tzinfo is UTC:
                raise ValueError(f"{cell!r} may be local time or UTC; set zone under [times]")
            zone = moment.offset or day.origin.tzinfo
            instant = _instant(moment.date or day.origin.date(), int(seconds), zone, cell)
            elapsed = instant - _instant(day.origin.date(), 0, day.origin.tzinfo)
            seconds = int(elapsed.total_seconds()) + seconds % 1
        return self._steps(seconds, cell)

    def is_clock_time(self, row: Row, field: str) -> bool:
        return (row, field) in self._moments and self._moments[row, field].form == "clock"

    def clock(self, day: Day) -> Clock | None:
        if "timestamp" in self._forms:
            zone = self.times.zone
            # A stored state keeps only the offset of its origin.
            origin = day.origin and datetime.fromisoformat(day.origin.isoformat())
            return Clock(form="timestamp", step=self.step, origin=origin, zone=zone)
        if "clock" in self._forms:
            return Clock(form="clock", step=self.step)
        return None if self.step == self.times.unit else Clock(form=self.times.unit, step=self.step)

    def days(self, name: str) -> list[Day]:
        """By the `day` column, or else by the date of `placed_at`. `name` labels a lone day."""
        groups: dict[date | str, list[Row]] = defaultdict(list)
        by_date = self._spans_days()
        for row in self.sheet.rows:
            groups[self._label(row, by_date) or name].append(row)
        days = [self._day(label, rows) for label, rows in (groups or {name: []}).items()]
        if all(isinstance(label, date) for label in groups):
            days.sort(key=lambda day: day.label)
        return days

    def _label(self, row: Row, by_date: bool) -> date | str | None:
        if "day" in self.sheet.fields:
            if (label := row.read("day", self.sheet.spelling.day_label)) is None:
                raise row.error("day", "is empty")
            return label
        first = self._first_date([self._moments.get((row, "placed_at"))]) if by_date else None
        if by_date and first is None:
            raise row.error("placed_at", "needs a date, as the sheet holds several days")
        return first

    def _day(self, label: date | str, rows: list[Row]) -> Day:
        keys = [(row, field) for row in rows for field in TIME_FIELDS]
        moments = [self._moments[key] for key in keys if key in self._moments]
        first = label if isinstance(label, date) else None
        first = first or self._first_date([self._start])
        first = first or self._first_date(self._moments.get((row, "placed_at")) for row in rows)
        first = first or self._first_date(moments)
        if first is None:
            if "timestamp" in self._forms:
                raise rows[0].error("day", "none of this day's times has a date, as others have")
            return Day(str(label), rows, None)
        offsets = [moment.offset for moment in (*moments, self._start) if moment and moment.offset]
        zone = self._zone or next(iter(offsets), None)
        named = "day" in self.sheet.fields and bool(rows)
        return Day(str(label if named else first), rows, datetime.combine(first, time(), zone))

    def _first_date(self, moments: Iterable[Moment | None]) -> date | None:
        """The earliest working day that these fall in."""
        shift = timedelta(seconds=int(self._day_starts or 0))
        stamps = [self._local(moment) for moment in moments if moment and moment.date]
        return (min(stamps) - shift).date() if stamps else None

    def _local(self, moment: Moment) -> datetime:
        assert moment.date
        stamp = datetime.combine(moment.date, time(), moment.offset)
        stamp += timedelta(seconds=int(moment.seconds))
        if moment.offset and self._zone:
            stamp = stamp.astimezone(self._zone)
        return stamp.replace(tzinfo=None)

    def _spans_days(self) -> bool:
        """A dated start makes one state of all rows, as do orders within half a day."""
        placed = (self._moments.get((row, "placed_at")) for row in self.sheet.rows)
        stamps = [self._local(moment) for moment in placed if moment and moment.date]
        if not stamps or (self._start and self._start.date):
            return False
        return self._day_starts is not None or max(stamps) - min(stamps) > timedelta(hours=12)

    def _steps(self, seconds: Fraction, cell: str) -> int:
        try:
            return in_steps(seconds, self.step, self.times.rounding, "times")
        except ValueError as error:
            raise ValueError(f"{cell!r} {error}") from None

    def _time_of_day(self, cell: str) -> Fraction:
        moment = self.sheet.spelling.moment(cell)
        if moment.form != "clock" or not 0 <= moment.seconds < DAY:
            raise ValueError(f'must be a time of day such as "06:00", not {cell!r}')
        return moment.seconds

    def _check_forms_agree(self) -> None:
        numbers = [key for key, moment in self._moments.items() if moment.form == "number"]
        if numbers and len(self._forms) > 1:
            row, field = numbers[0]
            cause = "is a plain number among clock times or timestamps; write them all one way"
            raise row.error(field, f"{row.text(field)!r} {cause}")
        stamps = {key: moment for key, moment in self._moments.items() if moment.date}
        local = [key for key, moment in stamps.items() if moment.offset is None]
        if not self._zone and 0 < len(local) < len(stamps):
            row, field = local[0]
            cause = 'has no UTC offset, as others have; set zone = "Area/City" under [times]'
            raise row.error(field, f"{row.text(field)!r} {cause}")

    def _check_midnight(self) -> None:
        """Late evening and small hours with nothing between may be one night, or one long day."""
        clocks = {
            key: moment.seconds
            for key, moment in self._moments.items()
            if moment.form == "clock" and (moment.seconds or key[1] != "earliest")
        }
        small = [key for key, seconds in clocks.items() if 0 <= seconds < 6 * HOUR]
        later = [seconds for seconds in clocks.values() if seconds >= 6 * HOUR]
        if self._start and self._start.seconds >= 6 * HOUR and self._start.form != "number":
            later.append(self._start.seconds)
        if self._day_starts is None and small and later:
            row, field = max(small, key=clocks.__getitem__)
            if min(later) - clocks[row, field] > 12 * HOUR:
                raise row.error(
                    field,
                    f"{row.text(field)!r} may be before or after the evening's times; "
                    f'{PAST_MIDNIGHT}, and if not, day_starts = "00:00"',
                )


def _instant(day: date, seconds: int, zone: tzinfo | None, cell: str | None = None) -> datetime:
    """In UTC, if there is a zone. Raises ValueError for a `cell` in the hour that clocks change."""
    stamp = datetime.combine(day, time(), zone) + timedelta(seconds=seconds)
    if cell and stamp.utcoffset() != stamp.replace(fold=1).utcoffset():
        raise ValueError(f"{cell!r} falls in the hour when clocks change; add its UTC offset")
    return stamp.astimezone(UTC) if zone else stamp
