"""A state as arrays, for both searches. What these relax, `timetables` puts back.

Times count in ticks: the largest step that divides them all. Loading is the first part of a trip,
so a departure here is when loading begins, and time 0 is the first at which any can have begun.
Costs count in the state's cost unit, and leave out what no plan can avoid, which is `sunk`. Orders
are numbered as in `Instance.state`, and the facility comes after them.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from math import gcd
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dofp_opt.compiling import inlined
from dofp_opt.formulations.cost_unit import as_written, cost_unit
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.shortest_paths import shortest_paths
from dofp_opt.formulations.trips import covers, thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.effort import TooLargeError
from dofp_opt.formulations.trips.encoding.driving import (
    Driving,
    drivings_of,
    in_units,
    stop_places,
    worst_of,
)
from dofp_opt.formulations.trips.encoding.fleet import (
    Fleet,
    Loads,
    VehicleType,
    are_too_many,
    fleet_of,
    loads_and_types,
    merged,
)
from dofp_opt.formulations.trips.encoding.resources import KeptStage, Machines, kept_stage_of
from dofp_opt.formulations.trips.encoding.stages import Stages, by_order, stages_of
from dofp_opt.model import Order, State, Vehicle
from dofp_opt.model.driving import driving_kinds, travel_of
from dofp_opt.model.features import features_of
from dofp_opt.model.limits import NEVER
from dofp_opt.model.parts import (
    all_parts,
    fresh_since,
    fresh_stage,
    parts_of,
    ready_later,
    with_parts,
    work_after,
)
from dofp_opt.model.setups import all_setup_times
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import back_by

_ROUNDING = 2e-15  # the share of a number that some ten operations on floats can lose
_MARGIN = 1e-11  # of a bound that is a long sum
_LEAST_UNIT = 1e-100  # of cost. In a smaller one, costs could overflow


class Routing(NamedTuple):
    """What a route depends on, for a type of vehicle. Stops are the orders, then the facility."""

    travel: Ints  # (stops, stops), like the next: see `Driving`
    leg_cost: Floats
    service: Ints  # (stops,): at the facility, the loading
    demand: Ints  # (orders,), like all the arrays below: in the first measure
    load: Ints  # in all measures; see `Loads.packed`
    dropped: Ints  # see `Loads`, also for the next
    collected: Ints
    penalty: Floats  # infinite if it must be served
    ready: Ints  # its trip leaves no sooner
    earliest: Ints  # the hard limits of its hand-over
    latest: Ints
    opens: Ints  # its soft window
    closes: Ints
    early_rate: Floats  # the cost of a tick before that window
    late_rate: Floats
    shelf_life: Ints  # the most driving and service before its hand-over, or NEVER
    has_shelf_lives: bool
    capacity: int  # in the first measure
    room: int  # in all measures, packed
    guards: int  # see `Loads`
    most_aboard: int  # of what is still to be `dropped`, and what has been `collected`
    fitting_stops: int  # the most that the largest vehicle has room for
    horizon: int
    longest: int  # the most time for a trip, with its loading
    wait_rate: float  # the cost of a tick of waiting at a door
    last_opening: int  # if waiting has a cost or a limit: no window opens later. Else 0


@dataclass(frozen=True)
class Instance:
    """All that the engine knows of a state."""

    given: State
    state: State  # with only the vehicles and the orders in play, and with time 0 as its time
    tick: int  # in the state's units of time
    unit: Fraction  # of cost
    sunk: float  # in those units: fixed costs, and lateness and penalties that no plan avoids
    routing: Routing  # for a vehicle that can do whatever any can
    drivings: list[Driving]
    loads: Loads
    fleet: Fleet
    types: list[VehicleType]
    vehicle_ids: list[str]  # as in `fleet.free`
    kept_stage: KeptStage
    group_bits: int  # the dispatch search groups departures that differ in so many last bits
    stages: Stages
    emissions: Floats  # (stops, stops) if a vehicle has a budget, and else empty
    merged_loading: int | None  # if the types were merged: that type's, in the state's units
    is_relaxed: bool  # whether `kept_stage` and `fleet` allow more than the state does

    @cached_property
    def routings(self) -> list[Routing]:
        """By vehicle type."""
        return [
            self.routing._replace(**_limits(own, self.drivings, self.loads, self.routing.service))
            for own in self.types
        ]

    @property
    def has_route_limits(self) -> bool:
        """Whether a route may break a limit that a cheaper and quicker one keeps."""
        limits = {"shelf lives", "emission budgets", "longest_trip", "pickup"}
        return not limits.isdisjoint(features_of(self.state))

    @property
    def size(self) -> int:
        return len(self.state.orders)

    @property
    def machines(self) -> Machines:
        return self.kept_stage.machines

    @property
    def hopeless(self) -> NDArray[np.bool_]:
        """By order, whether it cannot be served, even alone."""
        routing = self.routing
        is_late = (routing.ready >= NEVER) | (routing.earliest > routing.latest)
        return is_late | (self.fleet.access == 0)

    @cached_property
    def outward(self) -> Ints:
        """By order, the least time from the start of loading to its hand-over."""
        return _from_facility(self.routing.service[:, None] + self.routing.travel)

    @cached_property
    def rounding(self) -> float:
        """What floating point can add to a reduced cost for each stop, beyond the duals' own error.

        A label holds its cost at its first time, and a slope. If a window is far off, that cost is
        huge, and nearly all of it is taken off again.
        """
        routing = self.routing
        waits = np.maximum(routing.opens - routing.earliest.min(), 0)
        return _ROUNDING * float((routing.early_rate + routing.wait_rate) @ waits)

    @cached_property
    def driving_shares(self) -> Floats:
        """A plan costs at least their sum: each order's cheapest leg in, or part of a trip."""
        routing = self.routing
        legs = self.routing.leg_cost
        leg_in = np.where(np.eye(len(legs), dtype=bool), np.inf, legs).min(axis=0)[:-1]
        round_trip = _from_facility(legs) + _from_facility(legs.T)
        shares = round_trip * (routing.demand / max(routing.capacity, 1))
        choices = np.minimum([leg_in, shares], routing.penalty)
        return choices[choices.sum(axis=1).argmax()]

    @property
    def least_driving(self) -> float:
        """A first bound, with a margin for rounding."""
        return float(self.driving_shares.sum()) * (1 - _MARGIN)

    @cached_property
    def usable_legs(self) -> NDArray[np.bool_]:
        """By stop, whether the hard windows and the capacity let one follow the other."""
        routing = self.routing
        usable = ~np.eye(self.size + 1, dtype=bool)
        arrives = (routing.earliest + routing.service[:-1])[:, None] + routing.travel[:-1, :-1]
        spare = (
            (routing.room | routing.guards) - routing.load[:, None] - routing.load
        ) & routing.guards
        usable[:-1, :-1] &= (spare == routing.guards) & (arrives <= routing.latest)
        return usable

    @cached_property
    def last_departure(self) -> int:
        """Some optimal plan has no later one: by then all is prepared, and no wait pays."""
        routing = self.routing
        waits = (routing.ready, routing.earliest, routing.opens, self.fleet.free)
        settled = max(self.kept_stage.all_done, *(int(times.max()) for times in waits))
        if self.is_relaxed:
            # The real machines and vehicles may take longer.
            frame = Frame(self.state)
            last = max(span.last for span in frame.departs.values())
            settled = (last + frame.origin - self.state.time) // self.tick
        return min(settled + self._all_driving, routing.horizon)

    @property
    def worst_cost(self) -> float:
        """If there is a plan, there is one that costs no more."""
        routing = self.routing
        late = np.maximum(self.last_departure + self._all_driving - routing.closes, 0)
        dearest = worst_of(self.drivings).leg_cost
        legs = dearest.max(axis=0)[:-1].sum() + dearest[:-1, -1].sum()
        missed = routing.late_rate @ late + routing.early_rate @ routing.opens
        waits = routing.wait_rate * routing.last_opening * self.size
        return float(legs + missed + waits + routing.penalty[routing.penalty < np.inf].sum())

    @property
    def _all_driving(self) -> int:
        travel = worst_of(self.drivings).travel
        loading = max(own.loading for own in self.types)
        return int((loading + travel.max(axis=0) + travel[:, -1] + self.routing.service)[:-1].sum())


@inlined
def window_cost(routing: Routing, order: int, time: int) -> float:
    early = routing.early_rate[order] * max(routing.opens[order] - time, 0)
    return early + routing.late_rate[order] * max(time - routing.closes[order], 0)


@inlined
def is_within(routing: Routing, load: int, room: int) -> bool:
    """Whether one packed load is at most the other in every measure: none borrows its guard."""
    return (room | routing.guards) - load & routing.guards == routing.guards


def instance_of(given: State, vehicles: tuple[Vehicle, ...]) -> Instance | None:
    """For the plans that use just these vehicles, and pay their fixed costs.

    None if no such plan has a trip. Raises TooLargeError if the costs overflow.
    """
    orders = given.orders
    while orders and vehicles:
        instance = _encoded(given, _in_play(given, orders, vehicles))
        if not (hopeless := instance.hopeless).any():
            return instance
        if (instance.routing.penalty[hopeless] == np.inf).any():
            break
        orders = tuple(order for order, is_out in zip(orders, hopeless, strict=True) if not is_out)
    return None


def _in_play(given: State, orders: tuple[Order, ...], vehicles: tuple[Vehicle, ...]) -> State:
    """Its time goes back to when loading can have begun. Nothing else can happen before now."""
    now = given.time

    def not_before_now(part: Order) -> dict[str, object]:
        return ready_later(part, now) if part.open_stages and part.ready_at < now else {}

    return given.model_copy(
        update={
            "time": now - max(vehicle.loading for vehicle in vehicles),
            "orders": tuple(with_parts(order, not_before_now) for order in orders),
            "vehicles": tuple(
                unit.model_copy(update={"free_at": max(unit.free_at, now - unit.loading)})
                for unit in vehicles
            ),
        }
    )


def _encoded(given: State, state: State) -> Instance:
    places = stop_places(state)
    tick = _tick(state)
    unit = cost_unit(given)
    if unit < _LEAST_UNIT:
        raise TooLargeError
    drivings = drivings_of(state, tick, unit)
    stages = stages_of(state, tick)
    kept_stage = kept_stage_of(state, stages, tick)
    loads, types = loads_and_types(state, tick)
    if are_merged := are_too_many(types):
        types = [merged(types)] * len(types)
    fleet, types, vehicle_ids = fleet_of(state, types, tick)
    first_departure = _first_departure(state, worst_of(drivings).travel * tick, tick)
    ready = np.maximum(kept_stage.ready, max(fleet.free.min(), first_departure))
    routing, lateness = _routing(state, drivings, tick, unit, ready, loads, types)
    emissions = np.zeros((0, 0))
    if state.emissions and fleet.budget.min() < np.inf:
        emissions = state.emissions.array[np.ix_(places, places)].astype(float)
        emissions[-1, -1] = 0

    usual_leg = int(routing.travel[-1].sum()) // len(state.orders)
    in_play = {order.id for order in state.orders}
    lump_sums = [order.penalty or 0 for order in given.orders if order.id not in in_play]
    lump_sums += {real_name(vehicle): vehicle.fixed_cost for vehicle in state.vehicles}.values()
    return Instance(
        given=given,
        state=state,
        tick=tick,
        unit=unit,
        sunk=lateness + float(sum(map(as_written, filter(None, lump_sums))) / unit),
        routing=routing,
        drivings=drivings,
        loads=loads,
        fleet=fleet,
        types=types,
        vehicle_ids=vehicle_ids,
        kept_stage=kept_stage,
        group_bits=(usual_leg // thresholds.STEPS_A_LEG).bit_length(),
        stages=by_order(stages, kept_stage.machines.owner),
        emissions=emissions,
        merged_loading=types[0].loading * tick if are_merged else None,
        is_relaxed=are_merged or not covers(state) or not loads.place.all(),
    )


def _routing(
    state: State,
    drivings: list[Driving],
    tick: int,
    unit: Fraction,
    ready: Ints,
    loads: Loads,
    types: list[VehicleType],
) -> tuple[Routing, float]:
    """With the cost of the lateness that no plan can avoid, which the windows then leave out."""

    rate = partial(in_units, unit)

    def ticks(time: int) -> int:
        return (time - state.time) // tick

    costs = state.costs
    size = len(state.orders)
    service = np.array([*(order.service for order in state.orders), 0])
    soft, hard = np.tile([0, NEVER], (2, size, 1))
    rates = np.zeros((2, size))
    penalty = np.full(size, np.inf)
    shelf_life = np.full(size, NEVER)
    for index, order in enumerate(state.orders):
        if order.window:
            (hard if order.hard else soft)[index] = [ticks(time) for time in order.window]
        if order.window and not order.hard:
            weights = costs.earliness, costs.lateness
            rates[:, index] = [rate(weight, order.priority, tick) for weight in weights]
        for part in parts_of(order):
            if part.shelf_life is None:
                continue
            if (stage := fresh_stage(part)) is None:
                hard[index, 1] = min(hard[index, 1], ticks(fresh_since(part) + part.shelf_life))
            else:
                left = (part.shelf_life - work_after(part, stage)) // tick
                shelf_life[index] = min(shelf_life[index], left)
        if order.penalty is not None:
            penalty[index] = rate(order.penalty)

    largest = merged(types)
    limits = _limits(largest, drivings, loads, service // tick)
    steps = limits["service"][:, None] + limits["travel"]
    soonest = ready + _from_facility(steps)
    earliest = np.maximum(hard[:, 0], soonest)
    opens = np.where(rates[0] > 0, soft[:, 0].clip(0), 0)
    closes = np.where(penalty < np.inf, soft[:, 1], np.maximum(soft[:, 1], earliest))
    openings = np.maximum(earliest, opens)
    minds_waiting = costs.duration or any(own.longest < NEVER for own in types)
    last_opening = int(openings[openings > soonest].max(initial=0)) if minds_waiting else 0
    demand = loads.demand.clip(max=largest.capacity)
    # By number of orders and measure. A route ignores the measures that have no bits in a load.
    lightest_fit = np.sort(demand, axis=0).cumsum(axis=0) <= largest.capacity
    routing = Routing(
        demand=demand[:, 0].copy(),
        load=loads.packed(demand),
        dropped=loads.dropped,
        collected=loads.collected,
        penalty=penalty,
        ready=ready,
        earliest=earliest,
        latest=np.minimum(hard[:, 1], largest.until - _from_facility(steps.T)),
        opens=opens,
        closes=closes,
        early_rate=rates[0],
        late_rate=rates[1],
        shelf_life=shelf_life,
        has_shelf_lives=bool((shelf_life < NEVER).any()),
        guards=loads.guards,
        fitting_stops=int(lightest_fit[:, loads.place > 0].all(axis=1).sum()),
        wait_rate=rate(costs.duration, tick) if last_opening else 0.0,
        last_opening=last_opening,
        **limits,
    )
    return routing, float(rates[1] @ (closes - soft[:, 1]))


def _first_departure(state: State, travel: Ints, tick: int) -> int:
    """Some optimal plan has no sooner one. It matters where all windows lie far ahead.

    Up to the first time at which a window closes, a later hand-over costs no more. So each vehicle
    can put off all that it does before that time, until it does it without a pause.
    """
    timed = [(order, *order.window) for order in state.orders if order.window]
    minds_earliness = state.costs.earliness > 0
    openings = [opens for o, opens, _ in timed if o.hard or (minds_earliness and o.priority)]
    if not openings or "shelf lives" in features_of(state):
        return 0
    shift_ends = [end for unit in state.vehicles if (end := back_by(state, unit)) is not None]
    put_off_to = min(max(openings), *(closes for _, _, closes in timed), *shift_ends)
    loading = max(unit.loading for unit in state.vehicles)
    all_trips = sum(loading + order.service for order in state.orders)
    all_trips += int((travel.max(axis=0) + travel[:, -1])[:-1].sum())
    return (put_off_to - all_trips - state.time) // tick


def _limits(
    own: VehicleType, drivings: list[Driving], loads: Loads, service: Ints
) -> dict[str, Any]:
    """The fields of `Routing` that depend on the vehicle."""
    return {
        **drivings[own.driving]._asdict(),
        "service": np.append(service[:-1], own.loading),
        "capacity": own.capacity[0],
        "room": int(loads.packed(np.array(own.capacity))),
        "most_aboard": own.most_aboard,
        "horizon": own.until,
        "longest": min(own.loading + own.longest, NEVER),
    }


def _tick(state: State) -> int:
    """Once all sequences are fixed, timing is a network problem, with an optimum on this grid."""
    moments = [state.horizon]
    spans = list(all_setup_times(state))
    for resource in state.resources:
        moments += [resource.free_at, resource.until]
    for vehicle in state.vehicles:
        moments += [vehicle.free_at, vehicle.until]
        spans += [vehicle.loading, vehicle.parking, vehicle.longest_trip or 0]
    for order in state.orders:
        moments += order.window or ()
        spans.append(order.service)
    for part in all_parts(state.orders):
        moments += [part.ready_at, part.fresh_at]
        spans.append(part.shelf_life or 0)
        for stage in filter(None, part.processing):
            spans += [stage] if isinstance(stage, int) else stage.values()
    places = stop_places(state)
    for vehicle, *_ in driving_kinds(state):
        legs = travel_of(state, vehicle).array[np.ix_(places, places)]
        spans.append(int(np.gcd.reduce(legs, axis=None)))
    offsets = (moment - state.time for moment in moments if moment is not None)
    return gcd(*spans, *offsets) or 1


def _from_facility(legs: NDArray[Any]) -> NDArray[Any]:
    """The shortest path to each order; with `legs.T`, from each order home."""
    return shortest_paths(legs, len(legs) - 1)[:-1]
