"""Plans as tables of text, for the terminal and for pages."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dofp_opt.model import CostParts, Order, Plan, State, cost_parts
from dofp_opt.report.rows import task_rows, trip_rows
from dofp_opt.report.text import figure, printable


def table(
    title: str, headers: Sequence[str], rows: Iterable[Sequence[object]], *, left: int = 1
) -> Table:
    """A table whose cells are never markup. The first `left` columns hold names, not figures."""
    made = Table(
        title=Text(printable(title), style="bold"), title_justify="left", box=box.SIMPLE_HEAD
    )
    for index, header in enumerate(headers):
        made.add_column(
            Text(printable(header)), justify="left" if index < left else "right", overflow="fold"
        )
    for row in rows:
        made.add_row(*(Text(printable(cell)) for cell in row))
    return made


def print_plan(console: Console, state: State, plan: Plan) -> None:
    """Prints the tasks, trips, unserved orders and cost of a lawful plan."""
    for part in plan_tables(state, plan):
        console.print(part)
    console.print(cost_table(cost_parts(state, plan.trips)))


def plan_tables(state: State, plan: Plan) -> list[Table]:
    """Those of the tables of tasks, trips and unserved orders that have any rows."""
    unserved = ((entry.order, entry.reason) for entry in plan.unserved)
    tables = (
        _task_table(state, plan),
        _trip_table(state, plan),
        table("Unserved", ("Order", "Reason"), unserved, left=2),
    )
    return [made for made in tables if made.row_count]


def cost_table(parts: CostParts) -> Table:
    rows = [(name.capitalize(), figure(value)) for name, value in asdict(parts).items() if value]
    return table("Cost", ("Part", "Cost"), [*rows, ("Total", figure(parts.total))])


def _task_table(state: State, plan: Plan) -> Table:
    tasks = task_rows(state, plan)
    firsts = {row.batch: row for row in reversed(tasks)}
    rows = (
        (
            row.resource,
            row.order.id,
            row.order.class_ or "",
            row.setup if row.setup and row is firsts[row.batch] else "",
            state.show(row.start),
            state.show(row.end),
        )
        for row in tasks
    )
    headers = ("Resource", "Order", "Class", "Setup", "Start", "End")
    return _without_empty_columns("Preparation", headers, rows, left=3)


def _trip_table(state: State, plan: Plan) -> Table:
    rows = []
    for trip in trip_rows(state, plan):
        head = (trip.number, trip.vehicle, state.show(trip.departs), state.show(trip.back))
        for stop in trip.stops:
            rows.append(
                (
                    *(head if stop is trip.stops[0] else [""] * len(head)),
                    stop.order.id,
                    state.show(stop.delivered),
                    _window(state, stop.order),
                    stop.early or "",
                    stop.late or "",
                )
            )
    headers = ("Trip", "Vehicle", "Departs", "Back", "Order", "Delivered", "Window")
    return _without_empty_columns("Delivery", (*headers, "Early", "Late"), rows, left=5)


def _window(state: State, order: Order) -> str:
    if order.window is None:
        return ""
    opens, closes = order.window
    if opens <= order.placed_at:
        return f"by {state.show(closes)}"
    return f"{state.show(opens)} to {state.show(closes)}"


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
