"""The variables, constraints and objective that are the same in both MILPs.

Each MILP adds, as variables or expressions: `start`, `end` and `prepares` for tasks; `departs`,
`carries`, `next_stop`, `first_stop` and `last_stop` for trips.

A family is the constraints of one rule: a function that yields them as rows. A number in
brackets is that of the equation in the paper.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from math import floor
from typing import Any

import pyomo.environ as pyo

from dofp_opt.formulations.frame import Frame, Measure, Span
from dofp_opt.formulations.linear.legs import driving_cost, leg_time, time_home
from dofp_opt.model import Plan
from dofp_opt.model.parts import fresh_since, fresh_stage, owner_of, part_of
from dofp_opt.model.shifts import real_name
from dofp_opt.model.state import back_by
from dofp_opt.model.units import traits_of

# Pyomo makes its components at run time, so they have no types to check.
Model = Any
Rows = Iterator[Any]
Family = Callable[[Model, Frame], Rows]

# Times are rounded with this. Not with a half, at which a solver's equal times often lie, and
# would be rounded apart.
_ROUNDING_OFFSET = 0.4321


def binaries(keys: Iterable[Any]) -> Any:
    """Binary variables with these keys."""
    return pyo.Var(list(keys), domain=pyo.Binary, initialize=0)


def within(spans: Mapping[Any, tuple[int, int]], *, whole: bool = False) -> Any:
    """Variables with these bounds."""
    return pyo.Var(
        list(spans),
        domain=pyo.Integers if whole else pyo.Reals,
        bounds={key: tuple(span) for key, span in spans.items()},
        initialize={key: span[0] for key, span in spans.items()},
    )


def sums(keys: Iterable[Any], terms: Iterable[tuple[Any, Any]]) -> Any:
    """For each key an expression: the sum of the terms that come with that key."""
    grouped: dict[Any, list[Any]] = {key: [] for key in keys}
    for key, term in terms:
        grouped[key].append(term)
    return pyo.Expression(list(grouped), initialize={k: sum(own) for k, own in grouped.items()})


def new_model(name: str, frame: Frame) -> Model:
    """A model with the hand-overs, and with `zero`, which makes a row of a constant.

    An order that is `left_out` has no task and no stop. Its times are then free to be its first.
    """
    model = pyo.ConcreteModel(name)
    model.zero = pyo.Var(bounds=(0, 0), initialize=0)
    model.delivered = within(frame.delivered, whole=True)
    model.left_out = binaries(frame.optional)
    return model


def left_out(model: Model, name: str) -> Any:
    """1 if the order is left out. A row holds only for a served order if it is loosened by this."""
    return model.left_out[name] if name in model.left_out else 0  # noqa: SIM401


def of_vehicle(model: Model, name: str, values: Mapping[str, int]) -> Any:
    """The value that belongs to the order's vehicle; 0 if the order is left out."""
    return sum(value * model.carries[name, unit] for unit, value in values.items() if value)


def loading(model: Model, frame: Frame, name: str) -> Any:
    """The time that the order's vehicle takes to load."""
    return of_vehicle(model, name, {unit.id: unit.loading for unit in frame.state.vehicles})


def add_families(model: Model, frame: Frame, families: Iterable[Family]) -> None:
    """Adds the rows of each family as a constraint list of the family's name."""
    for family in families:
        rows = pyo.ConstraintList()
        model.add_component(family.__name__, rows)
        for row in family(model, frame):
            # An empty sum leaves a plain truth value, which Pyomo does not take as a row.
            if row is not True:
                rows.add(model.zero >= 1 if row is False else row)


def finish(model: Model, frame: Frame) -> Model:
    """Adds the families below and the objective, (26). A MILP has `waits` if duration costs."""
    families = [stage_order, synchronization, horizon, longest_trips, hard_windows, shelf_lives]
    add_families(model, frame, [*families, vehicle_access, vehicles_used, window_deviations])
    state = frame.state
    costs = frame.state.costs
    # A list, as `+=` would change a named expression of Pyomo's in place.
    terms = [driving_cost(model, frame)]
    for name in model.early:
        terms.append(costs.earliness * frame.orders[name].priority * model.early[name])
    for name in model.late:
        terms.append(costs.lateness * frame.orders[name].priority * model.late[name])
    for name, order in frame.orders.items() if costs.duration else ():
        standing = model.waits[name] + order.service * (1 - left_out(model, name))
        terms.append(costs.duration * standing)
    fixed_costs = {real_name(vehicle): vehicle.fixed_cost for vehicle in state.vehicles}
    terms.extend(fixed_costs[payer] * used for payer, used in model.is_used.items())
    terms.extend(penalty * model.left_out[name] for name, penalty in frame.optional.items())
    model.cost = pyo.Objective(expr=sum(terms) + model.zero)
    return model


def stage_order(model: Model, frame: Frame) -> Rows:
    """A task starts no sooner than the end of its part's task before."""
    for name, part in frame.parts.items():
        for stage, later in pairwise(part.open_stages):
            yield model.start[name, later] >= model.end[name, stage]


def synchronization(model: Model, frame: Frame) -> Rows:
    """(25) An order departs no sooner than the end of its preparation, and then the loading."""
    slowest = max((vehicle.loading for vehicle in frame.state.vehicles), default=0)
    for part in frame.parts.values():
        name = owner_of(part)
        if part.open_stages:
            prepared = model.end[part.id, part.open_stages[-1]]
            yield model.departs[name] >= prepared + loading(model, frame, name)
        elif part.ready_at + slowest > frame.departs[name].first:
            yield model.departs[name] >= part.ready_at + loading(model, frame, name)


def _return(model: Model, frame: Frame, name: str) -> tuple[Any, int]:
    """The return of the order's trip if it is the last stop, and else less; and its top value."""
    shortest = frame.orders[name].service + frame.homeward[name]
    home, longest = time_home(model, frame, name)
    takes = shortest * (1 - model.last_stop[name]) + home
    return model.delivered[name] + takes, frame.delivered[name].last + longest


def _within_limit(
    model: Model, name: str, amount: Any, top: int, limits: Mapping[str, int | None]
) -> Rows:
    """An amount of at most `top` is within the limit, if any, of the order's vehicle."""
    # A limit below 0 is as impossible as one of -1, which keeps the row's numbers small.
    cuts = {unit: top - max(most, -1) for unit, most in limits.items() if most is not None}
    cuts = {unit: cut for unit, cut in cuts.items() if cut > 0}
    if len(cuts) == len(limits) and len(set(cuts.values())) == 1:
        yield amount <= top - max(cuts.values()) * (1 - left_out(model, name))
    elif cuts:
        yield amount <= top - of_vehicle(model, name, cuts)


def horizon(model: Model, frame: Frame) -> Rows:
    """Every trip is back by the horizon, and by the end of its vehicle's shift."""
    ends = {vehicle.id: back_by(frame.state, vehicle) for vehicle in frame.state.vehicles}
    for name in frame.orders:
        yield from _within_limit(model, name, *_return(model, frame, name), ends)


def longest_trips(model: Model, frame: Frame) -> Rows:
    """No trip is away for longer than its vehicle allows."""
    longest = {vehicle.id: vehicle.longest_trip for vehicle in frame.state.vehicles}
    for name in frame.orders:
        back, latest = _return(model, frame, name)
        away = back - model.departs[name]
        top = latest - frame.departs[name].first
        yield from _within_limit(model, name, away, top, longest)


def hard_windows(model: Model, frame: Frame) -> Rows:
    """A hand-over is not after its hard window. Its range already starts inside it."""
    for name, order in frame.orders.items():
        if order.hard and order.window:
            missed = max(0, frame.delivered[name].first - order.window[1])
            yield model.delivered[name] <= order.window[1] + missed * left_out(model, name)


def shelf_lives(model: Model, frame: Frame) -> Rows:
    """Each part is handed over within its shelf life."""
    for part in frame.parts.values():
        if part.shelf_life is not None:
            name = owner_of(part)
            fresh = soonest = fresh_since(part)
            if (stage := fresh_stage(part)) is not None:
                fresh = model.end[part.id, stage]
                soonest = frame.ends[part.id, stage].first
            spoilt = max(0, frame.delivered[name].first - soonest - part.shelf_life)
            allowed = part.shelf_life + spoilt * left_out(model, name)
            yield model.delivered[name] - fresh <= allowed


def vehicle_access(model: Model, frame: Frame) -> Rows:
    """An order rides only on a vehicle that may carry it."""
    for order in frame.state.orders:
        for vehicle in frame.state.vehicles:
            if not order.may_ride(vehicle):
                yield model.carries[order.id, vehicle.id] <= model.zero


def vehicles_used(model: Model, frame: Frame) -> Rows:
    """A vehicle with a fixed cost `is_used` if it carries any order, in any of its shifts."""
    priced = [vehicle for vehicle in frame.state.vehicles if vehicle.fixed_cost]
    model.is_used = binaries(dict.fromkeys(map(real_name, priced)))
    for vehicle in priced:
        for name in frame.orders:
            yield model.carries[name, vehicle.id] <= model.is_used[real_name(vehicle)]


def symmetry(model: Model, frame: Frame) -> Rows:
    """Of two units that differ in name alone, the first gets the first of their orders."""
    state = frame.state
    alike: dict[tuple[Any, ...], list[list[Any]]] = defaultdict(list)
    for vehicle in state.vehicles:
        access = tuple(order.may_ride(vehicle) for order in state.orders)
        kind = ("vehicle", *traits_of(vehicle), access)
        alike[kind].append([model.carries[name, vehicle.id] for name in frame.orders])
    for unit in state.resources:
        times = {part.id: time for part, time in frame.parts_for(unit)}
        traits = ("resource", *traits_of(unit))
        alike[*traits, *times.items()].append([model.prepares[name, unit.id] for name in times])
    for units in alike.values():
        for one, other in pairwise(units):
            for place, gets in enumerate(other):
                yield gets <= sum(one[:place])


def equal_if(used: Any, one: Any, other: Any) -> Rows:
    """Two variables are equal if `used`. Each big-M is their largest difference."""
    for high, low in ((one, other), (other, one)):
        yield high - low <= max(0, high.ub - low.lb) * (1 - used)


def ranks(model: Model, links: list[tuple[str, str, Any]]) -> Rows:
    """Orders the stops along links that take no time, which times alone would let form a cycle.

    A link is (order, the order after it, whether it is used).
    """
    ranked = dict.fromkeys(name for link in links for name in link[:2])
    model.rank = within(dict.fromkeys(ranked, (1, len(ranked))))
    for before, after, used in links:
        yield model.rank[after] >= model.rank[before] + 1 - len(ranked) * (1 - used)


def window_deviations(model: Model, frame: Frame) -> Rows:
    """For (26): `early` and `late` are at least the time by which a hand-over misses its window.

    What no plan can avoid is a constant, so that a far window puts no large number in a row.
    Each priced window has its variable even so, as wider ranges may let it be missed.
    """
    costs = frame.state.costs
    early: dict[str, Span] = {}
    late: dict[str, Span] = {}
    for order in frame.state.orders:
        if order.window and order.priority:
            first, last = frame.delivered[order.id]
            opens, closes = order.window
            if costs.earliness and first < opens:
                early[order.id] = Span(max(0, opens - last), opens - first)
            if costs.lateness:
                late[order.id] = Span(max(0, first - closes), max(0, last - closes))
    for side, spans, sign in (("early", early, -1), ("late", late, 1)):
        extra = within({name: (0, top - sure) for name, (sure, top) in spans.items()}, whole=True)
        model.add_component(f"avoidably_{side}", extra)
        misses = ((n, extra[n] + spans[n].first * (1 - left_out(model, n))) for n in spans)
        model.add_component(side, sums(spans, misses))
        for name, (sure, top) in spans.items():
            worst = frame.delivered[name].last if sign > 0 else frame.delivered[name].first
            if top:
                avoidable = (top - sure) * (1 - left_out(model, name))
                yield extra[name] >= avoidable + sign * (model.delivered[name] - worst)


def stop_pairs(frame: Frame) -> list[tuple[str, str]]:
    """The pairs of orders that loads and time ranges allow to be neighbours in a trip."""
    state = frame.state
    return [
        (one.id, other.id)
        for one in state.orders
        for other in state.orders
        if one is not other
        and all(_may_follow(measure, one.id, other.id) for measure in frame.measures)
        and frame.delivered[one.id].first + leg_time(frame, one.id, other.id)
        <= frame.delivered[other.id].last
    ]


def _may_follow(measure: Measure, one: str, other: str) -> bool:
    """By the load before the first stop, between the two, and after the second."""
    demand = measure.demand
    pickup = measure.pickup
    loads = demand[one] + demand[other], pickup[one] + demand[other], pickup[one] + pickup[other]
    return max(loads) <= measure.largest


def other_units(model: Model, plan: Plan) -> Iterator[Any]:
    """The entries of `prepares` and `carries` that are 0 for this plan."""
    prepared = {(part_of(task), task.resource) for task in plan.tasks}
    carried = {(stop.order, trip.vehicle) for trip in plan.trips for stop in trip.stops}
    yield from (entry for key, entry in model.prepares.items() if key not in prepared)
    yield from (entry for key, entry in model.carries.items() if key not in carried)


def read_plan(model: Model, frame: Frame) -> Plan:
    """The plan that the variables' values stand for. It is not checked here."""

    def number(term: Any) -> int:
        return floor(pyo.value(term) + _ROUNDING_OFFSET)

    stage = {resource.id: resource.stage for resource in frame.state.resources}
    tasks = [
        (name, resource, number(model.start[name, stage[resource]]))
        for name, resource in model.prepares
        if number(model.prepares[name, resource])
    ]
    following = {i: j for i, j in model.next_stop if number(model.next_stop[i, j])}
    trips = []
    for name, vehicle in model.carries:
        if number(model.carries[name, vehicle]) and number(model.first_stop[name]):
            stops = [name]
            while stops[-1] in following:
                stops.append(following.pop(stops[-1]))
            times = [(stop, number(model.delivered[stop])) for stop in stops]
            trips.append((vehicle, number(model.departs[name]), times))
    return frame.plan(tasks, trips)
