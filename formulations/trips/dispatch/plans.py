"""The last step: from the search's answer, in bundles and ticks, to a Plan."""

import numpy as np

from dofp_opt.formulations.trips.arrays import Ints
from dofp_opt.formulations.trips.columns.completion import completions
from dofp_opt.formulations.trips.dispatch.bundles import BundleTable
from dofp_opt.formulations.trips.dispatch.departures import DepartureSearch
from dofp_opt.formulations.trips.dispatch.duals import PooledDuals
from dofp_opt.formulations.trips.dispatch.listing import members
from dofp_opt.formulations.trips.dispatch.routing import Router
from dofp_opt.formulations.trips.encoding.instance import Instance
from dofp_opt.model import Plan, Stop, Task, Trip


def orders_by_trip(table: BundleTable, timing: DepartureSearch) -> list[Ints]:
    """Of the plan that was found last, in the order in which its trips leave."""
    bundles = timing.best_trips["bundle"]
    served = members(table.orders[bundles[: np.argmax(bundles < 0)]], len(table.latest))
    return [np.flatnonzero(row) for row in served]


def plan_of(
    instance: Instance, zero_duals: PooledDuals, table: BundleTable, timing: DepartureSearch
) -> Plan:
    """The table keeps no routes, so those of the chosen bundles are found again."""
    state, routing = instance.state, instance.routing

    def moment(ticks: int) -> int:
        return state.time + instance.tick * int(ticks)

    tasks = [
        Task(
            order=state.orders[order].id,
            resource=instance.kept_stage.resource_ids[machine],
            start=moment(start + instance.kept_stage.overhead[order]),
        )
        for order, (machine, start) in enumerate(timing.best_tasks)
        if instance.machines.least[order]
    ]
    (completion,) = completions(routing, zero_duals.duals, 0, 0)
    router, trips = Router(instance, zero_duals.duals), []
    for trip in timing.best_trips[: np.argmax(timing.best_trips["bundle"] < 0)]:
        orders, option = int(table.orders[trip["bundle"]]), table.options[trip["option"]]
        cost = float(option["cost"]) * (1 + 1e-9)
        found = router.trips(completion, -1, int(trip["departs"]), cost, cost, orders)
        found = found[(found["orders"] == orders) & (found["time"] <= option["returns"])]
        stops = [
            Stop(order=state.orders[order].id, delivered=moment(time))
            for order, time in router.stops(found[found["cost"].argmin()])
        ]
        vehicle = instance.vehicle_ids[trip["vehicle"]]
        trips.append(Trip(vehicle=vehicle, departs=moment(trip["departs"]), stops=tuple(stops)))
    return Plan(tasks=tuple(sorted(tasks, key=lambda task: task.start)), trips=tuple(trips))
