"""From a schedule of the network to a Plan, in which each order leaves alone once it is ready.

It may break a rule that the network relaxes, so the checker has to see it.
"""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.formulations.trips.machines.network import Shop
from dofp_opt.formulations.trips.machines.schedules import NOWHERE, Schedule
from dofp_opt.model import Order, Plan, State, Stop, Task, Trip
from dofp_opt.model.state import may_carry
from dofp_opt.model.timing import arrival
from dofp_opt.model.unserved import leaving_out_the_rest


def plan_of(
    instance: Instance, shop: Shop, schedule: Schedule, is_served: NDArray[np.bool_]
) -> Plan:
    """`is_served` is by order. An order with no place is left out too."""
    state = instance.state
    kept_stage = instance.kept_stage
    tasks = []
    ready = {order.id: order.ready_at for order in state.orders if not order.open_stages}
    for number in np.flatnonzero(is_served & (schedule.place != NOWHERE)):
        name = state.orders[number].id
        machine = shop.machine[schedule.place[number]]
        end = int(shop.tick_of(schedule.end[number]))
        start = end - int(instance.machines.work[number, machine] - kept_stage.overhead[number])
        resource = kept_stage.resource_ids[machine]
        tasks.append(Task(order=name, resource=resource, start=state.time + instance.tick * start))
        ready[name] = state.time + instance.tick * end
    tasks.sort(key=lambda task: task.start)
    served = [order for order in compress(state.orders, is_served) if order.id in ready]
    served.sort(key=lambda order: ready[order.id])
    back = {vehicle.id: vehicle.free_at for vehicle in state.vehicles}
    trips = [_trip_for(state, order, ready[order.id], back) for order in served]
    return leaving_out_the_rest(instance.given, tasks, trips)


def _trip_for(state: State, order: Order, ready: int, back: dict[str, int]) -> Trip:
    """On the vehicle that can leave first, whose time in `back` it moves on."""
    able = [vehicle for vehicle in state.vehicles if may_carry(vehicle, [order])] or state.vehicles
    vehicle = min(able, key=lambda unit: max(back[unit.id], ready) + unit.loading)
    outward = arrival(state, vehicle, None, 0, order)
    delivered = max(back[vehicle.id], ready) + vehicle.loading + outward
    if order.window and (order.hard or state.costs.earliness):
        delivered = max(delivered, order.window[0])
    back[vehicle.id] = arrival(state, vehicle, order, delivered, None)
    stop = Stop(order=order.id, delivered=delivered)
    return Trip(vehicle=vehicle.id, departs=delivered - outward, stops=(stop,))
