"""`plot_trips`: a map of a plan's trips."""

from itertools import pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from dofp_opt.model import InputError, Plan, State
from dofp_opt.report.plots import style
from dofp_opt.report.rows import lawful_parts, trip_rows
from dofp_opt.report.text import printable

TRIPS_SIZE = (6.6, 6.2)
_MOST_NAMED = 30


def plot_trips(state: State, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draws a map of the trips, with one colour for each vehicle and the way back dotted.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the plan breaks a rule in this state, or the state has no `coordinates`.
    """
    if state.coordinates is None:
        raise InputError("the state has no coordinates, so there is no map")
    lawful_parts(state, plan)
    ax = style.prepared(ax, TRIPS_SIZE)
    points, trips = np.array(state.coordinates), trip_rows(state, plan)
    few = len(state.orders) <= _MOST_NAMED
    used = {trip.vehicle for trip in trips}
    vehicles = [vehicle.id for vehicle in state.vehicles if vehicle.id in used]
    colours = {name: style.SERIES[index % len(style.SERIES)] for index, name in enumerate(vehicles)}

    (home,) = ax.plot(*points[0], "s", color=style.INK, markersize=10, mec="white", zorder=5)
    lines: dict[str, Artist] = {}
    for trip in trips:
        colour, path = colours[trip.vehicle], points[[stop.order.location for stop in trip.stops]]
        # On a full day, the legs from and to the facility would hide all others.
        faint = 1 if few else 0.12
        ax.plot(
            *np.transpose([points[0], path[0]]), color=colour, alpha=faint, lw=1.5 if few else 0.8
        )
        ax.plot(*np.transpose([path[-1], points[0]]), ":", color=colour, alpha=faint, lw=1)
        names = ", ".join(stop.order.id for stop in trip.stops)
        (lines[trip.vehicle],) = ax.plot(
            *path.T,
            "o-",
            color=to_rgba(colour, 1 if few else 0.45),
            markerfacecolor=colour,
            markeredgewidth=0,
            linewidth=1.5 if few else 1,
            markersize=8 if few else 5,
            zorder=3,
            label=printable(
                f"Trip {trip.number}, {trip.vehicle}, {state.show(trip.departs)}: {names}"
            ),
        )
        for start, end in pairwise([points[0], *path] if few else []):
            arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 0, "mutation_scale": 14}
            ax.annotate("", start + (end - start) * 0.58, start, arrowprops=arrow)

    entries: dict[str, Artist] = {"Facility": home}
    stops = [stop for trip in trips for stop in trip.stops]
    if late := [stop.order.location for stop in stops if stop.late]:
        size = 13 if few else 7.5
        (entries["Late"],) = ax.plot(
            *points[late].T, "o", mfc="none", mec=style.RED, ms=size, zorder=4
        )
    if len(vehicles) <= len(style.SERIES):
        entries |= {f"{name} ": lines[name] for name in vehicles}
    for place in {stop.order.location for stop in stops} if few else ():
        text = style.label(
            ", ".join(stop.order.id for stop in stops if stop.order.location == place)
        )
        # On the side away from the facility, where no leg runs.
        east, north = points[place] >= points[0]
        ax.annotate(
            text,
            points[place],
            (6 if east else -6, 5 if north else -5),
            textcoords="offset points",
            ha="left" if east else "right",
            va="bottom" if north else "top",
            size=8,
            color=style.INK,
        )

    shown = points[[0, *(stop.order.location for stop in stops)]]
    middle = (shown.min(axis=0) + shown.max(axis=0)) / 2
    reach = np.ptp(shown, axis=0).max() * (0.66 if few else 0.53) or 1
    ax.set_xlim(middle[0] - reach, middle[0] + reach)
    ax.set_ylim(middle[1] - reach, middle[1] + reach)
    ax.set_aspect("equal")
    ax.grid(color=style.FAINT)
    ax.spines["bottom"].set_visible(False)
    ax.tick_params(labelcolor=style.MUTED)
    style.legend(ax, entries, columns=6)
    return ax
