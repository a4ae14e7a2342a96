"""`plot_trips`: a map of a plan's trips, or of one vehicle's."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import floor, log10
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from numpy.typing import NDArray

from dofp_opt.model import InputError, Plan, State
from dofp_opt.model.errors import require_known
from dofp_opt.model.shifts import shifts_by_name
from dofp_opt.report.plots import style
from dofp_opt.report.plots.labels import place_labels
from dofp_opt.report.rows import TripRow, lawful_parts, trip_rows, vehicles_used
from dofp_opt.report.text import counted, figure, printable

TRIPS_SIZE = (6.6, 6.4)
PANEL_SIZE = (3.6, 3.6)
MOST_ON_ONE_MAP = 30  # orders; a page gives each vehicle a map of its own beyond that

Points = NDArray[np.float64]


def plot_trips(
    state: State, plan: Plan, *, vehicle: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draws a map of the trips, with arrows, the way back dashed, and late stops ringed.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        vehicle: The one vehicle, or shift, to show, with a colour for each trip. By default all are
            shown, with a colour for each vehicle. The map covers the same area either way.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the plan breaks a rule in this state, the state has no `coordinates`, or the
            vehicle is unknown.
    """
    if state.coordinates is None:
        raise InputError("the state has no coordinates, so there is no map")
    if vehicle is not None:
        ids = (unit.id for unit in state.vehicles)
        require_known("vehicle", vehicle, dict.fromkeys([*shifts_by_name(state.vehicles), *ids]))
    lawful_parts(state, plan)
    size = TRIPS_SIZE if vehicle is None else PANEL_SIZE
    return draw_map(state, trip_rows(state, plan), vehicle, ax=style.prepared(ax, size))


def draw_map(state: State, all_trips: Sequence[TripRow], vehicle: str | None, *, ax: Axes) -> Axes:
    """`plot_trips`, for a plan that has been checked."""
    style.prepared(ax, PANEL_SIZE)
    points = np.array(state.coordinates)
    trips = [trip for trip in all_trips if vehicle in (None, trip.vehicle, trip.real_vehicle)]
    stops = [stop for trip in trips for stop in trip.stops]
    used = vehicles_used(state, trips)
    scale = 1.0 if vehicle is None and len(stops) <= MOST_ON_ONE_MAP else 0.6
    visited = [0, *(stop.order.location for trip in all_trips for stop in trip.stops)]
    reach = _frame(ax, points[visited])

    (home,) = ax.plot(*points[0], "s", color=style.INK, ms=10 * scale, mec="white", zorder=5)
    entries: dict[str, Artist] = {"Facility": home}
    if late := [stop.order.location for stop in stops if stop.late]:
        ring: dict[str, Any] = {"mfc": "none", "mec": style.RED, "ms": 14 * scale, "zorder": 4}
        (entries["Late"],) = ax.plot(*points[late].T, "o", **ring)
    lines = {}
    for number, trip in enumerate(trips):
        rank = number if vehicle else used.index(trip.real_vehicle)
        colour = style.SERIES[rank % len(style.SERIES)]
        lines[trip.real_vehicle] = _draw_trip(ax, state, points, trip, colour, scale, reach)
    if len(used) <= len(style.SERIES):
        entries |= {f"{name} ": lines[name] for name in used}

    if vehicle is None:
        style.legend(ax, entries, columns=6)
        _name_axes(ax, state)
    else:
        title = (
            f"{style.label(vehicle)}: {counted(len(trips), 'trip')}, {counted(len(stops), 'order')}"
        )
        ax.set_title(title, size=style.SMALL + 1, color=style.INK, loc="left")
    _draw_scale(ax, state, points, visited[1:], reach)
    if len(stops) <= MOST_ON_ONE_MAP:
        place_labels(
            ax,
            _labels(points, trips),
            points[[0, *(s.order.location for s in stops)]],
            8 if scale == 1 else 7,
        )
    return ax


def is_on_earth(state: State) -> bool:
    """Whether its coordinates are kilometres east and north of the facility."""
    has_origin = state.speed is not None and state.speed.origin is not None
    return has_origin or any("latitude" in (order.meta or ()) for order in state.orders)


def _frame(ax: Axes, shown: Points) -> float:
    """A square around these points. Returns half of its side."""
    middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
    reach = float(np.ptp(shown, axis=0).max() * 0.62 or 1)
    ax.set_xlim(middle[0] - reach, middle[0] + reach)
    ax.set_ylim(middle[1] - reach, middle[1] + reach)
    ax.set_aspect("equal")
    ax.locator_params(nbins=6)
    ax.grid(color=style.FAINT)
    ax.spines["bottom"].set_visible(False)
    ax.tick_params(labelcolor=style.MUTED, labelsize=8)
    return reach


def _draw_trip(
    ax: Axes, state: State, points: Points, trip: TripRow, colour: str, scale: float, reach: float
) -> Artist:
    path = points[[0, *(stop.order.location for stop in trip.stops), 0]]
    width = 1.6 * scale
    names = ", ".join(stop.order.id for stop in trip.stops)
    about = printable(f"Trip {trip.number}, {trip.vehicle}, {state.show(trip.departs)}: {names}")
    ax.plot(*path[-2:].T, "--", color=colour, lw=0.75 * width)
    look: dict[str, Any] = {
        "color": colour,
        "lw": width,
        "ms": 8 * scale,
        "mew": 0,
        "markevery": slice(1, None),
    }
    (line,) = ax.plot(*path[:-1].T, "o-", zorder=3, label=about, **look)
    # Arrows on short legs would hide the stops.
    legs = [(start, end) for start, end in pairwise(path) if np.hypot(*(end - start)) > reach / 8]
    for start, end in legs:
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 15 * scale}
        ax.annotate("", start + (end - start) * 0.6, start, arrowprops=arrow, in_layout=False)
    return line


def _name_axes(ax: Axes, state: State) -> None:
    east, north = ("km east", "km north") if is_on_earth(state) else ("x", "y")
    style.name_x(ax, f"{east} of the facility" if is_on_earth(state) else east)
    ax.set_ylabel(north, color=style.MUTED, fontsize=style.SMALL)


def _draw_scale(ax: Axes, state: State, points: Points, places: list[int], reach: float) -> None:
    """A bar of some round time of driving, at the mean speed from the facility to the stops."""
    time = state.travel.array[0, places].sum()
    if not (time and (length := np.hypot(*(points[places] - points[0]).T).sum())):
        return
    most = reach * 0.6 * time / length
    power = 10 ** floor(log10(most))
    span = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    left = ax.get_xlim()[0] + reach / 25
    bottom = ax.get_ylim()[0] + reach / 25
    ax.plot([left, left + span * length / time], [bottom] * 2, color=style.MUTED, lw=2)
    unit = {"minutes": " min", "seconds": " s"}[state.clock.step] if state.clock else ""
    text = f"a drive of about {figure(span)}{unit}"
    ax.annotate(text, (left, bottom), (0, 3), textcoords="offset points", size=7, color=style.MUTED)


def _labels(points: Points, trips: Sequence[TripRow]) -> Mapping[tuple[float, float], str]:
    names = defaultdict(list)
    for stop in (stop for trip in trips for stop in trip.stops):
        names[tuple(points[stop.order.location])].append(stop.order.id)
    return {point: style.label(", ".join(ids)) for point, ids in names.items()}
