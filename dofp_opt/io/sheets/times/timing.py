"""A sheet's times and durations as whole steps, counted from the midnight of a day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from fractions import Fraction
from pathlib import Path
from zoneinfo import ZoneInfo

from dofp_opt.io.sheets.doubts import DoubtError, Remarks, Value, located, read_each, read_setting
from dofp_opt.io.sheets.facility import Times
from dofp_opt.io.sheets.spelling.bare_times import (
    FORM_NAMES,
    HOUR,
    Guess,
    has_fractions,
    is_bare,
    likely_form,
)
from dofp_opt.io.sheets.spelling.moments import Moment, is_time
from dofp_opt.io.sheets.spelling.numerals import Rounding, rounded
from dofp_opt.io.sheets.table.columns import TIME_FIELDS
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.table.sheet import Sheet
from dofp_opt.model.clock import DAY, SECONDS, Clock, TimeUnit
from dofp_opt.model.limits import MAX_AMOUNT

PAST_MIDNIGHT = 'if the day runs past midnight, set day_starts = "06:00" or so under [times]'
_FORMS = {"number": "a plain number", "clock": "a clock time", "timestamp": "a timestamp"}


@dataclass(frozen=True)
class Day:
    """The rows that make one state."""

    label: str
    rows: list[Row]
    origin: datetime | None  # its midnight, if the sheet tells the date
    is_delivery_day: bool = False  # its orders may have been placed on earlier days
    spans_dates: bool = False  # its orders have several delivery dates


def in_steps(seconds: Fraction, step: TimeUnit, rounding: Rounding | None, section: str) -> int:
    """Raises ValueError, naming the settings that would settle it, if that takes rounding."""
    steps = seconds / SECONDS[step]
    if steps.denominator != 1 and rounding is None:
        finer = ', or step = "seconds" under [times]' if seconds.denominator == 1 else ""
        raise DoubtError(
            f"is not in whole {step}; in the facility file, set "
            f'rounding = "nearest", "up" or "down" under [{section}]{finer}',
            f"{section}.rounding",
            "up" if section == "travel" else "nearest",
            safe=True,
        )
    return rounded(steps, rounding or "down")


class TimeReader:
    """Reads the times of a sheet and its facility file. Raises InputError if they do not agree.

    Attributes:
        moments: Each filled time of the sheet as it is written, by row and field.
        forms: Which of "number", "clock" and "timestamp" occur among those.
        start: The facility file's start of work, if it has one.
        has_odd_numbers: Whether a warning says that its plain numbers look like clock times.
        day_starts: The second after midnight at which a new working day begins, if that is set.
    """

    def __init__(self, sheet: Sheet, times: Times, source: Path, remarks: Remarks) -> None:
        self.sheet = sheet
        self.times = times
        self.source = source
        self.step = times.step or times.unit
        self.zone = ZoneInfo(times.zone) if times.zone else None
        cells = [(row, field) for row in sheet.rows for field in TIME_FIELDS]
        self.has_odd_numbers = times.numbers is None and self._check_numbers(cells, remarks)
        found = read_each(cells, lambda cell: self._moment(*cell))
        self.moments = {cell: moment for cell, moment in zip(cells, found, strict=True) if moment}
        self.start = self.setting("times.start", times.start, sheet.spelling.moment)
        self.forms = {moment.form for moment in self.moments.values()}
        self.forms = self.forms or {self.start.form if self.start else "number"}
        self.day_starts = self.setting("times.day_starts", times.day_starts, self._time_of_day)
        self._check_forms_agree()
        self._check_midnight()

    def setting(self, name: str, cell: str | None, read: Callable[[str], Value]) -> Value | None:
        return read_setting(self.source, name, cell, read)

    def duration(self, cell: str, field: str = "") -> int:
        """`field` is the cell's column, whose header may name a unit. A setting has none."""
        return self.total([cell], field)

    def total(self, cells: Sequence[str], field: str) -> int:
        """The sum of some durations, which is rounded only once."""
        seconds = [self.sheet.spelling_of(field).duration(cell) for cell in cells]
        written = " + ".join(cells)
        if min(seconds) < 0:
            raise ValueError(f"must not be negative, as {written!r} is")
        if (steps := self._steps(sum(seconds, Fraction()), written)) > MAX_AMOUNT:
            raise ValueError(f"{written!r} is past the limit of {MAX_AMOUNT:,} {self.step}")
        return steps

    def time(self, cell: str, day: Day, field: str = "", on: date | None = None) -> int:
        """A clock time is one `on` that date, or else on the day's own."""
        moment = self.sheet.spelling_of(field).moment(cell)
        if (moment.form == "number") != ("number" in self.forms):
            others = _FORMS[min(self.forms)]
            if not (self.moments or self.start):
                others = "no times; set start under [times], in the same form"
            raise ValueError(f"{cell!r} is {_FORMS[moment.form]}, where the sheet has {others}")
        seconds = moment.seconds
        if moment.form == "clock" and 0 <= seconds < (self.day_starts or 0):
            seconds += DAY
        if day.origin is None:
            if moment.date:
                raise ValueError(f"{cell!r} has a date, but the sheet's times have none")
        elif moment.form != "number":
            if moment.offset and not day.origin.tzinfo:
                raise _needs_zone(f"{cell!r} has a UTC offset, as the sheet's times have not")
            if not moment.offset and day.origin.tzinfo is UTC:
                raise _needs_zone(f"{cell!r} may be local time or UTC")
            zone = moment.offset or day.origin.tzinfo
            instant = _instant(moment.date or on or day.origin.date(), int(seconds), zone, cell)
            elapsed = instant - _instant(day.origin.date(), 0, day.origin.tzinfo)
            seconds = int(elapsed.total_seconds()) + seconds % 1
        is_unix = self.times.numbers == "unix" and is_bare(cell)
        if is_unix and not self.times.rounding and seconds % SECONDS[self.step]:
            cause = (
                f"{cell!r} is not in whole {self.step}, so times are rounded to the nearest; "
                'set rounding = "nearest", "up" or "down", or step = "seconds", under [times]'
            )
            raise DoubtError(cause, "times.rounding", "nearest", taken=True)
        return self._steps(seconds, cell)

    def beginning(self, day: Day, on: date) -> int:
        """When the working day of that date begins."""
        assert day.origin
        midnight = _instant(day.origin.date(), 0, day.origin.tzinfo)
        begins = _instant(on, int(self.day_starts or 0), day.origin.tzinfo)
        return int((begins - midnight).total_seconds()) // SECONDS[self.step]

    def is_clock_time(self, row: Row, field: str) -> bool:
        return (row, field) in self.moments and self.moments[row, field].form == "clock"

    def clock(self, day: Day) -> Clock | None:
        if "timestamp" in self.forms:
            zone = self.times.zone
            # Keep only the origin's UTC offset, as JSON does, so that the state reads back equal.
            origin = day.origin and datetime.fromisoformat(day.origin.isoformat())
            return Clock(form="timestamp", step=self.step, origin=origin, zone=zone)
        if "clock" in self.forms:
            return Clock(form="clock", step=self.step)
        return None if self.step == self.times.unit else Clock(form=self.times.unit, step=self.step)

    def local(self, moment: Moment) -> datetime:
        """A timestamp as the facility's clock shows it."""
        assert moment.date
        stamp = datetime.combine(moment.date, time(), moment.offset)
        stamp += timedelta(seconds=int(moment.seconds))
        if moment.offset and self.zone:
            stamp = stamp.astimezone(self.zone)
        return stamp.replace(tzinfo=None)

    def _moment(self, row: Row, field: str) -> Moment | None:
        return row.read(field, self.sheet.spelling_of(field).moment)

    def _steps(self, seconds: Fraction, cell: str) -> int:
        try:
            return in_steps(seconds, self.step, self.times.rounding, "times")
        except ValueError as error:
            raise located(repr(cell), error) from None

    def _time_of_day(self, cell: str) -> Fraction:
        moment = self.sheet.spelling.moment(cell)
        if moment.form != "clock" or not 0 <= moment.seconds < DAY:
            raise ValueError(f'must be a time of day such as "06:00", not {cell!r}')
        return moment.seconds

    def _check_numbers(self, cells: Sequence[tuple[Row, str]], remarks: Remarks) -> bool:
        """Whether times look like 0945 or Unix times. Raises the doubt unless they may be right."""
        sheet = self.sheet
        unit = self.times.unit
        texts = {(row, field): row.text(field) for row, field in cells}
        with_units = {field for field in sheet.fields if sheet.unit_of(field)}
        bare = {
            (row, field): text
            for (row, field), text in texts.items()
            if is_bare(text) and row.source_of(field) not in with_units
            # A window that opens at 0 only means "from the start".
            if (field, text) != ("earliest", "0")
        }
        if not (guess := likely_form(set(bare.values()), unit)):
            return False
        (row, field), text = max(bare.items(), key=lambda entry: len(entry[1].strip("0")))
        is_among_clock_times = any(map(is_time, [*texts.values(), self.times.start or ""]))
        cause = f"{text!r} {_about(guess, unit, is_among_clock_times)}"
        message = str(row.error(field, cause))
        doubt = DoubtError(message, "times.numbers", guess.form, taken=guess.is_sure)
        # The error would otherwise advise rounding 8.15 to 8.
        needs_rounding = has_fractions(bare.values()) and not self.times.rounding
        if guess.is_sure or is_among_clock_times or (needs_rounding and self.step == unit):
            raise doubt
        remarks.doubts.append(doubt)
        return True

    def _check_forms_agree(self) -> None:
        numbers = [key for key, moment in self.moments.items() if moment.form == "number"]
        if numbers and len(self.forms) > 1:
            row, field = numbers[0]
            cause = (
                "is a plain number among clock times or timestamps; write them all one way, or "
                'name its form under [times], as in numbers = "hhmm" or "hours"'
            )
            raise row.error(field, f"{row.text(field)!r} {cause}")
        stamps = {key: moment for key, moment in self.moments.items() if moment.date}
        local = [key for key, moment in stamps.items() if moment.offset is None]
        if not self.zone and 0 < len(local) < len(stamps):
            row, field = local[0]
            cause = f"{row.text(field)!r} has no UTC offset, as others have"
            raise row.error(field, _needs_zone(cause))

    def _check_midnight(self) -> None:
        """Raises a doubt if small hours and late evening could be one night, or one long day."""
        # A window that opens at 00:00 only means "from the start".
        clocks = {
            (row, field): moment.seconds
            for (row, field), moment in self.moments.items()
            if moment.form == "clock" and (moment.seconds or field != "earliest")
        }
        small = [key for key, seconds in clocks.items() if 0 <= seconds < 6 * HOUR]
        later = [seconds for seconds in clocks.values() if seconds >= 6 * HOUR]
        if self.start and self.start.seconds >= 6 * HOUR and self.start.form != "number":
            later.append(self.start.seconds)
        if self.day_starts is None and small and later:
            row, field = max(small, key=clocks.__getitem__)
            if min(later) - clocks[row, field] > 12 * HOUR:
                cause = (
                    f"{row.text(field)!r} may be before or after the evening's times; "
                    f'{PAST_MIDNIGHT}, and if not, day_starts = "00:00"'
                )
                raise row.error(field, DoubtError(cause, "times.day_starts", "06:00"))


def _about(guess: Guess, unit: TimeUnit, is_among_clock_times: bool) -> str:
    """What to say of a number that seems to have this form."""
    name = FORM_NAMES[guess.form]
    setting = f'numbers = "{guess.form}"'
    otherwise = f'"elapsed" if times count {unit} from 0'
    if guess.is_sure and guess.form == "unix":
        otherwise = 'unit = "seconds" if times and durations are all in seconds'
    if guess.is_sure:
        return (
            f"and the like are each read as {name}, and durations as {unit}; under [times], "
            f"confirm that with {setting}, or set {otherwise}"
        )
    if is_among_clock_times:
        return f"is a plain number among clock times; if it is {name}, set {setting} under [times]"
    return (
        f"looks like {name}, but a plain number counts {unit} from 0; under [times], "
        f'set {setting} if it is one, or "elapsed" if not'
    )


def _needs_zone(cause: str) -> DoubtError:
    fix = 'set zone under [times] in the facility file, as in zone = "Europe/Berlin"'
    return DoubtError(f"{cause}; {fix}", "times.zone", "UTC")


def _instant(day: date, seconds: int, zone: tzinfo | None, cell: str | None = None) -> datetime:
    """In UTC, if there is a zone. Raises ValueError for a `cell` in the hour that clocks change."""
    stamp = datetime.combine(day, time(), zone) + timedelta(seconds=seconds)
    if cell and stamp.utcoffset() != stamp.replace(fold=1).utcoffset():
        raise ValueError(f"{cell!r} falls in the hour when clocks change; add its UTC offset")
    return stamp.astimezone(UTC) if zone else stamp
