"""Which orders a dispatcher turns down first, and the reason that it gives.

Unlike those of `solving.unservable`, such a reason need not be a proof.
"""

from math import inf

from dofp_opt.model import Order, State
from dofp_opt.model.driving import quickest_travel
from dofp_opt.model.hard_limits import limits_on, missing_means
from dofp_opt.model.limits import MAX_WEIGHT

_MOST_NAMED = 4  # limits; a large fleet has many that are alike


def importance(order: Order) -> tuple[float, float]:
    """By penalty, and then by priority. An order that must be served comes before all others."""
    return inf if order.penalty is None else order.penalty, order.priority


def as_optional(order: Order) -> Order:
    """One that must be served gets a huge penalty, which rises with its priority."""
    if order.penalty is not None:
        return order
    return order.replace(penalty=round(MAX_WEIGHT * (1 + order.priority) / (2 + order.priority)))


def reason_for(state: State, order: Order) -> str:
    """Says plainly what rules the order out on its own; else, what the policy could not meet."""
    if missing := missing_means(state, order):
        return missing
    failure = (
        f"at {state.show(state.time)}, no plan was found that serves it and the accepted orders"
    )
    if not (limits := [limit.text for limit in limits_on(state, order)]):
        return failure
    limits[_MOST_NAMED:] = ["and so on"] * (len(limits) > _MOST_NAMED)
    drive = quickest_travel(state)[0, order.location]
    return f"{failure}: {'; '.join(limits)} (the direct drive takes {drive})"
