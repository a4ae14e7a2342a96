"""Builds the HTML page of a plan, or of a day as it was carried out, for `report.writing`."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import ceil, isclose

from dofp_opt.model import Plan, State
from dofp_opt.model.clock import DAY, SECONDS
from dofp_opt.model.shifts import real_name
from dofp_opt.report.pages.page import Page, Section, Tile
from dofp_opt.report.pages.svg import inline_svg
from dofp_opt.report.plots.cost import cost_size, plot_cost
from dofp_opt.report.plots.orders import orders_size, plot_orders
from dofp_opt.report.plots.schedule import plot_schedule, schedule_size
from dofp_opt.report.plots.style import WIDTH
from dofp_opt.report.plots.trips import (
    MOST_ON_ONE_MAP,
    PANEL_SIZE,
    TRIPS_SIZE,
    draw_map,
    is_on_earth,
)
from dofp_opt.report.rows import StopRow, TripRow, lawful_parts, trip_rows, vehicles_used
from dofp_opt.report.tables.plan import plan_tables
from dofp_opt.report.tables.usage import Usage
from dofp_opt.report.text import bounded_orders, counted, day_notes, figure

_MOST_PANELS = 60
_USAGE = "Shares are of the time on shift, from the first order to the last return."
_CLAIMS_DROPPED = "The plan's file states another cost, {}, so its status and bound are not shown."


def plan_page(state: State, plan: Plan, title: str, warnings: Sequence[str] = ()) -> Page:
    """Raises InputError if the plan breaks a rule in this state."""
    cost = lawful_parts(state, plan).total
    notes = day_notes(plan)
    if plan.cost is not None and not isclose(plan.cost, cost):
        # The plan was made for other costs or another state, so its proof does not hold here.
        notes = [_CLAIMS_DROPPED.format(figure(plan.cost))]
        plan = plan.replace(status=None, bound=None)
    trips = trip_rows(state, plan)
    if trips:
        sections = _sections(state, plan, trips)
    else:
        sections = [
            Section(
                "No trips", "There is nothing to deliver.", (), plan_tables(state, plan, wide=True)
            )
        ]
    notes = [*(f"Warning: {text}" for text in warnings or _warnings(state, trips)), *notes]
    return Page(title, _lead(state, plan, cost), _tiles(state, plan, trips, cost), sections, notes)


def _warnings(state: State, trips: list[TripRow]) -> Iterator[str]:
    """What the state itself shows to be implausible, for when no reader of a sheet has said so."""
    if state.costs.lateness and state.orders and not any(order.window for order in state.orders):
        yield "no order has a window, although lateness has a price"
    # Without a clock or a place on the earth, nothing tells how long a unit of time is.
    if state.clock or is_on_earth(state):
        day = DAY // SECONDS[state.clock.step if state.clock else "minutes"]
        for trip in trips:
            if trip.driven >= day:
                orders = ", ".join(stop.order.id for stop in trip.stops)
                yield f"trip {trip.number} drives for more than a day; check the places of {orders}"


def _lead(state: State, plan: Plan, cost: float) -> str:
    fleet = set(map(real_name, state.vehicles))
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
        claim += f" No plan saves more than {figure(share)}% of its cost"
        claim += f"{bounded_orders(state, plan)}."
    return claim


def _tiles(state: State, plan: Plan, trips: list[TripRow], cost: float) -> list[Tile]:
    stops = [stop for trip in trips for stop in trip.stops]
    proof = "" if plan.bound is None else f"lower bound {figure(plan.bound)}"
    proof += bounded_orders(state, plan) if proof else ""
    tiles = [Tile("Cost", figure(cost), "optimal" if plan.status == "optimal" else proof)]
    if plan.unserved:
        tiles.append(Tile("Unserved", figure(len(plan.unserved)), f"of {len(state.orders):,}"))
    if not trips:
        return tiles
    usage = Usage(state, plan)
    waited = sum(stop.waits for stop in stops)
    waiting = f"waiting at doors: {_span(state, waited)}"
    fleet = counted(len(vehicles_used(state, trips)), "vehicle")
    tiles += [
        *_punctuality(state, stops),
        Tile("Trips", figure(len(trips)), f"{len(stops) / len(trips):.1f} orders each"),
        Tile("Driving", _span(state, sum(trip.driven for trip in trips)), f"by {fleet}"),
        Tile("Vehicles away", f"{usage.vehicles_away()}%", waiting),
    ]
    if plan.tasks:
        tiles.append(Tile("Resources busy", f"{usage.resources_busy()}%", "setups included"))
    return tiles


def _punctuality(state: State, stops: list[StopRow]) -> list[Tile]:
    """An order with no window is neither on time nor late."""
    timed = [stop for stop in stops if stop.order.window]
    if not timed:
        return [Tile("Windows", "none", "no order has one")]
    late = [stop.late for stop in timed if stop.late]
    early = sum(stop.early > 0 for stop in timed)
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
    usage = Usage(state, plan)
    by_resource = [usage.resource_table()] if state.resources else []
    maps = _maps(state, trips)
    size = cost_size(state) if maps else (WIDTH, 0.7 * cost_size(state)[1])
    cost = inline_svg(partial(plot_cost, state, plan), size, "Cost by part")
    return [
        Section("Schedule", "Point at a bar or a hand-over for its order and times.", [schedule]),
        *maps[:1],
        Section("Cost by part", plots=[cost], width="narrow" if maps else "full"),
        *maps[1:],
        Section("Use of the fleet", _USAGE, tables=[usage.vehicle_table(), *by_resource]),
        Section("Orders", "Each order from its placing to its hand-over.", [orders]),
        Section("Details", tables=plan_tables(state, plan, wide=True)),
    ]


def _maps(state: State, trips: list[TripRow]) -> list[Section]:
    """One map of all trips and, where that is a tangle, one for each vehicle too."""
    if state.coordinates is None:
        return []
    caption = "Straight lines stand for roads, and the way back is dashed. "
    used = vehicles_used(state, trips)
    whole = inline_svg(partial(draw_map, state, trips, None), TRIPS_SIZE, "Trips")
    overview = Section("Trips", caption + "Point at a trip to follow it.", [whole], width="wide")
    if sum(len(trip.stops) for trip in trips) <= MOST_ON_ONE_MAP or len(used) > _MOST_PANELS:
        return [overview]
    panels = [
        inline_svg(partial(draw_map, state, trips, name), PANEL_SIZE, f"Trips of vehicle {n}")
        for n, name in enumerate(used, start=1)
    ]
    caption = "Each trip has a colour, and a ring marks a late stop."
    caption += " The axes are kilometres east and north of the facility." * is_on_earth(state)
    return [overview, Section("Trips, by vehicle", caption, panels, width="full panels")]
