"""The Gantt chart on which `schedule` and `orders` draw: bars and marks along a time axis."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from dofp_opt.model import State
from dofp_opt.model.clock import DAY, SECONDS
from dofp_opt.report.names import named
from dofp_opt.report.plots import style
from dofp_opt.report.rows import StopRow
from dofp_opt.report.text import printable

_MOST_TICKS = 12
_MINUTES_BETWEEN_TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)
_CHARACTERS_AN_INCH = 13.5


@dataclass(frozen=True)
class Kind:
    """An entry of the legend."""

    name: str
    colour: str
    marker: str = ""
    border: float = 0


BUSY = Kind("Busy before", "#cdd3da")
OFF_SHIFT = Kind("Not available", "#e6e9ed")
LOADING = Kind("Loading", "#8a6d3b", border=0.6)
SETUP = Kind("Setup", style.AMBER, border=0.6)
PREPARATION = Kind("Preparation", style.BLUE, border=0.6)
DRIVING = Kind("Driving", style.GREEN, border=1.4)
PARKING = Kind("Parking", "#7d8a97")
WAITING = Kind("Waiting", "#bfe6dd")
SERVICE = Kind("Service", "#0d5145")
WINDOW = Kind("Window", "#a9b3be")
ON_TIME = Kind("On time", "white", "o")
NO_WINDOW = Kind("Delivered", "white", "s")
EARLY = Kind("Early", style.PURPLE, "s")
LATE = Kind("Late", style.RED, "D")


class GanttChart:
    """Draws from `first` to `last`. Each artist's label describes it, for a page's tooltips."""

    def __init__(
        self, ax: Axes, state: State, first: int, last: int, kinds: Sequence[Kind]
    ) -> None:
        self._ax = ax
        self._state = state
        self._kinds = kinds
        self._drawn: dict[Kind, Artist] = {}
        margin = max(last - first, 1) * 0.015
        self._left = first - margin
        self._right = max(last, first + 1) + margin
        # What fits in a bar depends on the axes' final width.
        if (figure := ax.get_figure(root=True)) and (layout := figure.get_layout_engine()):
            layout.execute(figure)
        inches = ax.bbox.width / ax.figure.dpi
        self._character = (self._right - self._left) / inches / _CHARACTERS_AN_INCH

    def bar(
        self,
        kind: Kind,
        middle: float,
        height: float,
        span: tuple[int, int],
        about: str,
        text: str = "",
        within: tuple[int, int] | None = None,
    ) -> None:
        """`text` is written in the bar if it fits, and nothing is drawn outside `within`."""
        start = max(span[0], self._left)
        end = min(span[1], self._right)
        if within:
            start = max(start, within[0])
            end = min(end, within[1])
        if end < start or (end == start and kind.name != WINDOW.name):
            return
        # A window of one instant must still be seen.
        end = max(end, start + self._character / 5)
        times = " to ".join(map(self._state.show, span))
        bar = Rectangle(
            (start, middle - height / 2),
            end - start,
            height,
            facecolor=kind.colour,
            edgecolor="white",
            linewidth=kind.border if end - start > self._character / 3 else 0,
            label=printable(f"{kind.name}, {about}: {times}"),
            in_layout=False,
        )
        self._drawn[kind] = self._ax.add_artist(bar)
        if text and len(shown := style.label(text)) * self._character < end - start:
            self._ax.text(
                (start + end) / 2,
                middle,
                shown,
                color="white",
                size=8,
                ha="center",
                va="center_baseline",
            )

    def mark(self, kind: Kind, row: float, time: int, about: str, size: float) -> None:
        mark = Line2D(
            [time],
            [row],
            linestyle="",
            marker=kind.marker,
            markersize=size,
            markerfacecolor=kind.colour,
            markeredgecolor="white" if kind in (EARLY, LATE) else style.INK,
            markeredgewidth=0.7,
            label=printable(f"{about} at {self._state.show(time)}"),
            zorder=4 if kind is LATE else 3,
            in_layout=False,
        )
        self._drawn[kind] = self._ax.add_artist(mark)

    def hand_over(self, row: float, stop: StopRow, size: float) -> None:
        kind = LATE if stop.late else EARLY if stop.early else ON_TIME
        kind = kind if stop.order.window else NO_WINDOW
        verdict = f"{stop.late or stop.early or ''} {kind.name.lower()}".strip()
        self.mark(kind, row, stop.delivered, f"Order {named(stop.order)}, {verdict},", size)

    def has_room(self, text: str, span: float) -> bool:
        return (len(style.label(text)) + 0.5) * self._character < span

    def finish(self) -> None:
        """Adds the legend and the time axis."""
        ax = self._ax
        clock = self._state.clock
        drawn = [kind for kind in self._kinds if kind in self._drawn]
        style.legend(ax, {kind.name: self._drawn[kind] for kind in drawn})
        ax.set_xlim(self._left, self._right)
        if clock is None or clock.form in SECONDS:
            ax.locator_params(axis="x", integer=True, nbins=8 if self._right > 1e6 else _MOST_TICKS)
            ax.xaxis.set_major_formatter(lambda time, _: self._state.show(round(time)))
            return
        minute = 60 // SECONDS[clock.step]
        least = (self._right - self._left) / _MOST_TICKS / minute
        whole_days = -(-least * 60 // DAY) * DAY // 60
        gap = minute * int(
            next((gap for gap in _MINUTES_BETWEEN_TICKS if gap >= least), whole_days)
        )
        ticks = range(int(-(-self._left // gap)) * gap, int(self._right) + 1, gap)
        labels = []
        last_date = None
        for tick in ticks:
            if moment := clock.moment(tick):
                date = "" if moment.date() == last_date else f"\n{moment.date()}"
                labels.append(f"{moment:%H:%M}{date}")
                last_date = moment.date()
            else:
                labels.append(clock.replace(step="minutes").show(tick // minute))
        ax.set_xticks(ticks, labels)
