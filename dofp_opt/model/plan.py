"""A plan: when and where each order is prepared, and the trips that deliver it."""

from typing import Any, Literal

from dofp_opt.model.fields import Meta, Name, Number, Record, Time

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Task(Record):
    """One stage of one order's preparation. The stage is the resource's."""

    order: Name
    resource: Name
    start: Time


class Stop(Record):
    """The hand-over of one order."""

    order: Name
    delivered: Time


class Trip(Record):
    """A vehicle's round from the facility and back."""

    vehicle: Name
    departs: Time
    stops: tuple[Stop, ...]


class Unserved(Record):
    """An order that a replay had to turn down."""

    order: Name
    reason: str


class Plan(Record):
    """Tasks and trips, with what their maker reports about them."""

    format: Literal["dofp-plan/1"] = "dofp-plan/1"
    status: Status | None = None
    cost: Number | None = None
    bound: Number | None = None
    seconds: Number | None = None
    method: str | None = None
    tasks: tuple[Task, ...] = ()
    trips: tuple[Trip, ...] = ()
    kpis: dict[str, Any] | None = None
    unserved: tuple[Unserved, ...] = ()
    notes: tuple[str, ...] = ()
    meta: Meta = None


def bare(plan: Plan) -> Plan:
    """Its tasks and trips alone. A list of unserved orders would excuse it from serving them."""
    return Plan(tasks=plan.tasks, trips=plan.trips)
