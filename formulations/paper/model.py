"""The paper's MILP, put together from `preparation`, `delivery` and `linear.common`.

`linear.search` and `Milp` use this module as a `Formulation`.
"""

from collections.abc import Iterator
from typing import Any

from dofp_opt.formulations.frame import Frame
from dofp_opt.formulations.linear.common import Model, finish, new_model
from dofp_opt.formulations.paper import delivery, preparation, tightening
from dofp_opt.model import Plan


def build(frame: Frame, *, closed: bool) -> Model:
    """A model is `closed` if nobody will add to it. Only then is it more than the paper's."""
    model = new_model("paper_milp", frame)
    preparation.add(model, frame)
    delivery.add(model, frame)
    finish(model, frame)
    if closed:
        tightening.add(model, frame)
    return model


def unused(model: Model, frame: Frame, plan: Plan) -> Iterator[Any]:
    """The starts and departures that this plan lacks."""
    starts = {(task.order, task.resource, task.start - frame.origin) for task in plan.tasks}
    departures = {
        (stop.order, trip.vehicle, trip.departs - frame.origin)
        for trip in plan.trips
        for stop in trip.stops
    }
    yield from (z for key, z in model.z.items() if key not in starts)
    yield from (y for key, y in model.y.items() if key[:3] not in departures)
