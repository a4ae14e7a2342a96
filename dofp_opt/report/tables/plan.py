"""Plans as tables of text, for the terminal and for pages."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict

from rich.console import Console
from rich.table import Table

from dofp_opt.model import CostParts, Order, Plan, State, cost_parts
from dofp_opt.model.load import written
from dofp_opt.model.parts import item_of, owner_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.report.names import addressee, named
from dofp_opt.report.rows import task_rows, trip_rows
from dofp_opt.report.tables import table
from dofp_opt.report.text import figure, in_unit


def print_plan(console: Console, state: State, plan: Plan) -> None:
    """Prints the tasks, trips, unserved orders and cost of a lawful plan."""
    for part in plan_tables(state, plan):
        console.print(part)
    console.print(cost_table(cost_parts(state, plan.trips, plan.unserved)))


def plan_tables(state: State, plan: Plan, *, wide: bool = False) -> list[Table]:
    """Those of the tables of tasks, trips and unserved orders that have any rows.

    `wide` ones, which would not fit a terminal, also say whom each order is for, and more.
    """
    # The state's date stands once, in the titles, or the tables would not fit a terminal.
    date = state.show(state.time).rpartition(" ")[0]
    on_date = f", {date}" if date else ""

    def show(time: int) -> str:
        return state.show(time).removeprefix(f"{date} ")

    names = {order.id: named(order) if wide else order.id for order in state.orders}
    unserved = ((names[entry.order], entry.reason) for entry in plan.unserved)
    tables = (
        _task_table(state, plan, show, f"Preparation{on_date}", wide),
        _trip_table(state, plan, show, f"Delivery{on_date}", wide),
        table("Unserved", ("Order", "Reason"), unserved, left=2),
    )
    return [made for made in tables if made.row_count]


def cost_table(parts: CostParts) -> Table:
    rows = [(name.capitalize(), figure(value)) for name, value in asdict(parts).items() if value]
    return table("Cost", ("Part", "Cost"), [*rows, ("Total", figure(parts.total))])


def _task_table(
    state: State, plan: Plan, show: Callable[[int], str], title: str, wide: bool
) -> Table:
    tasks = task_rows(state, plan)
    orders = orders_by_id(state)
    firsts = {row.batch: row for row in reversed(tasks)}
    rows = (
        (
            row.resource,
            owner_of(row.part) if item_of(row.part) == row.part.class_ else row.part.id,
            addressee(orders[owner_of(row.part)]) if wide else "",
            row.part.class_ or "",
            row.setup if row.setup and row is firsts[row.batch] else "",
            show(row.start),
            show(row.end),
        )
        for row in tasks
    )
    headers = ("Resource", "Order", "For", "Class", f"Setup{_unit(state, wide)}", "Start", "End")
    return _without_empty_columns(title, headers, rows, left=4)


def _trip_table(
    state: State, plan: Plan, show: Callable[[int], str], title: str, wide: bool
) -> Table:
    rows = []
    capacities = {vehicle.id: vehicle.capacity for vehicle in state.vehicles}
    for trip in trip_rows(state, plan):
        loads_at = show(trip.loads_at) if trip.loads_at < trip.departs else ""
        capacity = capacities[trip.vehicle]
        load = written(trip.load) + ("" if capacity is None else f" of {written(capacity)}")
        head = (
            trip.number,
            trip.vehicle,
            load * wide,
            loads_at,
            show(trip.departs),
            show(trip.back),
        )
        for stop in trip.stops:
            rows.append(
                (
                    *(head if stop is trip.stops[0] else [""] * len(head)),
                    stop.order.id,
                    addressee(stop.order) * wide,
                    written(stop.order.demand) * wide,
                    written(stop.order.pickup) if stop.order.pickup else "",
                    show(stop.delivered),
                    _window(stop.order, show),
                    *(time or "" for time in (stop.waits * wide, stop.early, stop.late)),
                )
            )
    headers = (
        *("Trip", "Vehicle", "Load", "Loads at" if wide else "Loads", "Departs", "Back"),
        *("Order", "For", "Demand", "Collect", "Delivered", "Window"),
        *(name + _unit(state, wide) for name in ("Waits", "Early", "Late")),
    )
    return _without_empty_columns(title, headers, rows, left=8)


def _unit(state: State, wide: bool) -> str:
    return in_unit(state.clock.step) if state.clock and wide else ""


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
