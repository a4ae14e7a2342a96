"""The last step: from the search's answer, in bundles and ticks, to a Plan."""

from typing import Any

import numpy as np

from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.columns.completion import completions
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable
from dofp_opt.formulations.trips.dispatch.departures import DepartureSearch
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals, with_pools
from dofp_opt.formulations.trips.dispatch.listing import members
from dofp_opt.formulations.trips.dispatch.routing import Router
from dofp_opt.formulations.trips.encoding.instance import Instance, Routing
from dofp_opt.formulations.trips.master.duals import Duals
from dofp_opt.model import Plan, Stop, Trip
from dofp_opt.model.parts import all_parts, task_for
from dofp_opt.model.unserved import leaving_out_the_rest

_ROUNDING = 1e-9  # the share by which the same cost may differ, if it is added up in another order


def orders_by_trip(table: BundleTable, timing: DepartureSearch) -> list[Ints]:
    """Of the plan that was found last, in the order in which its trips leave."""
    bundles = timing.best_trips["bundle"]
    served = members(table.orders[bundles[: np.argmax(bundles < 0)]], len(table.latest))
    return [np.flatnonzero(row) for row in served]


def plan_of(
    instance: Instance, zero_duals: PooledDuals, table: BundleTable, timing: DepartureSearch
) -> Plan:
    """The table keeps no routes, so those of the chosen bundles are found again."""
    state = instance.state

    def moment(ticks: int) -> int:
        return state.time + instance.tick * int(ticks)

    served = np.concatenate(orders_by_trip(table, timing))
    kept_stage = instance.kept_stage
    machines = instance.machines
    tasks = []
    for number, part in enumerate(all_parts(state.orders)):
        if machines.least[number] and machines.owner[number] in served:
            machine, start = timing.best_tasks[number]
            starts = moment(start + kept_stage.overhead[number])
            tasks.append(task_for(part, kept_stage.resource_ids[machine], starts))
    pools = with_pools(instance).types
    trips = []
    for trip in timing.best_trips[: np.argmax(timing.best_trips["bundle"] < 0)]:
        pool = instance.fleet.pool[trip["vehicle"]]
        # The table has the routes that the largest vehicle of the pool can drive.
        most_aboard = pools[pool].most_aboard
        routing = instance.routings[trip["vehicle_type"]]._replace(most_aboard=most_aboard)
        duals = zero_duals.by_pool[pool]
        departs, route = _route_of(trip, table, routing, duals)
        stops = [
            Stop(order=state.orders[order].id, delivered=moment(time)) for order, time in route
        ]
        vehicle = instance.vehicle_ids[trip["vehicle"]]
        loaded = departs + routing.service[-1]
        trips.append(Trip(vehicle=vehicle, departs=moment(loaded), stops=tuple(stops)))
    tasks.sort(key=lambda task: task.start)
    return leaving_out_the_rest(instance.given, tasks, trips)


def _route_of(
    trip: Any, table: BundleTable, routing: Routing, duals: Duals
) -> tuple[int, list[tuple[int, int]]]:
    """The departure, and each order with its hand-over.

    The trip's option may be that of a later departure, which waits less at doors.
    """
    (completion,) = completions(routing, duals, 0, 0)
    router = Router(routing, duals, 0)
    orders = int(table.orders[trip["bundle"]])
    option = table.options[trip["option"]]
    cost = float(option["cost"]) * (1 + _ROUNDING)
    for departs in range(trip["departs"], table.bundles["last"][trip["bundle"]] + 1):
        found = router.trips(completion, -1, departs, cost, cost, orders)
        found = found[(found["orders"] == orders) & (found["time"] <= option["returns"])]
        if len(found):
            return departs, router.stops(found[found["cost"].argmin()])
    raise AssertionError("an option of the table has no route")
