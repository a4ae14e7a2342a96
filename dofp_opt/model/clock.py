"""How a state's whole-number times read to people, such as 510 as "08:30".

The sheet reader notes the user's form of time in a `Clock`, and tables, plots and messages show
times through it. No solver looks at it.
"""

import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, model_validator

from dofp_opt.model.fields import Record

TimeUnit = Literal["minutes", "seconds"]
SECONDS = {"minutes": 60, "seconds": 1}
DAY = 86_400
_TIME_OF_DAY = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?(?:\+(\d{1,4}))?")
_TIME_IN_WORDS = re.compile(r"\b(?:at|until|it is|horizon,) (-?\d{1,15})(?=$|[:,]| now)")


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone such as 'Europe/Berlin'") from None
    return name


Zone = Annotated[str, AfterValidator(_known_zone)]


class Clock(Record):
    """How to show a state's times. No plan depends on it.

    Attributes:
        form: "clock" shows a time of day, with time 0 at midnight. "timestamp" shows a date and
            time, with time 0 at `origin`. "minutes" and "seconds" show a number in that unit.
        step: How long one unit of the state's time lasts: "minutes" or "seconds".
        origin: The date and time of time 0. The form "timestamp" needs it.
        zone: The IANA time zone in which to show timestamps. It needs an `origin` with a UTC
            offset.
    """

    form: Literal["clock", "timestamp", "minutes", "seconds"]
    step: TimeUnit = "minutes"
    origin: datetime | None = None
    zone: Zone | None = None

    @model_validator(mode="after")
    def _timestamps_have_an_origin(self) -> Self:
        if self.form == "timestamp" and self.origin is None:
            raise ValueError("the form 'timestamp' needs an origin")
        if self.zone and not (self.origin and self.origin.tzinfo):
            raise ValueError("a zone needs an origin with a UTC offset")
        return self

    def moment(self, time: int) -> datetime | None:
        """Turns a time of the state into a date and time.

        Args:
            time: The number of steps since `origin`.

        Returns:
            The date and time. None if there is no `origin`, or the result lies outside the
            calendar.
        """
        if self.origin is None:
            return None
        try:
            elapsed = timedelta(seconds=time * SECONDS[self.step])
            if self.zone is None:
                return self.origin + elapsed
            return (self.origin.astimezone(UTC) + elapsed).astimezone(ZoneInfo(self.zone))
        except OverflowError:
            return None

    def show(self, time: int) -> str:
        """Writes a time of the state in this clock's `form`.

        Args:
            time: The number of steps since time 0.

        Returns:
            Text such as "08:30", "00:15+1" (the next day), "2026-03-02 08:30" or a plain number.
        """
        seconds = time * SECONDS[self.step]
        if self.form in SECONDS:
            count, rest = divmod(seconds, SECONDS[self.form])
            return f"{seconds / SECONDS[self.form]:.2f}".rstrip("0") if rest else str(count)
        if self.form == "timestamp" and (moment := self.moment(time)):
            return moment.isoformat(" ", self.step)
        days, seconds = divmod(seconds, DAY)
        text = f"{seconds // 3600:02}:{seconds // 60 % 60:02}"
        if self.step == "seconds":
            text += f":{seconds % 60:02}"
        return f"{text}{days:+}" if days else text

    def read(self, text: str, today: int) -> int | None:
        """Reads a time as `show` writes it, and rounds it down to a step.

        Args:
            text: A time such as "10:30" or "00:15+1". With timestamps, it may have a date too.
            today: A time of the state, on whose date a time without one lies.

        Returns:
            The number of steps since time 0. None if the text is no time of this clock.
        """
        text = text.strip()
        if self.form in SECONDS:
            seconds = int(text) * SECONDS[self.form] if text.isdecimal() else None
        elif self.form == "timestamp":
            seconds = self._since_origin(text, today)
        else:
            seconds = _since_midnight(text)
        return None if seconds is None else seconds // SECONDS[self.step]

    def _since_origin(self, text: str, today: int) -> int | None:
        if (moment := self.moment(today)) is None or self.origin is None:
            return None
        midnight = moment.replace(hour=0, minute=0, second=0)
        try:
            if (seconds := _since_midnight(text)) is not None:
                moment = midnight + timedelta(seconds=seconds)
            elif ":" in text:
                moment = datetime.fromisoformat(text)
                moment = moment if moment.tzinfo else moment.replace(tzinfo=midnight.tzinfo)
            else:
                return None
            # By way of UTC, as clocks may have changed since the origin.
            since = moment.astimezone(UTC) if self.origin.tzinfo else moment
            return int((since - self.origin).total_seconds())
        except (OverflowError, TypeError, ValueError):
            return None


def with_times_shown(message: str, clock: Clock | None) -> str:
    """The checker speaks in whole steps. Here each such time is followed by the user's form."""

    def both(found: re.Match[str]) -> str:
        shown = clock.show(int(found[1])) if clock else found[1]
        return found[0] if shown == found[1] else f"{found[0]} ({shown})"

    return _TIME_IN_WORDS.sub(both, message)


def _since_midnight(text: str) -> int | None:
    """In seconds."""
    if not (found := _TIME_OF_DAY.fullmatch(text)):
        return None
    hours, minutes, seconds, days = (int(part or 0) for part in found.groups())
    return days * DAY + 3600 * hours + 60 * minutes + seconds
