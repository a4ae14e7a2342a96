"""Words the reason that a dispatcher gives when its policy turns an order down.

Unlike those of `solving.unservable`, such a reason need not be a proof.
"""

from dofp_opt.model import Order, State


def reason_for(state: State, order: Order) -> str:
    """Says plainly what rules the order out on its own; else, what the policy could not meet."""
    allowed = [vehicle for vehicle in state.vehicles if order.may_ride(vehicle)]
    if not allowed:
        return "no vehicle may carry it"
    if all(unit.capacity is not None and unit.capacity < order.demand for unit in allowed):
        return f"its demand of {order.demand} is over the capacity of each vehicle that it may use"
    for stage in order.open_stages:
        if not any(unit.stage == stage and order.time_on(unit) for unit in state.resources):
            return f"no resource may do its stage {stage}"

    limits = []
    if order.hard and order.window:
        limits.append(f"its hard window, which closes at {state.show(order.window[1])}")
    if order.shelf_life is not None:
        limits.append(f"its shelf life of {order.shelf_life}")
    if state.horizon is not None:
        limits.append(f"the horizon at {state.show(state.horizon)}")
    if state.emissions and any(unit.emission_budget is not None for unit in allowed):
        limits.append("the emission budgets")
    drive = state.travel[0, order.location]
    return (
        f"at {state.show(state.time)}, no plan was found that serves it and the accepted orders"
        + (f" within {' and '.join(limits)} (the direct drive takes {drive})" if limits else "")
    )
