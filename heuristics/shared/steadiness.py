"""Makes a search keep what the standing plan has announced, unless a change pays.

An order's cost gains a price if another vehicle takes it, and again if its hand-over moves by more
than the state's `leeway`. With a price of 5, a move that saves 4 minutes of driving is not made.
"""

from dofp_opt.heuristics.shared.plans import order_numbers
from dofp_opt.heuristics.shared.problem import Problem
from dofp_opt.model import Plan, State
from dofp_opt.model.changes import leeway

# Of the price, for each unit of time. A vehicle waits for a stop's `aim` only if that gains at all.
_LEAST_EARLY_RATE = 1e-6


def steadied(state: State, problem: Problem, price: float) -> Problem:
    numbers = order_numbers(state)
    vehicles = (unit.id for unit in state.vehicles)
    owners = dict(zip(vehicles, problem.vehicles["owner"], strict=True))
    orders = problem.orders.copy()
    # No step after the search moves these into their windows, as it would move others too.
    is_free = (orders["early_rate"] == 0) & (orders["opens"] > 0)
    orders["aim"][is_free] = orders["opens"][is_free]
    orders["early_rate"][is_free] = _LEAST_EARLY_RATE * price
    for trip in (state.standing or Plan()).trips:
        for stop in trip.stops:
            if stop.order not in numbers or trip.vehicle not in owners:
                continue
            order = orders[numbers[stop.order]]
            announced = stop.delivered - state.time
            order["change_price"] = price
            order["kept_on"] = owners[trip.vehicle]
            order["kept_from"] = announced - leeway(state)
            order["kept_until"] = announced + leeway(state)
            order["aim"] = max(order["aim"], min(announced, order["closes"]))
            order["early_rate"] = order["early_rate"] or _LEAST_EARLY_RATE * price
    return problem._replace(orders=orders, waits=bool((orders["aim"] > 0).any()), is_steady=True)
