"""Takes new orders into a `Planner`'s day. Those that do not fit are turned down.

1  all of them together
2  under a time limit, one search that chooses among them
3  otherwise one at a time, the most important first; lesser open orders may give way
"""

from collections.abc import Sequence

from dofp_opt.model import Order, Unserved
from dofp_opt.model.hard_limits import can_always_be_served
from dofp_opt.model.transition import post_decision, without_orders
from dofp_opt.simulation.planner import Planner
from dofp_opt.simulation.policies import HeuristicPolicy
from dofp_opt.simulation.unserved import as_optional, importance, reason_for


def admit(planner: Planner, orders: Sequence[Order]) -> None:
    """Plans these orders too, or as many as fit."""
    if planner.fit(planner.stated, orders) or _choose_among(planner, orders):
        return
    ranked = sorted(orders, key=importance, reverse=True)
    for tried, order in enumerate(ranked):
        share = 1 / (len(ranked) - tried)
        fits_alone = len(orders) > 1 and planner.fit(planner.stated, [order], share)
        if not fits_alone and not _makes_way_for(planner, order, share):
            planner.lose(Unserved(order=order.id, reason=reason_for(planner.stated, order)))


def _choose_among(planner: Planner, orders: Sequence[Order]) -> bool:
    """One search, in which each of these is optional at a price that dwarfs all others.

    A time limit would leave too little for a search of each order's own.
    """
    is_timed = planner.deadline is not None and isinstance(planner.policy, HeuristicPolicy)
    if not is_timed or len(orders) < 2:
        return False
    stated = planner.stated
    optional = (*stated.orders, *map(as_optional, orders))
    plan = planner.plan_for(planner.held_up(stated.model_copy(update={"orders": optional})))
    if plan is None:
        return False
    required = {order.id: order for order in orders if order.penalty is None}
    for entry in plan.unserved:
        order = required.get(entry.order)
        planner.lose(entry.replace(reason=reason_for(stated, order)) if order else entry)
    decided = post_decision(stated.replace(orders=(*stated.orders, *orders)), plan)
    planner.put_in_force(without_orders(decided, {entry.order for entry in plan.unserved}))
    return True


def _makes_way_for(planner: Planner, order: Order, share: float) -> bool:
    """Plans the order without the less important ones, and then takes back those that fit."""
    state = planner.stated
    lesser = [
        other
        for other in state.orders
        if importance(other) < importance(order)
        and not planner.has_begun(other.id)
        and not planner.is_locked(other.id)
        and (other.penalty is not None or not can_always_be_served(state, other))
    ]
    rest = without_orders(state, {other.id for other in lesser})
    if not lesser or not planner.fit(rest, [order], share / 2):
        return False
    reason = f"at {state.show(state.time)}, it gave way to order {order.id!r}, which matters more"
    _take_back(planner, sorted(lesser, key=importance, reverse=True), reason, share / 2)
    return True


def _take_back(planner: Planner, orders: Sequence[Order], reason: str, share: float) -> None:
    """By halves, since most of them will fit."""
    if planner.fit(planner.stated, orders, share):
        return
    if len(orders) == 1:
        planner.lose(Unserved(order=orders[0].id, reason=reason))
        return
    half = len(orders) // 2
    _take_back(planner, orders[:half], reason, share / 2)
    _take_back(planner, orders[half:], reason, share / 2)
