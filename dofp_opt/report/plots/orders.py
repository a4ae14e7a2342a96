"""`plot_orders`: a Gantt chart of each order's way from its placing to its hand-over."""

from matplotlib.axes import Axes

from dofp_opt.model import Plan, State
from dofp_opt.model.parts import owner_of
from dofp_opt.report.names import named
from dofp_opt.report.plots import gantt, style
from dofp_opt.report.plots.gantt import GanttChart, Kind
from dofp_opt.report.rows import lawful_parts, task_rows, trip_rows

_PLACED = Kind("Placed", style.INK, "|")
_WINDOW = Kind("Window", "#dbe1e7")
_ON_THE_WAY = Kind("On the way", style.GREEN)
_KINDS = (
    _PLACED,
    gantt.PREPARATION,
    _ON_THE_WAY,
    _WINDOW,
    gantt.NO_WINDOW,
    gantt.ON_TIME,
    gantt.EARLY,
    gantt.LATE,
)
_MOST_NAMED = 40


def plot_orders(state: State, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draws each served order's preparation and delivery against its window.

    There is one row for each order, in the order of placing.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        ax: The axes to draw on. By default those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        InputError: If the plan breaks a rule in this state.
    """
    lawful_parts(state, plan)
    ax = style.prepared(ax, orders_size(state, plan))
    stops = [(trip, stop) for trip in trip_rows(state, plan) for stop in trip.stops]
    stops.sort(key=lambda entry: (entry[1].order.placed_at, entry[1].delivered))
    first = max(state.time, min((stop.order.placed_at for _, stop in stops), default=state.time))
    last = max((stop.leaves for _, stop in stops), default=first)
    if few := len(stops) <= _MOST_NAMED:
        style.name_rows(ax, [named(stop.order) for _, stop in stops])
    chart = GanttChart(ax, state, first, last + (last - first) // 10, _KINDS)
    height, size = (0.36, 7) if few else (0.7, 3.5)

    rows = {stop.order.id: row for row, (_, stop) in enumerate(stops)}
    for row, (trip, stop) in enumerate(stops):
        order = stop.order
        about = f"order {named(stop.order)}"
        if order.window:
            chart.bar(
                _WINDOW,
                row,
                0.76 if few else 1,
                order.window,
                about,
                within=(order.placed_at, order.window[1]),
            )
        way = (trip.departs, stop.delivered)
        chart.bar(_ON_THE_WAY, row, height, way, f"{about} with {trip.vehicle}")
        if order.placed_at >= first:
            chart.mark(_PLACED, row, order.placed_at, f"Order {order.id} placed", size * 1.4)
        chart.hand_over(row, stop, size)
    for task in task_rows(state, plan):
        if (row := rows.get(owner_of(task.part), -1)) >= 0:  # or else it was cancelled
            about = f"order {task.part.id} on {task.resource}"
            chart.bar(gantt.PREPARATION, row, height, (task.start, task.end), about)

    if not few:
        ax.set_ylim(len(rows) + 1, -2)
        ax.set_ylabel("Orders, as they were placed", color=style.MUTED, fontsize=style.SMALL)
        ax.grid(axis="x", color=style.FAINT)
    chart.finish()
    return ax


def orders_size(state: State, plan: Plan) -> tuple[float, float]:
    return style.WIDTH, 0.8 + min(0.28 * max(len(state.orders), 1), 8)
