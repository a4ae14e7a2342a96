"""A plan after a surprise: the same sequences, as much later as they now have to be.

That plan may break a hard limit, and perhaps every plan does. The orders have been promised, so the
limit then gives way by just so much, and the day goes on.
"""

from collections import defaultdict
from collections.abc import Hashable
from typing import TypeVar

from dofp_opt.model import Plan, State
from dofp_opt.model.fields import Record
from dofp_opt.model.parts import with_parts
from dofp_opt.model.sequences import Sequences, Wait, as_planned, batch_at, tasks_of, trip_at
from dofp_opt.model.timeline import along, back_at, batches, orders_by_id
from dofp_opt.model.timing import TimeLimit
from dofp_opt.model.timing_network import Event, TimingNetwork

Limited = TypeVar("Limited", bound=Record)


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


def loosened(state: State) -> State:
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
