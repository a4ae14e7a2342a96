"""Plans as tables of text, for the terminal and for pages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

from rich.console import Console
from rich.table import Table

from dofp_opt.model import CostParts, Order, Plan, State, cost_parts
from dofp_opt.report.rows import task_rows, trip_rows
from dofp_opt.report.tables import table
from dofp_opt.report.text import figure


def print_plan(console: Console, state: State, plan: Plan) -> None:
    """Prints the tasks, trips, unserved orders and cost of a lawful plan."""
    for part in plan_tables(state, plan):
        console.print(part)
    console.print(cost_table(cost_parts(state, plan.trips, plan.unserved)))


def plan_tables(state: State, plan: Plan) -> list[Table]:
    """Those of the tables of tasks, trips and unserved orders that have any rows."""
    # The state's date stands once, in the titles, or the tables would not fit a terminal.
    date = state.show(state.time).rpartition(" ")[0]
    on_date = f", {date}" if date else ""

    def show(time: int) -> str:
        return state.show(time).removeprefix(f"{date} ")

    unserved = ((entry.order, entry.reason) for entry in plan.unserved)
    tables = (
        _task_table(state, plan, show, f"Preparation{on_date}"),
        _trip_table(state, plan, show, f"Delivery{on_date}"),
        table("Unserved", ("Order", "Reason"), unserved, left=2),
    )
    return [made for made in tables if made.row_count]


def cost_table(parts: CostParts) -> Table:
    rows = [(name.capitalize(), figure(value)) for name, value in asdict(parts).items() if value]
    return table("Cost", ("Part", "Cost"), [*rows, ("Total", figure(parts.total))])


def _task_table(state: State, plan: Plan, show: Callable[[int], str], title: str) -> Table:
    tasks = task_rows(state, plan)
    firsts = {row.batch: row for row in reversed(tasks)}
    rows = (
        (
            row.resource,
            row.order.id,
            row.order.class_ or "",
            row.setup if row.setup and row is firsts[row.batch] else "",
            show(row.start),
            show(row.end),
        )
        for row in tasks
    )
    headers = ("Resource", "Order", "Class", "Setup", "Start", "End")
    return _without_empty_columns(title, headers, rows, left=3)


def _trip_table(state: State, plan: Plan, show: Callable[[int], str], title: str) -> Table:
    rows = []
    for trip in trip_rows(state, plan):
        loads_at = show(trip.loads_at) if trip.loads_at < trip.departs else ""
        head = (trip.number, trip.vehicle, loads_at, show(trip.departs), show(trip.back))
        for stop in trip.stops:
            rows.append(
                (
                    *(head if stop is trip.stops[0] else [""] * len(head)),
                    stop.order.id,
                    show(stop.delivered),
                    _window(stop.order, show),
                    stop.early or "",
                    stop.late or "",
                )
            )
    headers = ("Trip", "Vehicle", "Loads", "Departs", "Back", "Order", "Delivered", "Window")
    return _without_empty_columns(title, (*headers, "Early", "Late"), rows, left=6)


def _window(order: Order, show: Callable[[int], str]) -> str:
    if order.window is None:
        return ""
    opens, closes = order.window
    if opens <= order.placed_at:
        return f"by {show(closes)}"
    return f"{show(opens)} to {show(closes)}"


def _without_empty_columns(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], left: int
) -> Table:
    cells = list(rows)
    kept = [index for index in range(len(headers)) if any(row[index] != "" for row in cells)]
    return table(
        title,
        [headers[index] for index in kept],
        ([row[index] for index in kept] for row in cells),
        left=sum(index < left for index in kept),
    )
