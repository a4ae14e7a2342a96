"""The pages that people carry: a driver's stops, and a resource's work list.

Both are one column of cards, by the template crew.html, which reads on a phone and on paper.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

from dofp_opt.model import Order, State
from dofp_opt.model.load import written
from dofp_opt.model.parts import item_of, owner_of, parts_of
from dofp_opt.model.timeline import orders_by_id
from dofp_opt.report.geography import map_link, points_on_earth
from dofp_opt.report.names import addressee, named, products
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

    def html(self) -> str:
        return rendered("crew", self)


def driver_page(state: State, name: str, trips: Sequence[TripRow]) -> CrewPage:
    show = state.show
    points = points_on_earth(state)
    jobs = []
    for number, trip in enumerate(trips, start=1):
        lead = f"Leave at {show(trip.departs)} with a load of {written(trip.load)}."
        if trip.loads_at < trip.departs:
            lead = f"Load from {show(trip.loads_at)}. {lead}"
        cards = [
            _stop_card(state, place, stop, map_link(points[stop.order.location]) if points else "")
            for place, stop in enumerate(trip.stops, start=1)
        ]
        jobs.append(Job(f"Trip {number}", f"{lead} Back at {show(trip.back)}.", cards))
    stops = counted(sum(len(trip.stops) for trip in trips), "stop")
    return CrewPage(name, f"{counted(len(trips), 'trip')}, {stops}", jobs)


def work_page(state: State, name: str, tasks: Sequence[TaskRow], trips: list[TripRow]) -> CrewPage:
    show = state.show
    orders = orders_by_id(state)
    trip_of = {stop.order.id: trip for trip in trips for stop in trip.stops}

    def card(task: TaskRow) -> Card:
        part = task.part
        order = orders[owner_of(part)]
        facts: Facts = [("Size", part.size)] if part.size != 1 else []
        if trip := trip_of.get(order.id):
            facts.append(("For", f"{trip.vehicle} at {show(trip.loads_at)}"))
        notes = _notes((order.meta or {}) | (part.meta or {}), addressee(order))
        what = item_of(part) or part.class_
        return Card(
            show(task.start), f"{what}: {named(order)}" if what else named(order), facts + notes
        )

    jobs = []
    for _, group in groupby(sorted(tasks, key=lambda task: task.start), lambda task: task.batch):
        first, *others = group
        lead = f"First set up, which takes {first.setup}." if first.setup else ""
        cards = [card(task) for task in (first, *others)]
        jobs.append(Job(f"{show(first.start)} to {show(first.end)}", lead, cards))
    return CrewPage(name, counted(len(tasks), "task"), jobs)


def _stop_card(state: State, number: int, stop: StopRow, link: str) -> Card:
    order = stop.order
    facts: Facts = []
    if order.window:
        facts.append(("Window", " to ".join(map(state.show, order.window))))
    if stop.waits:
        facts.append(("Arrive", state.show(stop.arrives)))
    if order.demand or not order.pickup:
        goods = ", ".join(filter(None, [products(order), f"load {written(order.demand)}"]))
        facts.append(("Hand over", goods))
    if order.pickup:
        facts.append(("Collect", written(order.pickup)))
    facts += _notes(order.meta or {}, addressee(order))
    facts += _notes_of_items(order)
    warning = "Late" if stop.late else "Before its window" if stop.early else ""
    return Card(state.show(stop.delivered), f"{number}. {named(order)}", facts, warning, link)


def _notes(meta: dict[str, object], in_title: str) -> Facts:
    """The sheet's other columns."""
    said = [in_title, *in_title.split(", ", 1)]
    return [
        (heading, ", ".join(map(str, cell)) if isinstance(cell, list | tuple) else cell)
        for heading, cell in meta.items()
        if heading not in _IN_THE_LINK and cell not in (None, "", *said)
    ]


def _notes_of_items(order: Order) -> Iterator[tuple[str, object]]:
    for part in parts_of(order) if order.items else ():
        for heading, cell in _notes(part.meta or {}, ""):
            if heading not in (order.meta or {}):
                yield f"{heading} of {item_of(part)}", cell
