"""`plot_schedule`: a Gantt chart of a plan's resources and vehicles."""

from itertools import groupby, pairwise

from matplotlib.axes import Axes

from dofp_opt.model import Plan, State
from dofp_opt.report.plots import gantt, style
from dofp_opt.report.plots.gantt import GanttChart
from dofp_opt.report.rows import TaskRow, TripRow, lawful_parts, task_rows, trip_rows

_KINDS = (
    *(gantt.BUSY, gantt.OFF_SHIFT, gantt.SETUP, gantt.PREPARATION),
    *(gantt.LOADING, gantt.DRIVING, gantt.PARKING, gantt.WAITING, gantt.SERVICE),
    *(gantt.WINDOW, gantt.NO_WINDOW, gantt.ON_TIME, gantt.EARLY, gantt.LATE),
)
_MOST_IDLE_SHOWN = 12
_MOST_ORDERS_NAMED = 30
_BAR = 0.4
_WINDOW_TRACKS = 4


def plot_schedule(state: State, plan: Plan, *, ax: Axes | None = None) -> Axes:
    """Draws what each resource and vehicle does when, as a Gantt chart.

    Each stop's window lies under its trip.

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
    ax = style.prepared(ax, schedule_size(state, plan))
    tasks = task_rows(state, plan)
    trips = trip_rows(state, plan)
    resources, vehicles = _shown(state, plan)
    starts = [task.start - task.setup for task in tasks] + [trip.loads_at for trip in trips]
    last = max((trip.back for trip in trips), default=state.time)
    first = min(starts, default=state.time)
    style.name_rows(ax, [*resources, *vehicles])
    chart = GanttChart(ax, state, first, last, _KINDS)

    resource_rows = {name: row for row, name in enumerate(resources)}
    vehicle_rows = {name: row for row, name in enumerate(vehicles, len(resources))}
    for units, rows in ((state.resources, resource_rows), (state.vehicles, vehicle_rows)):
        for unit in units:
            if unit.id in rows and unit.free_at > first:
                span = (min(state.time, first), unit.free_at)
                kind = gantt.BUSY if unit.until is None else gantt.OFF_SHIFT
                chart.bar(kind, rows[unit.id], _BAR, span, unit.id)
            if unit.id in rows and unit.until is not None and unit.until < last:
                chart.bar(gantt.OFF_SHIFT, rows[unit.id], _BAR, (unit.until, last), unit.id)
    for _, members in groupby(tasks, key=lambda task: task.batch):
        batch = list(members)
        _draw_batch(chart, resource_rows[batch[0].resource], batch)
    few = len(state.orders) <= _MOST_ORDERS_NAMED
    for trip in trips:
        _draw_trip(chart, vehicle_rows[trip.vehicle], trip, marker_size=7 if few else 4.5)
        if few:
            _name_stops(ax, chart, vehicle_rows[trip.vehicle], trip)

    if resources and vehicles:
        ax.axhline(len(resources) - 0.5, color=style.FAINT, linewidth=1.2)
    chart.finish()
    return ax


def schedule_size(state: State, plan: Plan) -> tuple[float, float]:
    rows = sum(map(len, _shown(state, plan)))
    row_height = 0.62 if len(state.orders) <= _MOST_ORDERS_NAMED and rows < 12 else 0.33
    return style.WIDTH, min(0.8 + row_height * max(rows, 1), 40)


def _shown(state: State, plan: Plan) -> tuple[list[str], list[str]]:
    """The ids of the resources and of the vehicles that get a row: idle ones too, if few."""

    def rows(names: list[str], used: set[str]) -> list[str]:
        many_idle = len(names) - len(used) > _MOST_IDLE_SHOWN
        return [name for name in names if name in used or not many_idle]

    by_stage = sorted(state.resources, key=lambda resource: resource.stage)
    return (
        rows([unit.id for unit in by_stage], {task.resource for task in plan.tasks}),
        rows([unit.id for unit in state.vehicles], {trip.vehicle for trip in plan.trips}),
    )


def _draw_batch(chart: GanttChart, row: int, batch: list[TaskRow]) -> None:
    names = ", ".join(task.part.id for task in batch)
    task = batch[0]
    setup = (task.start - task.setup, task.start)
    chart.bar(gantt.SETUP, row, _BAR * 1.3, setup, f"for {task.part.class_}")
    chart.bar(gantt.PREPARATION, row, _BAR * 1.3, (task.start, task.end), f"order {names}", names)


def _draw_trip(chart: GanttChart, row: int, trip: TripRow, marker_size: float) -> None:
    chart.bar(gantt.LOADING, row, _BAR, (trip.loads_at, trip.departs), f"trip {trip.number}")
    chart.bar(gantt.DRIVING, row, _BAR, (trip.departs, trip.back), f"trip {trip.number}")
    for index, stop in enumerate(trip.stops):
        about = f"order {stop.order.id}"
        chart.bar(gantt.PARKING, row, _BAR, (stop.parks_at, stop.arrives), about)
        chart.bar(gantt.WAITING, row, _BAR, (stop.arrives, stop.delivered), about)
        chart.bar(gantt.SERVICE, row, _BAR, (stop.delivered, stop.leaves), about)
        chart.hand_over(row, stop, marker_size)
        if window := stop.order.window:
            # Only the part during the trip: the rest would run under other trips.
            track = row + _BAR / 2 + 0.06 + 0.07 * (index % _WINDOW_TRACKS)
            chart.bar(gantt.WINDOW, track, 0.04, window, about, within=(trip.departs, trip.back))


def _name_stops(ax: Axes, chart: GanttChart, row: int, trip: TripRow) -> None:
    """Above the hand-overs. Those too close for a name each share one."""
    groups = [[trip.stops[0]]]
    for before, stop in pairwise(trip.stops):
        names = ", ".join(other.order.id for other in groups[-1])
        if chart.has_room(names, stop.delivered - before.delivered):
            groups.append([])
        groups[-1].append(stop)
    for group in groups:
        names = style.label(", ".join(stop.order.id for stop in group))
        middle = (group[0].delivered + group[-1].delivered) / 2
        ax.text(
            middle, row - _BAR / 2 - 0.02, names, size=8, color=style.INK, ha="center", va="bottom"
        )
