"""A plan for those who carry it out: a pick list and a driver sheet, as CSV.

Text that a spreadsheet would run as a formula is escaped. `frames` gives the same rows in Python.
"""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from dofp_opt.io.atomic import write_text
from dofp_opt.model import Order, Plan, State
from dofp_opt.model.parts import item_of, owner_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.report.names import products
from dofp_opt.report.rows import lawful_parts, task_rows, trip_rows
from dofp_opt.report.text import printable

Listing = tuple[list[str], list[list[object]]]
Rows = Sequence[tuple[Order, Sequence[object]]]
Extras = dict[str, Callable[[Order], object]]  # columns that stand only if some row fills them

SHEET_NAMES = ("pick-list.csv", "driver-sheet.csv")

# A spreadsheet that expects semicolons starts a cell after each, inside quotation marks too.
_FORMULA_START = re.compile(r'(^|;)(?=[\s"]*[=+@-])')
_PICK_LIST = ("resource", "stage", "batch", "order", "class", "demand", "setup", "start", "end")
_DRIVER_SHEET = (
    *("vehicle", "trip", "departs", "stop", "order", "demand", "arrives", "delivered"),
    *("earliest", "latest", "early", "late", "back"),
)


def write_sheets(state: State, plan: Plan, folder: str | Path) -> list[Path]:
    """Writes a plan's tasks to pick-list.csv, and its stops to driver-sheet.csv.

    Args:
        state: The state that the plan is for.
        plan: A lawful plan.
        folder: Where the two files go. It is made if it is missing.

    Returns:
        The paths of the pick list and the driver sheet.

    Raises:
        InputError: If the plan breaks a rule in this state, or a file cannot be written.
    """
    shown = state.show if state.clock else int
    picking, driving = (Path(folder, name) for name in SHEET_NAMES)
    listings = {picking: pick_list(state, plan, shown), driving: driver_sheet(state, plan, shown)}
    for path, listing in listings.items():
        # Without the byte-order mark, Excel reads UTF-8 as a legacy code page.
        write_text(path, "\ufeff" + csv_text(*listing))
    return list(listings)


def pick_list(state: State, plan: Plan, shown: Callable[[int], object]) -> Listing:
    """One row a task, by resource and start. `shown` gives a time its form."""
    lawful_parts(state, plan)
    rows = []
    for task in task_rows(state, plan):
        part = task.part
        times = map(shown, (task.start, task.end))
        what = [owner_of(part), part.class_, None if item_of(part) else part.demand, task.setup]
        rows.append((part, [task.resource, task.stage, task.batch, *what, *times]))
    extras: Extras = {"item": item_of}
    if any(resource.room is not None for resource in state.resources):
        extras["size"] = lambda part: part.size
    return _with_notes(_PICK_LIST, _with_order_notes(state, rows), extras)


def driver_sheet(state: State, plan: Plan, shown: Callable[[int], object]) -> Listing:
    """One row a stop, by vehicle and departure."""
    lawful_parts(state, plan)
    ranks = {vehicle.id: rank for rank, vehicle in enumerate(state.vehicles)}
    rows = []
    for trip in sorted(trip_rows(state, plan), key=lambda trip: ranks[trip.vehicle]):
        for number, stop in enumerate(trip.stops, 1):
            order = stop.order
            what = [trip.vehicle, trip.number, shown(trip.departs), number, order.id, order.demand]
            window = map(shown, order.window) if order.window else (None, None)
            times = [shown(stop.arrives), shown(stop.delivered), *window]
            rows.append((order, [*what, *times, stop.early, stop.late, shown(trip.back)]))
    return _with_notes(
        _DRIVER_SHEET, rows, {"class": products, "pickup": lambda order: order.pickup}
    )


def csv_text(headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """CSV in which text that a spreadsheet would take for a formula has an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in (headers, *rows))
    return text.getvalue()


def _with_order_notes(state: State, rows: Rows) -> Rows:
    """An item's notes come on top of its order's."""
    orders = orders_by_id(state)

    def noted(part: Order) -> Order:
        notes = (orders[owner_of(part)].meta or {}) | (part.meta or {})
        return part.model_copy(update={"meta": notes})

    return [(noted(part) if item_of(part) else part, row) for part, row in rows]


def _with_notes(headers: Sequence[str], rows: Rows, extras: Extras) -> Listing:
    """With a column for each name in the orders' `meta`, such as an address."""
    extras = {name: cell for name, cell in extras.items() if any(cell(order) for order, _ in rows)}
    headers = [*headers, *extras]
    names = list(dict.fromkeys(name for order, _ in rows for name in order.meta or ()))

    def cells(order: Order) -> list[object]:
        return [*(cell(order) for cell in extras.values()), *map((order.meta or {}).get, names)]

    return (
        [*headers, *(f"meta.{name}" if name in headers else name for name in names)],
        [[*row, *cells(order)] for order, row in rows],
    )


def _cell(value: object) -> object:
    if isinstance(value, list | tuple | dict):
        value = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, str):
        return value
    return _FORMULA_START.sub(r"\1'", printable(value.replace("\n", " ")))
