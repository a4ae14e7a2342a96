"""Builds the HTML page of a plan, or of a day as it was carried out, for `report.writing`."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil, isclose

from rich.table import Table

from dofp_opt.model import Plan, State
from dofp_opt.model.clock import DAY, SECONDS
from dofp_opt.model.state import payer_of
from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.cost import cost_size, plot_cost
from dofp_opt.report.plots.orders import orders_size, plot_orders
from dofp_opt.report.plots.schedule import plot_schedule, schedule_size
from dofp_opt.report.plots.style import WIDTH
from dofp_opt.report.plots.trips import TRIPS_SIZE, plot_trips
from dofp_opt.report.rows import StopRow, TripRow, lawful_parts, trip_rows
from dofp_opt.report.tables import table
from dofp_opt.report.tables.plan import plan_tables
from dofp_opt.report.text import counted, figure

_MOST_VEHICLES_BESIDE_MAP = 12
_CLAIMS_DROPPED = "The plan's file states another cost, {}, so its status and bound are not shown."


def plan_page(state: State, plan: Plan, title: str, warnings: Sequence[str] = ()) -> Page:
    """Raises InputError if the plan breaks a rule in this state."""
    cost, notes = lawful_parts(state, plan).total, list(plan.notes)
    if plan.cost is not None and not isclose(plan.cost, cost):
        # The plan was made for other costs or another state, so its proof does not hold here.
        notes = [_CLAIMS_DROPPED.format(figure(plan.cost))]
        plan = plan.replace(status=None, bound=None)
    trips = trip_rows(state, plan)
    if trips:
        sections = _sections(state, plan, trips)
    else:
        sections = [
            Section("No trips", "There is nothing to deliver.", (), plan_tables(state, plan))
        ]
    notes = [*(f"Warning: {text}" for text in warnings or _warnings(state, trips)), *notes]
    return Page(title, _lead(state, plan, cost), _tiles(state, plan, trips, cost), sections, notes)


def _warnings(state: State, trips: list[TripRow]) -> Iterator[str]:
    """What the state itself shows to be implausible, for when no reader of a sheet has said so."""
    if state.costs.lateness and state.orders and not any(order.window for order in state.orders):
        yield "no order has a window, although lateness has a price"
    # Without a clock or a place on the earth, nothing tells how long a unit of time is.
    if state.clock or any("latitude" in (order.meta or ()) for order in state.orders):
        day = DAY // SECONDS[state.clock.step if state.clock else "minutes"]
        for trip in trips:
            if trip.driven >= day:
                orders = ", ".join(stop.order.id for stop in trip.stops)
                yield f"trip {trip.number} drives for more than a day; check the places of {orders}"


def _lead(state: State, plan: Plan, cost: float) -> str:
    fleet = set(map(payer_of, state.vehicles))
    size = f"{counted(len(state.orders), 'order')} and {counted(len(fleet), 'vehicle')}"
    if plan.kpis is not None:
        policy = f" under the policy {plan.method}" if plan.method else ""
        claim = f"A day with {size}, as it was carried out{policy}."
    elif plan.status == "optimal":
        return f"A plan for {size}. It is proved optimal: no plan costs less."
    else:
        claim = f"A plan for {size}. It obeys every rule, and is not proved optimal."
    if plan.bound and cost:
        share = ceil(1000 * (cost - plan.bound) / cost) / 10
        claim += f" No plan saves more than {figure(share)}% of its cost."
    return claim


def _tiles(state: State, plan: Plan, trips: list[TripRow], cost: float) -> list[Tile]:
    stops = [stop for trip in trips for stop in trip.stops]
    proof = "" if plan.bound is None else f"lower bound {figure(plan.bound)}"
    tiles = [Tile("Cost", figure(cost), "optimal" if plan.status == "optimal" else proof)]
    if plan.unserved:
        tiles.append(Tile("Unserved", figure(len(plan.unserved)), f"of {len(state.orders):,}"))
    if not trips:
        return tiles
    used = {trip.vehicle for trip in trips}
    fleet = counted(len({payer_of(unit) for unit in state.vehicles if unit.id in used}), "vehicle")
    return [
        *tiles,
        *_punctuality(state, stops),
        Tile("Trips", figure(len(trips)), f"{len(stops) / len(trips):.1f} orders each"),
        Tile("Driving", _span(state, sum(trip.driven for trip in trips)), f"by {fleet}"),
    ]


def _punctuality(state: State, stops: list[StopRow]) -> list[Tile]:
    """An order with no window is neither on time nor late."""
    timed = [stop for stop in stops if stop.order.window]
    if not timed:
        return [Tile("Windows", "none", "no order has one")]
    late, early = [stop.late for stop in timed if stop.late], sum(stop.early > 0 for stop in timed)
    on_time = len(timed) - len(late) - early
    counts = f"{on_time:,} of {len(timed):,}" + " with a window" * (len(timed) < len(stops))
    worst = f"by up to {_span(state, max(late))}" if late else ""
    return [
        Tile(
            "On time", f"{100 * on_time // len(timed)}%", counts + f", {early} early" * (early > 0)
        ),
        Tile("Late", figure(len(late)), worst),
    ]


def _span(state: State, duration: int) -> str:
    if state.clock is None:
        return figure(duration)
    seconds = duration * SECONDS[state.clock.step]
    return f"{seconds / 3600:,.1f} h" if seconds >= 7200 else f"{figure(seconds / 60)} min"


def _sections(state: State, plan: Plan, trips: list[TripRow]) -> list[Section]:
    schedule = inline_svg(
        partial(plot_schedule, state, plan), schedule_size(state, plan), "Schedule"
    )
    orders = inline_svg(partial(plot_orders, state, plan), orders_size(state, plan), "Orders")
    cost, fleet = partial(plot_cost, state, plan), _fleet_table(state, trips)
    details = plan_tables(state, plan)
    if state.coordinates is None:
        middle = [
            Section(
                "Cost by part",
                plots=[inline_svg(cost, (WIDTH, 0.7 * cost_size(state)[1]), "Cost by part")],
            )
        ]
        details.insert(0, fleet)
    else:
        routes = inline_svg(partial(plot_trips, state, plan), TRIPS_SIZE, "Trips")
        caption = (
            "Straight lines stand for roads; the way back is dotted. Point at a trip to follow it."
        )
        fits = fleet.row_count <= _MOST_VEHICLES_BESIDE_MAP
        parts = inline_svg(cost, cost_size(state), "Cost by part")
        middle = [
            Section("Trips", caption, [routes], width="wide"),
            Section("Cost by part", "", [parts], [fleet] if fits else [], width="narrow"),
        ]
        details = details if fits else [fleet, *details]
    return [
        Section("Schedule", "Point at a bar or a hand-over for its order and times.", [schedule]),
        *middle,
        Section("Orders", "Each order from its placing to its hand-over.", [orders]),
        Section("Details", tables=details),
    ]


def _fleet_table(state: State, trips: list[TripRow]) -> Table:
    rows: list[tuple[object, ...]] = []
    for vehicle in state.vehicles:
        if own := [trip for trip in trips if trip.vehicle == vehicle.id]:
            stops = [stop for trip in own for stop in trip.stops]
            driven = _span(state, sum(trip.driven for trip in own))
            rows.append(
                (vehicle.id, len(own), len(stops), driven, sum(stop.late > 0 for stop in stops))
            )
    return table("By vehicle", ("Vehicle", "Trips", "Orders", "Driving", "Late"), rows)
