"""The compact MILP, put together from `preparation`, `delivery` and `linear.common`.

`linear.search` and `Milp` use this module as a `Formulation`.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import Any

from pyomo.environ import Reals

from dofp_opt.formulations.compact import delivery, preparation
from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, add_families, finish, new_model, symmetry
from dofp_opt.model import Plan
from dofp_opt.model.timeline import back_at, batches, orders_by_id


def build(frame: Frame, *, closed: bool) -> Model:
    """A model is `closed` if nobody will add to it. Only then is it safe to take short cuts."""
    model = new_model("milp", frame)
    preparation.add(model, frame)
    delivery.add(model, frame)
    if closed:
        add_families(model, frame, [symmetry])
        # Only lags of whole numbers tie the times, so rounding them all alike keeps a plan lawful.
        for times in (model.start, model.end, model.departs, model.delivered):
            times.domain = Reals
    return finish(model, frame)


def unused(model: Model, frame: Frame, plan: Plan) -> Iterator[Any]:
    """The links that this plan lacks. With them at 0, the rest of it is quick to find again."""
    state = frame.given
    orders = orders_by_id(frame.given)
    trips = sorted(
        (trip for trip in plan.trips if trip.stops),
        key=lambda trip: (trip.vehicle, trip.departs, back_at(state, trip, orders)),
    )
    queued = batches(state, plan.tasks)
    links: dict[str, set[tuple[Any, ...]]] = {
        "next_stop": {(a.order, b.order) for trip in trips for a, b in pairwise(trip.stops)},
        "next_trip": {
            (one.stops[-1].order, other.stops[0].order)
            for one, other in pairwise(trips)
            if one.vehicle == other.vehicle
        },
        "precedes": {
            (a.id, b.id, one.resource.stage)
            for one, other in combinations(queued, 2)
            if one.resource is other.resource
            for a in one.parts
            for b in other.parts
        },
        "leads": {
            (a.id, b.id, batch.resource.stage)
            for batch in queued
            for a in batch.parts
            for b in batch.parts
        },
    }
    for name, used in links.items():
        yield from (link for key, link in model.component(name).items() if key not in used)
