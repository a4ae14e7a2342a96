"""Which orders a plan leaves unserved, and which of those it pays for.

An order with a `penalty` is optional: any plan may leave it out, at that cost. Any other order can
only be turned down, in a replayed day, and that is no part of the cost. Nor is a cancelled one.
"""

from collections.abc import Iterable

from dofp_opt.model.plan import Plan, Task, Trip, Unserved
from dofp_opt.model.state import State


def left_out(state: State, plan: Plan) -> tuple[Unserved, ...]:
    """The optional ones among the plan's unserved orders."""
    if not plan.unserved:
        return ()
    optional = {order.id for order in state.orders if order.penalty is not None}
    return tuple(
        entry for entry in plan.unserved if entry.order in optional and not entry.cancelled
    )


def turned_down(state: State, plan: Plan) -> tuple[Unserved, ...]:
    """The other ones, unless they were cancelled."""
    paid_for = set(left_out(state, plan))
    return tuple(entry for entry in plan.unserved if entry not in paid_for and not entry.cancelled)


def bare(state: State, plan: Plan) -> Plan:
    """The plan's decisions alone, without anything that its maker claims.

    A solver's plan is checked in this form, since the checker would excuse an order turned down,
    and the tasks of one given up.
    """
    unserved = tuple(entry.replace(given_up=False) for entry in left_out(state, plan))
    return Plan(tasks=plan.tasks, trips=plan.trips, unserved=unserved)


def leaving_out_the_rest(state: State, tasks: Iterable[Task], trips: Iterable[Trip]) -> Plan:
    """The plan of these tasks and trips, which leaves out each optional order without a stop."""
    trips = tuple(trips)
    served = {stop.order for trip in trips for stop in trip.stops}
    unserved = tuple(
        Unserved(order=order.id, reason=f"left out at its penalty of {order.penalty}")
        for order in state.orders
        if order.penalty is not None and order.id not in served
    )
    return Plan(tasks=tuple(tasks), trips=trips, unserved=unserved)
