"""A policy of your own: every order gets its own trip, the most urgent first.

Also try: dofp simulate picking --policy examples/own_policy.py:OneByOne --policy fifo
"""

import dofp_opt
from dofp_opt import Plan, State, Stop, Task, Trip


class OneByOne:
    """For one stage without setups, as in the picking scenario."""

    def decide(self, state: State) -> Plan:
        pickers = {unit.id: max(unit.free_at, state.time) for unit in state.resources}
        vehicles = {unit.id: max(unit.free_at, state.time) for unit in state.vehicles}
        tasks = []
        trips = []
        for order in sorted(state.orders, key=lambda order: order.window[1]):
            ready = order.ready_at
            if not order.stages_started:
                picker = min(pickers, key=pickers.get)
                tasks.append(Task(order=order.id, resource=picker, start=pickers[picker]))
                ready = pickers[picker] = pickers[picker] + order.processing[0]
            vehicle = min(vehicles, key=vehicles.get)
            departs = max(ready, vehicles[vehicle])
            stop = Stop(order=order.id, delivered=departs + state.travel[0, order.location])
            trips.append(Trip(vehicle=vehicle, departs=departs, stops=[stop]))
            vehicles[vehicle] = stop.delivered + order.service + state.travel[order.location, 0]
        return Plan(tasks=tasks, trips=trips)


if __name__ == "__main__":
    for policy in (OneByOne(), "fifo"):
        day = dofp_opt.simulate("picking", policy, seed=1)
        print(f"{day.method}: cost {day.cost:,}, {day.kpis['orders_per_trip']:.2f} orders a trip")
