"""`plot_schedule`: a Gantt chart of a plan's resources and vehicles."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby, pairwise

from matplotlib.axes import Axes

from dofp_opt.model import Plan, Resource, State, Vehicle
from dofp_opt.model.shifts import Unit, shifts_by_name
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

Rows = Mapping[str, Sequence[Resource | Vehicle]]  # the shifts in each, by its name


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

    rows = list(enumerate([*resources.values(), *vehicles.values()]))
    for row, shifts in rows:
        for kind, span, name in _absences(shifts, min(state.time, first), first, last):
            chart.bar(kind, row, _BAR, span, name)
    resource_rows = {unit.id: row for row, shifts in rows[: len(resources)] for unit in shifts}
    vehicle_rows = {unit.id: row for row, shifts in rows[len(resources) :] for unit in shifts}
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


def _shown(state: State, plan: Plan) -> tuple[Rows, Rows]:
    """The resources and the vehicles that get a row: idle ones too, if few."""

    def rows(units: Sequence[Unit], busy: set[str]) -> Rows:
        found: dict[str, Sequence[Resource | Vehicle]] = {}
        for name, shifts in shifts_by_name(units).items():
            shifts.sort(key=lambda shift: shift.free_at)
            # Units that only share a fixed cost may be out at the same time.
            take_turns = all(_ends_by(one, other.free_at) for one, other in pairwise(shifts))
            found |= {name: shifts} if take_turns else {shift.id: [shift] for shift in shifts}
        used = {name: own for name, own in found.items() if any(unit.id in busy for unit in own)}
        return used if len(found) - len(used) > _MOST_IDLE_SHOWN else found

    by_stage = sorted(state.resources, key=lambda resource: resource.stage)
    return (
        rows(by_stage, {task.resource for task in plan.tasks}),
        rows(state.vehicles, {trip.vehicle for trip in plan.trips}),
    )


def _ends_by(shift: Resource | Vehicle, time: int) -> bool:
    return shift.until is not None and shift.until <= time


def _absences(
    shifts: Sequence[Resource | Vehicle], since: int, first: int, last: int
) -> Iterator[tuple[gantt.Kind, tuple[int, int], str]]:
    """Before, between and after the shifts, as far as the chart shows that."""
    for shift in shifts:
        if shift.free_at > max(first, since):
            is_busy = shift.until is None and not shifts[1:]
            yield gantt.BUSY if is_busy else gantt.OFF_SHIFT, (since, shift.free_at), shift.id
        if shift.until is None or shift.until >= last:
            return
        since = shift.until
    yield gantt.OFF_SHIFT, (since, last), shifts[-1].id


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
