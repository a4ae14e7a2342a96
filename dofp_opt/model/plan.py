"""A plan: when and where each order is prepared, and the trips that deliver it.

It is what every method returns, and what the paper calls a decision. A plan names orders, resources
and vehicles by their ids, and means something only beside its state: `checker` judges the two
together.
"""

from typing import Any, Literal

from pydantic import StrictBool

from dofp_opt.model.fields import Meta, Name, Number, Record, Time, unless_used

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Task(Record):
    """One stage of the preparation of one order, or of one of its items.

    Attributes:
        order: The order's id.
        item: The id of the item that it prepares, if the order has items.
        resource: The id of the resource that does it. The stage is that resource's.
        start: When it begins. Tasks that begin together on one resource are a batch.
    """

    order: Name
    item: Name | None = unless_used(None)
    resource: Name
    start: Time


class Stop(Record):
    """The hand-over of one order to its customer.

    Attributes:
        order: The order's id.
        delivered: The time of the hand-over. The vehicle may wait before it, and stays for the
            order's `service` after it.
    """

    order: Name
    delivered: Time


class Trip(Record):
    """A vehicle's round from the facility and back.

    Attributes:
        vehicle: The vehicle's id.
        departs: When it leaves the facility.
        stops: Its hand-overs, in the order of driving.
    """

    vehicle: Name
    departs: Time
    stops: tuple[Stop, ...]


class Unserved(Record):
    """An order that is left out at its penalty, that a policy found no plan for, or cancelled.

    Attributes:
        order: The order's id.
        reason: Why, as a sentence for people.
        cancelled: Whether it was cancelled. It then costs nothing, and may have had some tasks.
        given_up: Whether a live day lost it after it had left, or after work on it had begun. It
            may have had some tasks.
    """

    order: Name
    reason: str
    cancelled: StrictBool = unless_used(False)
    given_up: StrictBool = unless_used(False)


class Plan(Record):
    """Tasks and trips, with what their maker reports about them.

    A plan of your own needs only `tasks` and `trips`, and `unserved` if it leaves orders out.

    Attributes:
        format: The name and version of the file format.
        status: "optimal" if it is proved best, and "feasible" if it is lawful without such a proof.
            A stored result with no plan has "infeasible" if that is proved, or else "unknown".
        cost: Its cost as the maker states it. `check` works the cost out anew.
        bound: A cost that no plan for the state is under. None if nothing is proved.
        seconds: The time spent on solving, without start-up.
        method: The method or the policy that made it.
        tasks: The preparation: one task for each stage that an order still needs.
        trips: The deliveries.
        kpis: The key figures of a replayed day, by name.
        unserved: The orders that are left out at their penalties. In a replayed day, also those
            that were turned down or cancelled.
        notes: Remarks, such as why there is no plan.
        day: The label of the day that it is for, if that is one of a history's.
        actual: The name of a file beside the plan's own, with the times that were drawn for it.
        meta: Data of your own, which no solver reads.
    """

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
    day: str | None = unless_used(None)
    actual: str | None = unless_used(None)
    meta: Meta = None
