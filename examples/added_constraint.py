"""Adds two rules of the house to the bakery's MILP, and shows what they cost."""

from pathlib import Path

import pyomo.environ as pyo

import dofp_opt

state = dofp_opt.read(Path(__file__).with_name("orders.csv"))
state = state.with_orders(state.orders[:4])
print("As it is:", dofp_opt.solve(state).summary())

milp = dofp_opt.Milp(state)
model = milp.model
second_van = state.vehicles[1].id

# The second van's driver has time for one stop only.
model.short_shift = pyo.Constraint(
    expr=sum(model.carries[order.id, second_van] for order in state.orders) <= 1
)
# The museum is served at least ten minutes before the kiosk.
model.museum_first = pyo.Constraint(
    expr=model.delivered_at["043"] + 10 <= model.delivered_at["041"]
)

result = milp.solve(time_limit=60)
print(f"With both rules: {result.status}, cost {result.plan.cost}")
for trip in result.plan.trips:
    stops = ", ".join(f"{stop.order} at {state.show(stop.delivered)}" for stop in trip.stops)
    print(f"  {trip.vehicle} leaves at {state.show(trip.departs)}: {stops}")
