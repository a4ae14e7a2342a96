"""Changes to a state whose effect on the optimum is known."""

import numpy as np

from dofp_opt.model import State
from dofp_opt.model.limits import MAX_AMOUNT, MAX_WEIGHT

_MOMENTS = {"time", "horizon", "cutoff", "free_at", "placed_at", "ready_at", "fresh_at", "until"}
_SPANS = ("travel", "profiles", "setups", "processing", "service", "shelf_life")
_SPANS += ("loading", "longest_trip", "parking")
WEIGHTS = ("travel", "earliness", "lateness", "emissions", "duration")
# Each quantity but time, with its limit and the fields that hold it.
QUANTITIES = {
    "loads": (MAX_AMOUNT, [("orders", "demand"), ("orders", "pickup"), ("vehicles", "capacity")]),
    "emissions": (MAX_AMOUNT, [("state", "emissions"), ("vehicles", "emission_budget")]),
    "priorities": (MAX_WEIGHT, [("orders", "priority")]),
    "penalties": (MAX_WEIGHT, [("orders", "penalty")]),
    "fixed costs": (MAX_WEIGHT, [("vehicles", "fixed_cost")]),
    **{f"{name} weight": (MAX_WEIGHT, [("costs", name)]) for name in WEIGHTS},
}


def shuffled(state, random):
    """With its orders, vehicles and resources in another order."""
    lists = {name: getattr(state, name) for name in ("orders", "vehicles", "resources")}
    return state.replace(**{name: random.sample(own, len(own)) for name, own in lists.items()})


def retimed(state, moment, span):
    """With each moment passed through one function, and each length of time through the other."""
    data = state.model_dump(exclude_none=True)

    def spans(times):
        if isinstance(times, dict):
            return {name: spans(time) for name, time in times.items()}
        if isinstance(times, list | tuple):
            return [spans(time) for time in times]
        return None if times is None else span(times)

    items = [item for order in data["orders"] for item in order.get("items", ())]
    for record in (data, *data["orders"], *items, *data["vehicles"], *data["resources"]):
        for field in (field for field in _SPANS if field in record):
            record[field] = spans(record[field])
        for field in record.keys() & _MOMENTS:
            record[field] = moment(record[field])
        if "window" in record:
            record["window"] = [moment(time) for time in record["window"]]
    return State.model_validate(data)


def shifted(state, shift):
    return retimed(state, lambda time: time + shift, lambda time: time)


def scaled(state, factor):
    """Every cost but that of emissions grows by the factor."""
    state = retimed(state, lambda time: factor * time, lambda time: factor * time)
    return state.replace(
        orders=[
            order.replace(penalty=order.penalty and factor * order.penalty)
            for order in state.orders
        ],
        vehicles=[unit.replace(fixed_cost=factor * unit.fixed_cost) for unit in state.vehicles],
    )


def in_other_unit(state, quantity, factor):
    """With one of `QUANTITIES` multiplied by the factor, or by less where its limit asks for it."""
    data = state.model_dump(exclude_none=True)
    limit, owners = QUANTITIES[quantity]
    records = data | {"state": [data], "costs": [data["costs"]]}
    places = [(one, field) for owner, field in owners for one in records[owner] if field in one]
    largest = max((np.max(record[field]).item() for record, field in places), default=0)
    factor = min(factor, limit // largest) if largest else 1
    for record, field in places:
        record[field] = (np.array(record[field]) * factor).tolist()
    return State.model_validate(data)


def in_finer_time(state, factor, random):
    """Scaled, and each length moved by up to half an old unit, so that no tick divides them."""

    def span(time):
        return factor * time + random.randint(-factor // 2, factor // 2) * (time > 0)

    return retimed(state, lambda time: state.time + factor * (time - state.time), span)
