"""The bound from driving each order straight out, as soon as it is ready.

An order that is ready at t is late by at least t + its shortest drive - the end of its window, and
it bears at least a share of some legs. So the cheapest schedule at those costs bounds every plan.
The less the trips matter, the closer that is. Where they do not, its schedule is an optimal plan's.
"""

from math import inf

import numpy as np

from dofp_opt.formulations.cost_unit import COUNTABLE
from dofp_opt.formulations.trips import thresholds
from dofp_opt.formulations.trips.arrays import Floats, Ints
from dofp_opt.formulations.trips.bounds import Bounds
from dofp_opt.formulations.trips.effort import Deadline
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.machines.network import Shop, network_of, shop_of
from dofp_opt.formulations.trips.machines.plans import plan_of
from dofp_opt.formulations.trips.machines.schedules import Schedule, without_overflow
from dofp_opt.formulations.trips.machines.search import ScheduleSearch
from dofp_opt.model import Plan, check
from dofp_opt.model.features import features_of
from dofp_opt.model.limits import NEVER

# The search must be able to close this share of the gap, and each doubling of its work must do so.
_WORTHWHILE = 0.05
_STRETCHES = (1, 1.3, 2)  # of the horizon, for as long as the best schedule needs more
_ROOT_EVALUATIONS = 20  # for each order: about what the first node takes


def bound_directly(instance: Instance, bounds: Bounds, deadline: Deadline) -> None:
    """Goes on for as long as that pays. Raises OutOfTimeError."""
    machines = instance.machines
    if not machines.least.any() or "items" in features_of(instance.state):
        return  # With items, an order's cost is not that of one task.
    for stretch in _STRETCHES:
        ceiling = min(bounds.limit + 1, _cost_of_readiness(instance, bounds.best_plan))
        if bounds.settled or not _is_worthwhile(instance, bounds, ceiling):
            return
        shop = shop_of(machines, stretch)
        cost = direct_costs(instance, shop.ticks[:, None])
        if max(ceiling, instance.size * cost[cost < inf].max(initial=0)) >= COUNTABLE:
            return
        search = ScheduleSearch(shop, network_of(shop, cost), ceiling, deadline)
        _search(instance, bounds, search)
        if search.schedule is None or not _gains_by_overflow(instance, shop, search.schedule):
            return


def _search(instance: Instance, bounds: Bounds, search: ScheduleSearch) -> None:
    review = _ROOT_EVALUATIONS * instance.size * search.size
    reviewed = bounds.bound
    offered = None
    for _ in search.rounds():
        bounds.prove(search.bound)
        if search.schedule is not None and search.schedule is not offered:
            offered = search.schedule
            _offer(instance, bounds, search.shop, offered)
        search.ceiling = min(search.ceiling, bounds.limit + 1)
        if bounds.settled or not _is_worthwhile(instance, bounds, search.ceiling):
            return
        could_prove = search.ceiling > bounds.limit
        if search.effort > max(review, thresholds.PROVING_EFFORT if could_prove else 0):
            if bounds.bound - reviewed < _WORTHWHILE * (bounds.limit + 1 - reviewed):
                return
            review = 2 * search.effort
            reviewed = bounds.bound


def _offer(instance: Instance, bounds: Bounds, shop: Shop, schedule: Schedule) -> None:
    whole = without_overflow(shop, schedule)
    is_served = _costs_of(instance, shop, whole) < instance.routing.penalty
    if check(instance.given, plan := plan_of(instance, shop, whole, is_served)):
        bounds.offer(plan)


def _gains_by_overflow(instance: Instance, shop: Shop, schedule: Schedule) -> bool:
    """If so, a longer horizon may give a higher bound."""
    whole = without_overflow(shop, schedule)
    return bool(_costs_of(instance, shop, schedule).sum() < _costs_of(instance, shop, whole).sum())


def _costs_of(instance: Instance, shop: Shop, schedule: Schedule) -> Floats:
    ready = shop.tick_of(np.minimum(schedule.end, NEVER // (2 * shop.step)))
    return direct_costs(instance, np.where(shop.work.any(axis=1), ready, shop.origin))


def _is_worthwhile(instance: Instance, bounds: Bounds, ceiling: float) -> bool:
    """The search's bound cannot pass its ceiling. A few orders need no bound short of a proof."""
    if instance.size > thresholds.MOST_SCHEDULED:
        return False
    if instance.size <= thresholds.MOST_UNSCHEDULED:
        return ceiling > bounds.limit
    return ceiling - bounds.bound >= _WORTHWHILE * (bounds.limit + 1 - bounds.bound)


def direct_costs(instance: Instance, ready: Ints) -> Floats:
    """What each order costs at least, if it is ready then. The last axis is that of the orders."""
    routing = instance.routing
    ready = np.where(instance.machines.least > 0, ready, 0)
    delivered = np.maximum(ready + instance.outward, routing.earliest)
    lateness = routing.late_rate * np.maximum(delivered - routing.closes, 0)
    served = np.where(delivered > routing.latest, inf, np.floor(instance.driving_shares) + lateness)
    return np.minimum(served, routing.penalty)


def _cost_of_readiness(instance: Instance, plan: Plan | None) -> float:
    """The direct costs of the plan's own schedule. The cheapest schedule is no dearer."""
    if plan is None:
        return inf
    state = instance.state
    numbers = {order.id: number for number, order in enumerate(state.orders)}
    resources = {resource.id: resource for resource in state.resources}
    ready = np.zeros(instance.size, np.int64)
    for task in plan.tasks:
        if (number := numbers.get(task.order)) is not None:
            end = task.start + (state.orders[number].time_on(resources[task.resource]) or 0)
            ready[number] = max(ready[number], (end - state.time) // instance.tick)
    costs = direct_costs(instance, ready)
    left_out = [numbers[entry.order] for entry in plan.unserved if entry.order in numbers]
    costs[left_out] = instance.routing.penalty[left_out]
    return float(costs.sum())
