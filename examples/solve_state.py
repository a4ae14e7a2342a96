"""Builds a small state, proves its optimum, and sets a quick rule of thumb beside it."""

import dofp_opt
from dofp_opt import Costs, Order, Resource, State, Vehicle

state = State(
    costs=Costs(travel=1, lateness=10),
    travel=[
        [0, 12, 9, 15, 7],
        [12, 0, 5, 20, 16],
        [9, 5, 0, 18, 13],
        [15, 20, 18, 0, 9],
        [7, 16, 13, 9, 0],
    ],
    resources=[Resource(id="picker")],
    vehicles=[Vehicle(id="van", capacity=3), Vehicle(id="scooter", capacity=2, free_at=15)],
    orders=[
        Order(id="A", location=1, processing=6, window=(0, 45)),
        Order(id="B", location=3, processing=8, window=(0, 50)),
        Order(id="C", location=2, processing=5, window=(0, 25)),
        Order(id="D", location=4, processing=7, window=(0, 35)),
    ],
)

best = dofp_opt.solve(state, time_limit=60)
print(best.summary())
for trip in best.plan.trips:
    stops = ", ".join(f"{stop.order} at {stop.delivered}" for stop in trip.stops)
    print(f"  {trip.vehicle} leaves at {trip.departs}: {stops}")

print(dofp_opt.solve(state, method="fifo").summary())
