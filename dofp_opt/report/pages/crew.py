"""The pages that people carry: a driver's stops, and a resource's work list.

Both are one column of cards, by the template crew.html, which reads on a phone and on paper.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from dofp_opt.model import Order, State
from dofp_opt.model.load import fits, written
from dofp_opt.model.parts import item_of, owner_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.report.geography import map_link, points_on_earth
from dofp_opt.report.names import name_and_address, products
from dofp_opt.report.pages.page import rendered
from dofp_opt.report.rows import StopRow, TaskRow, TripRow
from dofp_opt.report.text import counted

Facts = list[tuple[str, object]]

_IN_THE_LINK = ("latitude", "longitude")


@dataclass(frozen=True)
class Card:
    """A stop, or a task."""

    time: str
    title: str
    facts: Facts
    address: str = ""
    warning: str = ""
    map_link: str = ""


@dataclass(frozen=True)
class Job:
    """A trip, or a batch."""

    title: str
    lead: str
    cards: Sequence[Card]


@dataclass(frozen=True)
class CrewPage:
    title: str
    lead: str
    jobs: Sequence[Job]
    plan: str = ""  # its title
    changes: Sequence[str] = ()  # since the plan before

    def html(self) -> str:
        return rendered("crew", self)


def driver_page(state: State, name: str, trips: Sequence[TripRow]) -> CrewPage:
    show = state.show
    points = points_on_earth(state)
    jobs = []
    for trip in trips:
        lead = f"The load is {written(trip.load)}. Back at {show(trip.back)}."
        if trip.loads_at < trip.departs:
            lead = f"Begin loading at {show(trip.loads_at)}. {lead}"
        cards = [
            _stop_card(state, number, stop, map_link(stop.order, points))
            for number, stop in enumerate(trip.stops, start=1)
        ]
        # A trip's number would change with each new plan.
        jobs.append(Job(f"Leave at {show(trip.departs)}", lead, cards))
    stops = counted(sum(len(trip.stops) for trip in trips), "stop")
    return CrewPage(name, f"{counted(len(trips), 'trip')}, {stops}", jobs)


def work_page(state: State, name: str, tasks: Sequence[TaskRow], trips: list[TripRow]) -> CrewPage:
    show = state.show
    orders = orders_by_id(state)
    trip_of = {stop.order.id: trip for trip in trips for stop in trip.stops}
    in_turn = sorted(tasks, key=lambda task: task.start)
    batches = [list(batch) for _, batch in groupby(in_turn, lambda task: task.batch)]

    def card(task: TaskRow, times: Facts) -> Card:
        order = orders[owner_of(task.part)]
        return _task_card(state, task, order, trip_of.get(order.id), times)

    def setup(task: TaskRow) -> Facts:
        return [("Set up from", show(task.start - task.setup))] if task.setup else []

    if len(batches) == len(tasks):
        # A heading for each task would double the pages of a picker.
        cards = [card(task, [*setup(task), ("Until", show(task.end))]) for task in in_turn]
        jobs = [Job("", "", cards)] if cards else []
    else:
        jobs = [
            Job(
                f"{show(first.start)} to {show(first.end)}",
                "".join(f"{label} {time}." for label, time in setup(first)),
                [card(task, []) for task in (first, *others)],
            )
            for first, *others in batches
        ]
    return CrewPage(name, counted(len(tasks), "task"), jobs)


def _task_card(
    state: State, task: TaskRow, order: Order, trip: TripRow | None, times: Facts
) -> Card:
    part = task.part
    facts = [*times, ("Size", part.size)] if part.size != 1 else [*times]
    if trip:
        facts.append(("For", f"{trip.real_vehicle}, loading at {state.show(trip.loads_at)}"))
    facts += _notes(order, (order.meta or {}) | (part.meta or {}))
    what = item_of(part) or part.class_
    title = f"{what}: {_heading(order)}" if what else _heading(order)
    return Card(state.show(task.start), title, facts, warning="" if trip else "Is not delivered")


def _stop_card(state: State, number: int, stop: StopRow, link: str) -> Card:
    order = stop.order
    facts: Facts = []
    if order.window:
        facts.append(("Window", " to ".join(map(state.show, order.window))))
    if stop.waits:
        facts.append(("Arrive", state.show(stop.arrives)))
    by_item = _notes_by_item(order)
    if not fits(order.demand, 0) or fits(order.pickup, 0):
        goods = products(order)
        load = f"load of {written(order.demand)}"
        facts.append(("Hand over", f"{goods} ({load})" if goods else f"a {load}"))
    if not fits(order.pickup, 0):
        facts.append(("Collect", f"a load of {written(order.pickup)}"))
    facts += _notes(order, (order.meta or {}) | by_item)
    warning = "Late" if stop.late else "Before its window" if stop.early else ""
    _, address = name_and_address(order)
    title = f"{number}. {_heading(order)}"
    return Card(state.show(stop.delivered), title, facts, address, warning, link)


def _heading(order: Order) -> str:
    name, _ = name_and_address(order)
    return f"{order.id}, {name}" if name else order.id


def _notes(order: Order, meta: dict[str, object]) -> Facts:
    """The sheet's other columns."""
    said = name_and_address(order)
    return [
        (heading, ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell)
        for heading, cell in meta.items()
        if heading not in _IN_THE_LINK and cell not in (None, "", *said)
    ]


def _notes_by_item(order: Order) -> dict[str, object]:
    """Those in which its items differ from it, as in {"Qty": "10 (Bread), 30 (Pastry)"}."""
    own = order.meta or {}
    cells: dict[str, dict[str, object]] = defaultdict(dict)
    for item in order.items:
        for heading, cell in (item.meta or {}).items():
            if cell not in (None, ""):
                cells[heading][item.id] = cell
    return {
        heading: ", ".join(f"{cell} ({item})" for item, cell in by_item.items())
        for heading, by_item in cells.items()
        if any(cell != own.get(heading) for cell in by_item.values())
    }
