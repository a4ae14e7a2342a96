"""From the search's answer to a Plan."""

import numpy as np

from dofp_opt.formulations.trips.catalog import Catalog
from dofp_opt.formulations.trips.completion import completion_for, fill_completion
from dofp_opt.formulations.trips.prices import free_prices
from dofp_opt.formulations.trips.problem import Problem
from dofp_opt.formulations.trips.routes import Router
from dofp_opt.formulations.trips.timing import Timing
from dofp_opt.formulations.trips.workload import Workload
from dofp_opt.model import Plan, Stop, Task, Trip


def plan_of(problem: Problem, catalog: Catalog, timing: Timing) -> Plan:
    """The catalog keeps no routes, so those of the chosen loads are found again."""
    state, delivery = problem.state, problem.delivery

    def moment(ticks: int) -> int:
        return state.time + problem.tick * int(ticks)

    tasks = [
        Task(
            order=state.orders[order].id,
            resource=problem.preparation.resource_ids[machine],
            start=moment(
                end - problem.shop.work[order, machine] + problem.preparation.overhead[order]
            ),
        )
        for order, (machine, end) in enumerate(timing.best_tasks)
        if problem.shop.least[order]
    ]
    prices, completion = free_prices(Workload(problem)), completion_for(delivery, 0, 0)
    fill_completion(completion, delivery, prices, completion.origin)
    router, trips = Router(delivery, prices, completion), []
    for trip in timing.best_trips[: np.argmax(timing.best_trips["load"] < 0)]:
        orders, way = int(catalog.orders[trip["load"]]), catalog.ways[trip["way"]]
        cost = float(way["cost"]) * (1 + 1e-9)
        found = router.trips(int(trip["departs"]), cost, cost, orders)
        found = found[(found["orders"] == orders) & (found["time"] <= way["returns"])]
        stops = [
            Stop(order=state.orders[order].id, delivered=moment(time))
            for order, time in router.stops(found[found["cost"].argmin()])
        ]
        vehicle = problem.vehicle_ids[trip["vehicle"]]
        trips.append(Trip(vehicle=vehicle, departs=moment(trip["departs"]), stops=tuple(stops)))
    return Plan(tasks=tuple(sorted(tasks, key=lambda task: task.start)), trips=tuple(trips))
