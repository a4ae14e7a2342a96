"""A plan after a surprise: the same sequences, as much later as they now have to be.

That plan may break a hard limit, and perhaps every plan does. The orders have been promised, so the
limit then gives way by just so much, and the day goes on. It does not give way for new orders.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeVar

from dofp_opt.model import Order, Plan, State, check
from dofp_opt.model.checker import Violation
from dofp_opt.model.fields import Record
from dofp_opt.model.parts import with_parts
from dofp_opt.model.sequences import Sequences, Wait, as_planned, batch_at, tasks_of, trip_at
from dofp_opt.model.shifts import held_up
from dofp_opt.model.state import back_by
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id
from dofp_opt.model.timing import TimeLimit
from dofp_opt.model.timing_network import Event, TimingNetwork
from dofp_opt.model.transition import without_orders

Limited = TypeVar("Limited", bound=Record)


def with_standing(state: State, plan: Plan | None) -> State:
    return state.model_copy(update={"standing": plan})


def with_shifts_held_up(state: State, backs: Mapping[str, int], ends: Mapping[str, int]) -> State:
    """By when these vehicles are back, and these resources done. Mostly it is the state itself."""
    vehicles = held_up(state.vehicles, backs)
    resources = held_up(state.resources, ends)
    if (vehicles, resources) == (state.vehicles, state.resources):
        return state
    return state.model_copy(update={"vehicles": vehicles, "resources": resources})


def given_way(state: State) -> State:
    """With its standing plan postponed, and lawful.

    A shift that the plan overruns postpones the next one's work, which may then overrun too.
    """
    while True:
        state = postponed(state)
        plan = state.standing or Plan()
        orders = orders_by_id(state)
        backs = {trip.vehicle: back_at(state, trip, orders) for trip in plan.trips}
        ends = {batch.resource.id: batch.end for batch in batches(state, plan.tasks)}
        if (held := with_shifts_held_up(state, backs, ends)) is state:
            return _loosened(state)
        state = held


def beside_late_orders(state: State, orders: Sequence[Order]) -> State:
    """The state that has `given_way`, with these orders kept off the vehicles that needed it."""
    loose = given_way(state)
    broken = check(state, loose.standing or Plan()).violations
    late = {violation.vehicle for violation in broken if violation.order is None}
    vehicles = [
        moved if unit.id in late else moved.replace(until=back_by(state, unit))
        for unit, moved in zip(state.vehicles, loose.vehicles, strict=True)
    ]
    in_time = [unit for unit in state.vehicles if unit.id not in late]
    kept_off = [
        order.replace(vehicles=[unit.id for unit in in_time if order.may_ride(unit)])
        for order in orders
    ]
    return loose.replace(vehicles=vehicles, orders=[*loose.orders, *kept_off])


def orders_at_fault(plan: Plan, broken: Violation) -> set[str]:
    """The order that it names and all in that batch; or, if it names none, all on that trip."""
    names = {t.order for t in plan.tasks if (t.resource, t.start) == (broken.resource, broken.time)}
    if broken.order is not None:
        return names | {broken.order}
    trips = (t for t in plan.trips if (t.vehicle, t.departs) == (broken.vehicle, broken.time))
    return names | {stop.order for trip in trips for stop in trip.stops}


def breaks_limits_for(state: State, plan: Plan, orders: Sequence[Order]) -> bool:
    """Whether one of these orders is in a batch, or on a trip, that breaks a rule of the state."""
    names = {order.id for order in orders}
    return any(names & orders_at_fault(plan, broken) for broken in check(state, plan).violations)


def lawful_part(state: State) -> State:
    """Without the orders that its standing plan lacks, or for which it breaks a rule."""
    while True:
        plan = (state.standing or Plan()).replace(unserved=())
        state = with_standing(state, plan)
        if not (violations := check(state, plan).violations):
            return state
        names = set().union(*(orders_at_fault(plan, broken) for broken in violations))
        state = without_orders(state, names)


def postponed(state: State) -> State:
    """With a standing plan that obeys every rule but the hard limits. Nothing moves sooner."""
    plan = state.standing or Plan()
    network = TimingNetwork()

    def no_sooner(name: Hashable, planned: int) -> Event:
        event = network.event(name)
        network.in_order(planned, event)
        return event

    for rule in Sequences(state).rules(plan, no_sooner):
        if isinstance(rule, Wait):
            network.in_order(rule.earliest, rule.time)
    times = network.earliest()
    assert times is not None  # Only limits can leave no timing.

    orders = orders_by_id(state)
    work = sorted(batches(state, plan.tasks), key=lambda batch: batch.start)
    trips = sorted(plan.trips, key=lambda trip: (trip.departs, back_at(state, trip, orders)))
    later = Plan(
        tasks=tuple(tasks_of([batch_at(batch, times) for batch in work])),
        trips=tuple(trip_at(trip, trip.vehicle, times) for trip in trips if trip.stops),
    )
    return state.model_copy(update={"standing": later})


def _loosened(state: State) -> State:
    """With each hard limit moved as far as a `postponed` standing plan needs."""
    plan = state.standing or Plan()
    orders = orders_by_id(state)
    # By the limit's owner, and then by its field.
    overruns: dict[Hashable, dict[str, int]] = defaultdict(lambda: defaultdict(int))
    for rule in Sequences(state).rules(plan, as_planned):
        if isinstance(rule, TimeLimit):
            own = overruns[_key(rule.owner)]
            own[rule.field] = max(own[rule.field], rule.time - rule.latest)
    for vehicle in state.vehicles:
        if state.emissions and vehicle.emission_budget is not None:
            trips = (trip for trip in plan.trips if trip.vehicle == vehicle.id)
            emitted = sum(along(state.emissions, trip, orders) for trip in trips)
            overruns[_key(vehicle)]["emission_budget"] = max(0, emitted - vehicle.emission_budget)

    def raised_fields(record: Record) -> dict[str, object]:
        """Of a window, only the end is raised."""
        fields: dict[str, object] = {}
        for field, overrun in overruns[_key(record)].items():
            limit = getattr(record, field)
            fields[field] = (limit[0], limit[1] + overrun) if field == "window" else limit + overrun
        return fields

    def raised(record: Limited) -> Limited:
        return record.model_copy(update=raised_fields(record))

    return raised(state).replace(
        orders=[
            with_parts(raised(o), raised_fields) if o.items else raised(o) for o in state.orders
        ],
        resources=tuple(map(raised, state.resources)),
        vehicles=tuple(map(raised, state.vehicles)),
    )


def _key(record: Record) -> Hashable:
    return type(record), getattr(record, "id", None)
