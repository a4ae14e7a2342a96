"""Which day each row of a sheet belongs to, and on which date it is to be delivered."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import date, datetime, time, timedelta
from functools import partial

from dofp_opt.io.sheets.doubts import Value, read_each
from dofp_opt.io.sheets.spelling.moments import Moment
from dofp_opt.io.sheets.table.columns import TIME_FIELDS
from dofp_opt.io.sheets.table.guesses import is_delivery_date
from dofp_opt.io.sheets.table.rows import Row
from dofp_opt.io.sheets.times.timing import Day, TimeReader

# Orders placed within this time are one day, even across midnight. A window that opens later
# than this after its order, and on another date, makes that an order for a later day.
_HALF_A_DAY = timedelta(hours=12)


class Calendar:
    """Days are told apart by delivery dates, or else by a `day` column, or else by `placed_at`."""

    def __init__(self, timing: TimeReader) -> None:
        self._timing = timing
        self._sheet = timing.sheet
        self._labels = self._column("day", self._sheet.spelling.day_label, required=True)
        # The delivery dates that a column states, and those that only a window's date tells.
        self.stated: dict[Row, date] = self._stated_dates()
        self.implied: dict[Row, date] = self._dates_of_windows()

    def days(self, name: str, *, join: bool = False) -> list[Day]:
        """`name` labels a lone day with no date.

        With `join`, orders that were placed on one day stay one state whatever their delivery
        dates, if nothing in the facility file ends that day.
        """
        by_delivery = self._splits_by_delivery(join)
        by_placing = not self._has_dated_start() and self._is_placed_over_days()
        groups: dict[date | str, list[Row]] = defaultdict(list)
        for row in self._sheet.rows:
            groups[self._label(row, by_delivery, by_placing) or name].append(row)
        days = [self._day(label, rows) for label, rows in (groups or {name: []}).items()]
        if all(isinstance(label, date) for label in groups):
            days.sort(key=lambda day: day.label)
        return days

    def time(self, row: Row, field: str, day: Day) -> int | None:
        """One of the row's times. A clock time in a window is on the delivery date."""
        label = self._labels.get(row)
        on = label if isinstance(label, date) else None
        if field in ("earliest", "latest") or on is None:
            on = self.stated.get(row, on)
        return row.read(field, partial(self._timing.time, day=day, field=field, on=on))

    def later_opening(self, row: Row, day: Day) -> int | None:
        """When work begins on the order's delivery date, if that is after the day's own."""
        due = self.stated.get(row) or self.implied.get(row)
        if due is None or day.origin is None or due <= day.origin.date():
            return None
        start = self._timing.start
        if start and start.form == "clock":
            return self._timing.time(str(self._timing.times.start), day, on=due)
        return self._timing.beginning(day, due)

    def closing(self, row: Row, day: Day) -> int:
        """The last step of the order's delivery date."""
        return self._timing.beginning(day, self._due(row) + timedelta(days=1)) - 1

    def _column(
        self, field: str, read: Callable[[str], Value], *, required: bool
    ) -> dict[Row, Value]:
        def cell(row: Row) -> Value | None:
            if (value := row.read(field, read)) is None and required:
                raise row.error(field, "is empty")
            return value

        rows = self._sheet.rows if field in self._sheet.fields else []
        return {row: value for row, value in zip(rows, read_each(rows, cell), strict=True) if value}

    def _stated_dates(self) -> dict[Row, date]:
        if "delivery_date" in self._sheet.fields:
            return self._column("delivery_date", self._sheet.spelling.calendar_day, required=False)
        dates = {row: day for row, day in self._labels.items() if isinstance(day, date)}
        is_ahead = any(self._is_ahead(row, datetime.combine(dates[row], time())) for row in dates)
        return dates if is_ahead or is_delivery_date(self._sheet.header_of("day")) else {}

    def _dates_of_windows(self) -> dict[Row, date]:
        opens = {
            row: stamp
            for row in self._sheet.rows
            if row not in self.stated and (stamp := self._stamp(row, "earliest"))
        }
        first = min(opens.values(), default=None)
        if not self.stated and not any(self._is_ahead(row, opens[row], first) for row in opens):
            return {}
        return {row: self._working_day(stamp) for row, stamp in opens.items()}

    def _is_ahead(self, row: Row, due: datetime, otherwise: datetime | None = None) -> bool:
        """Whether the order is for a later day. `otherwise` stands in for a missing `placed_at`."""
        placed = self._stamp(row, "placed_at") or otherwise
        return placed is not None and due - placed > _HALF_A_DAY and due.date() > placed.date()

    def _splits_by_delivery(self, join: bool) -> bool:
        """Whether each delivery date makes a day of its own."""
        timing = self._timing
        if self._labels:
            return bool(self.stated)
        if self._has_dated_start():
            return False
        is_open_ended = not (timing.times.horizon or timing.times.cutoff)
        may_be_one_day = is_open_ended and not self._is_placed_over_days()
        if not self.stated:
            return bool(self.implied) and not may_be_one_day
        # One state over several dates needs times that tell their date, or no times at all.
        placed = [moment for (_, field), moment in timing.moments.items() if field == "placed_at"]
        is_dated = all(moment.date for moment in placed) and "number" not in timing.forms
        return not (join and may_be_one_day and (is_dated or not timing.moments))

    def _label(self, row: Row, by_delivery: bool, by_placing: bool) -> date | str | None:
        """The day that a row belongs to; None if the whole sheet is one day."""
        if by_delivery and (row in self.stated or not self._labels):
            return self._due(row)
        if self._labels or not by_placing:
            return self._labels.get(row)
        return self._placed_on(row)

    def _due(self, row: Row) -> date:
        """An order with no delivery date is due on the day when it is placed."""
        if isinstance(label := self._labels.get(row), date):
            return self.stated.get(row, label)
        return self.stated.get(row) or self.implied.get(row) or self._placed_on(row)

    def _placed_on(self, row: Row) -> date:
        if placed := self._stamp(row, "placed_at"):
            return self._working_day(placed)
        if "delivery_date" in self._sheet.fields:
            raise row.error("delivery_date", "is empty")
        raise row.error("placed_at", "needs a date, as the sheet holds several days")

    def _day(self, label: date | str, rows: list[Row]) -> Day:
        timing = self._timing
        cells = [(row, field) for row in rows for field in TIME_FIELDS]
        moments = [timing.moments[cell] for cell in cells if cell in timing.moments]
        # The day's date comes from the first of these that tells one.
        first = (
            (label if isinstance(label, date) else self._first_date([timing.start]))
            or (min(map(self._due, rows)) if self.stated else None)
            or self._first_date(timing.moments.get((row, "placed_at")) for row in rows)
            or self._first_date(moments)
        )
        if first is None:
            if "timestamp" in timing.forms:
                raise rows[0].error("day", "none of this day's times has a date, as others have")
            return Day(str(label), rows, None)
        offsets = [moment.offset for moment in (*moments, timing.start) if moment and moment.offset]
        origin = datetime.combine(first, time(), timing.zone or next(iter(offsets), None))
        for_delivery = any(self.stated.get(row, self.implied.get(row)) == first for row in rows)
        is_delivery_day = for_delivery and (bool(self.stated) or isinstance(label, date))
        spans_dates = bool(self.stated) and max(map(self._due, rows)) > first
        name = str(label if self._labels else first)
        return Day(name, rows, origin, is_delivery_day, spans_dates)

    def _first_date(self, moments: Iterable[Moment | None]) -> date | None:
        """The earliest working day that these fall in."""
        stamps = [self._timing.local(moment) for moment in moments if moment and moment.date]
        return self._working_day(min(stamps)) if stamps else None

    def _stamp(self, row: Row, field: str) -> datetime | None:
        moment = self._timing.moments.get((row, field))
        return self._timing.local(moment) if moment and moment.date else None

    def _working_day(self, stamp: datetime) -> date:
        return (stamp - timedelta(seconds=int(self._timing.day_starts or 0))).date()

    def _has_dated_start(self) -> bool:
        """That makes one state of all rows."""
        return bool(self._timing.start and self._timing.start.date)

    def _is_placed_over_days(self) -> bool:
        stamps = list(filter(None, (self._stamp(row, "placed_at") for row in self._sheet.rows)))
        if self._timing.day_starts is not None:
            return len(set(map(self._working_day, stamps))) > 1
        return bool(stamps) and max(stamps) - min(stamps) > _HALF_A_DAY
